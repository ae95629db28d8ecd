"""Step curves, and the curves and hazards that are made from them."""
