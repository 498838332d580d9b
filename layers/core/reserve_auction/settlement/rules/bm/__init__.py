"""What a unit in the Balancing Mechanism has declared, held to paragraph 5."""
