# An event study from etwfe 0.6.2. Run it with: reportgen run spec.yaml --pdf
inputs:
  main:
    kind: event_study
    label: 'y'    # the outcome's name in the report
    file: cells.csv
    cohort: cohort
    event_time: event_time
    estimate: estimate
    se: se
    size: size    # what etwfe weights each cohort by
    count: count    # unweighted, to warn of small cohorts
    covariance: vcov.csv
    check_against: {file: event_study.csv, event_time: event_time, estimate: estimate}
classes:
  precise:    # non-negative weights, as precise as the baseline
    kind: bounded_variance_simplex
    r: 1
# Edit freely: reportgen_export replaces this file only while it is unedited. 687bd968372ebd2458a32f29616dec82
