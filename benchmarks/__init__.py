"""Speed, memory and coverage. Run `python -m benchmarks [SUITE ...]` from the checkout; `__main__` lists the suites."""
