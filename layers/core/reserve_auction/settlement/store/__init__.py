"""What a stack stores for settlement."""
