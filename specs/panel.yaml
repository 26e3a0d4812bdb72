# An event study from the raw panel. An illustration, not a replication: see data/README.md.
title: Fracking and county employment
inputs:
  employment:
    kind: panel                     # one row for each unit in one period
    label: Log employment
    file: data/fracking_panel.csv
    unit: county                    # standard errors are clustered by it, unless `cluster` says otherwise
    time: year
    cohort: cohort                  # the first treated period; 0 or empty for never
    outcome: log_employment
    event_times: [-3, -2, 0, 1, 2, 3, 4, 5, 6]
classes:
  precise:                          # non-negative weights with at most r times the baseline's standard error
    kind: bounded_variance_simplex
    r: [1, 1.25]
output: {name: panel}               # the prefix of LaTeX labels
