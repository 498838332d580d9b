"""What an analyst does with no cloud: clear a day, replay it, try other orders, and ask why."""
