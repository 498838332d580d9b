"""Notifying people: messages in their outboxes, and views of the current state."""
