"""The `multisite` input: site effects from one row for each unit."""
