"""Runs the engine against a clock, on every core."""
