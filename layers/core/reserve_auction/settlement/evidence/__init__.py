"""Reads evidence for settlement, and cuts it into pieces that each concern one unit and day."""
