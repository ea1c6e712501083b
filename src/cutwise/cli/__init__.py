"""The `cutwise` command. Heavy imports stay inside the commands, so that help is instant."""

from cutwise.cli.app import main

__all__ = ["main"]
