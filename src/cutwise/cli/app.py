"""The list of commands."""

import atexit
import gc
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from cutwise._version import __version__
from cutwise.cli.running import as_command

# Each is a module of this package with a function of the same name.
_COMMANDS = (
    "demo",
    "inspect",
    "fit",
    "evaluate",
    "apply",
    "scree",
    "bootstrap",
    "compare",
    "supervise",
    "joint",
    "report",
    "pack",
    "site",
    "pool",
    "reproduce",
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cutwise {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the thresholds at which time-in-range summaries lose the least about a cohort.

    Start with `cutwise demo`, then point `cutwise fit` at your own files.
    """


for _name in _COMMANDS:
    if find_spec(f"cutwise.cli.{_name}") is None:
        continue
    app.command(_name)(as_command(getattr(import_module(f"cutwise.cli.{_name}"), _name)))


def main() -> None:
    # The libraries make many objects that live to the end. Searching them for garbage, again and again
    # and once more on leaving, would take a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    app(prog_name="cutwise")
