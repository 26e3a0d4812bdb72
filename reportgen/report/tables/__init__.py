"""The report's tables; one module for each part of the appendix."""
