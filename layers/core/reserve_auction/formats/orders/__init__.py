"""Reads order files, and the books that they make. `order_checks` takes one file, and `books` a folder."""
