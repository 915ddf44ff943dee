"""Running solvers under limits, and keeping what they return."""
