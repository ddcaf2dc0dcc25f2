"""Speed and memory of gellib against other solvers. Run `python -m benchmarks --help`."""
