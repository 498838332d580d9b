"""The market's own terms and rules. Nothing here does I/O or reads a clock."""
