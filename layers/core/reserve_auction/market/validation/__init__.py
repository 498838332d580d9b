"""The checks that orders pass before they enter a book (paragraphs 7 to 9)."""
