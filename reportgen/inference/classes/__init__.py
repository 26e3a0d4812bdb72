"""One module for each class of weights, behind the protocols in `base`."""
