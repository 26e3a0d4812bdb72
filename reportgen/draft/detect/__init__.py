"""Guesses which column plays which part, for each kind of input. What is wrong with a file is left to a run."""
