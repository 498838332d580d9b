"""The commands that run the local stack."""
