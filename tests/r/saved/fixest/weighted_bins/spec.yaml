# Exported for the outcome 'y_with_gaps' with the bins {1: [1, 4]}
# Run it with: reportgen run spec.yaml --out report --pdf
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
    clusters: clusters    # to warn of small cohorts
    description: {file: description.txt}    # or your own sentences, in quotes
    covariance: vcov.csv
    check_against: {file: event_study.csv, event_time: event_time, estimate: estimate}
    bins: {1: [1, 4]}    # the event times that each pools
classes:
  precise:    # non-negative weights, as precise as the baseline
    kind: bounded_variance_simplex
    r: 1
# Edit freely: reportgen_export replaces this file only while it is unedited. 39b509f7fe4c1ade6323c0fcb2a12dd8
