# An event study from did 2.5.1. Run it with: reportgen run spec.yaml --pdf
inputs:
  main:
    kind: event_study
    label: 'y'    # the outcome's name in the report
    file: cells.csv
    cohort: cohort
    event_time: event_time
    estimate: estimate
    se: se
    size: size    # what did weights each cohort by
    count: count    # unweighted, to warn of small cohorts
    covariance: vcov.csv
    check_against: {file: event_study.csv, event_time: event_time, estimate: estimate}
classes:
  precise:    # non-negative weights, as precise as the baseline
    kind: bounded_variance_simplex
    r: 1
# Edit freely: reportgen_export replaces this file only while it is unedited. bfc0a888eff67eff08343f8c7252feac
