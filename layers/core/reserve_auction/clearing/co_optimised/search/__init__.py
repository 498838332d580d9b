"""Finds a good solution of the welfare problem and proves how good. docs/clearing.md explains it.

A *time mask* is an integer with a bit for each half hour of the day. A *block* is about four hours, and a
*stretch* is some consecutive blocks. A *move* solves some columns again with the rest held.
"""
