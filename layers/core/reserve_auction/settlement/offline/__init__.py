"""Settles a month from a folder of evidence, with the functions that the stack uses."""
