# An event study from fixest 0.14.2. Run it with: reportgen run spec.yaml --pdf
inputs:
  main:
    kind: event_study
    label: 'y_with_gaps'    # the outcome's name in the report
    file: cells.csv
    cohort: cohort
    event_time: event_time
    estimate: estimate
    se: se
    size: size    # what fixest weights each cohort by
    count: count    # unweighted, to warn of small cohorts
    covariance: vcov.csv
    check_against: {file: event_study.csv, event_time: event_time, estimate: estimate}
classes:
  precise:    # non-negative weights, as precise as the baseline
    kind: bounded_variance_simplex
    r: 1
# Edit freely: reportgen_export replaces this file only while it is unedited. 8ece4a0a9c5c2525c304d12fe4de7926
