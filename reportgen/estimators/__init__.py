"""Arrays in, arrays out: least squares on indicators and fixed effects, and the doubly robust comparison."""
