# Exported for the outcome 'y'
# Run it with: reportgen run spec.yaml --out report --pdf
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
    clusters: clusters    # to warn of small cohorts
    description: {file: description.txt}    # or your own sentences, in quotes
    covariance: vcov.csv
    check_against: {file: event_study.csv, event_time: event_time, estimate: estimate}
    drop_failed: true    # some cells have no estimate; the report lists them
classes:
  precise:    # non-negative weights, as precise as the baseline
    kind: bounded_variance_simplex
    r: 1
# Edit freely: reportgen_export replaces this file only while it is unedited. b8867585e5844d961135ca434d18c7d4
