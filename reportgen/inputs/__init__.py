"""Files to labelled estimates and their covariance: one folder for each kind of input, named in `registry`."""
