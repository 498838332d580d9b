"""Reads any table, in any format, down to the values of its cells.

`tables.read_table` is the way in. `splitting` turns a file into columns of text; `measures`, `stated_times`,
`date_checks` and `periods` rewrite units and times in one spelling; and `cells` parses the result.
"""
