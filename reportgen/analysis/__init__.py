"""Spec to plan to results: the estimands, the classes, solving, a reader's own interval, and simulating."""
