"""Telling people: messages in their outboxes, and views of what now stands."""
