"""Turn benchmark runs into the published results. For maintainers, in a checkout."""
