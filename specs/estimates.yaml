# Group estimates that you already have; here, Project STAR's by school. Data and credit: data/README.md.
title: Class size effects across schools
inputs:
  schools:                          # one row for each group
    label: Test score
    groups_called: schools
    file: data/star_schools.csv
    group: school
    estimate: effect
    se: se                          # or `covariance: FILE`, if the groups are correlated
    size: students
baseline: size                      # equal, size, gls or {column: NAME}
thresholds: [0]                     # find where the robust interval first includes these
classes:
  precise:                          # any weights with at most r times the baseline's standard error
    kind: bounded_variance
    r: [1, 1.1]
  near:                             # move a share epsilon of the weight anywhere
    kind: truncated_simplex
    epsilon: [0.01, 0.05]
output: {name: estimates}           # the prefix of LaTeX labels
