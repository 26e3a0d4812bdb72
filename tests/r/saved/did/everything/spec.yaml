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
    clusters: clusters    # too few stop the run
    control_clusters: control_clusters
    fit: fit.json    # checked, and described in the report unless you add your own `description`
    covariance: vcov.csv
    check_against: {file: event_study.csv, event_time: event_time, estimate: estimate}
    share_errors: true    # so that the report can show aggte's standard errors
classes:
  modest:    # each weight may rise or fall by this share of itself
    kind: relative_change
    change: [0.1, 0.25]
  precise:    # non-negative weights with up to r times the baseline's standard error
    kind: bounded_variance_simplex
    r: [1, 1.1, 1.25]
output:
  appendix: brief    # about two pages; full has every table and figure
# Edit freely: reportgen_export replaces this file only while it is unedited. b4e30649ad2153476af3e1c729a5a606
