"""Great Britain's daily reserve auction. The Python API is `reserve_auction.api`; all else is private."""
