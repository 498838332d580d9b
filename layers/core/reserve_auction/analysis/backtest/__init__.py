"""Clears a span of published days again: with some units' orders replaced, or afresh."""
