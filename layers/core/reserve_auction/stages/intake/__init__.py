"""Taking in a file: judging it, deciding it for good, and sending its receipt."""
