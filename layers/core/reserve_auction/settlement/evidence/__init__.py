"""Reads evidence for settlement, and cuts it into chunks that each concern one unit and day."""
