"""Clears a day again with a unit's prices moved up and down, and shows what the unit would have earned."""
