"""Reads and writes every file that the market takes in or gives out."""
