"""What an analyst does offline: clear a day, replay it, try other orders, and ask why."""
