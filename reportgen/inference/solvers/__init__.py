"""The optimisation problems behind the classes of weights."""
