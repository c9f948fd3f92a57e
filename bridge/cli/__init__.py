"""The `evobound` command."""

from bridge.cli.commands import app, main

__all__ = ["app", "main"]
