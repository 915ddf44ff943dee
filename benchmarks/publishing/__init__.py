"""Refresh the published results and the docs' tables. For maintainers, in a checkout.

There are three commands, each run with ``python -m``: this package for the speeds, ``findings``,
and ``banks``. They keep their rows in benchmarks/results, and write into the docs through
``marked_tables``.
"""
