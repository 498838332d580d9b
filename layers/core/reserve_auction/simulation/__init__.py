"""A made-up market for the demo and the benchmarks."""
