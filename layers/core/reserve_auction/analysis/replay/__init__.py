"""Clears a published day again, as it was or with other orders, and compares the two."""
