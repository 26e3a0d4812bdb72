"""Speed and memory. Run `python -m benchmarks [solvers|event-studies|scale]` from the checkout."""
