"""Says why an order won or lost, and why a price is what it is."""
