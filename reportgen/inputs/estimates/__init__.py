"""The `estimates` input: one row for each group."""
