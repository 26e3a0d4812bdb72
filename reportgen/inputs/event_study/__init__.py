"""The `event_study` input: cohort-by-period estimates exported from another estimator."""
