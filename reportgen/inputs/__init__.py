"""Files to labelled estimates and their covariance; one module for each kind of input."""
