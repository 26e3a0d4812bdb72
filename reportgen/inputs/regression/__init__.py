"""A table's columns as the parts of a regression, and the checks of its fit, for trials and panels alike."""
