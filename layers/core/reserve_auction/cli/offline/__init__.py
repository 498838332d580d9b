"""The commands that need no stack."""
