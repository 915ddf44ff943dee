"""The ``lilienrao`` command."""

from lilienrao.cli.app import main

__all__ = ["main"]
