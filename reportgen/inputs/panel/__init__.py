"""The `panel` input: cohort-by-period effects from one row for each unit in each period."""
