"""The auction algorithm (paragraph 10)."""
