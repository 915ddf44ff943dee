"""The commands that belong to the benchmarks."""
