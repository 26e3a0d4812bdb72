"""Spec to plan to results: loading, checking, solving, diagnosing and simulating."""
