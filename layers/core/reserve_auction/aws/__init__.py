"""Adapters for storage, events and the clock."""
