"""The estimators of a panel's cells."""
