"""Least squares on indicators and fixed effects, in sparse matrices, for the inputs that hold raw rows."""
