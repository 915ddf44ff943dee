"""Generators, suites, the harness and the instance library."""
