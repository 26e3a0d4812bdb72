# An event study from another estimator's exports. An illustration, not a replication: see data/README.md.
title: Fracking and county employment
inputs:
  employment:
    kind: event_study               # one row for each cohort in one period
    label: Log employment
    file: data/fracking_pyfixest/coefs.csv
    term: Coefficient               # names from fixest, pyfixest, did, csdid and jwdid are recognised
    estimate: Estimate
    se: Std. Error                  # optional: checked against the matrix
    covariance: data/fracking_pyfixest/vcov.csv
    cohort_sizes: {file: data/fracking_pyfixest/cohort_sizes.csv, cohort: cohort, size: n_units}
    comparison: {file: data/fracking_pyfixest/twfe.csv, label: TWFE}
classes:
  precise:                          # non-negative weights, estimated at least as precisely as the baseline
    kind: bounded_variance_simplex
    r: 1
output: {name: event-study}         # the prefix of LaTeX labels
