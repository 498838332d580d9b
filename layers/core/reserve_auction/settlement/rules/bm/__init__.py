"""Checks what a unit in the Balancing Mechanism (BM) has declared against paragraph 5."""
