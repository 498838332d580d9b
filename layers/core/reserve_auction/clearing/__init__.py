"""An engine for each design, the solver and the draw that they share, and the runner that drives them."""
