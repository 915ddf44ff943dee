"""The problem as integer programs."""
