"""Taking in a file: validating it, recording the decision, and sending its receipt."""
