"""Writes what settlement gives: lines, statements, invoices, and the operator's lists."""
