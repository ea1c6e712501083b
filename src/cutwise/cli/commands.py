"""The list of commands."""

from importlib import import_module
from typing import Annotated

import typer

from cutwise._version import __version__
from cutwise.cli.help import Command, Commands
from cutwise.cli.running import as_command

# Each is a module of this package with a function of the same name. Beside it are the examples in its help.
COMMANDS = {
    "demo": ["--folder first-try"],
    "inspect": ["exports/", "study.csv --id patient --value sensor -o subjects-read.csv"],
    "fit": ["exports/ -k 4", "exports/ -k 4 --fixed 70,181 -o thresholds.json"],
    "evaluate": ["exports/ --thresholds consensus", "exports/ --thresholds 70,140 --loss L2"],
    "apply": ["exports/ --thresholds consensus -o times.csv"],
    "scree": ["exports/ --max-k 6 --plot scree.png"],
    "bootstrap": ["exports/ -k 3 -o resamples.csv"],
    "compare": ["exports/ --subjects subjects.csv --group group --outcome hba1c"],
    "supervise": ["exports/ --subjects subjects.csv --outcome hba1c -k 1"],
    "joint": ["study.csv --signals gl,heart_rate -k 3,2"],
    "report": ["exports/ -o report.html"],
    "pack": ["exports/ -o study.cutwise"],
    "site": ["exports/ --candidates 40:400:1 -o north.site"],
    "pool": ["north.site south.site -k 4 -o thresholds.json"],
    "reproduce": ["--settings 1 --methods auto --replicates 10"],
}


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"cutwise {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the thresholds at which time-in-range summaries lose the least about a cohort.

    Start with `cutwise demo`, then point `cutwise fit` at your own files. `cutwise COMMAND --help` gives
    examples and options.
    """


def application(first_word: str = "") -> typer.Typer:
    """With all the commands, or only the one that `first_word` names, which starts sooner."""
    app = typer.Typer(
        name="cutwise",
        cls=Commands,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"max_content_width": 110},
    )
    app.callback()(_overview)
    for name in [first_word] if first_word in COMMANDS else COMMANDS:
        function = getattr(import_module(f"cutwise.cli.{name}"), name)
        epilog = "\n".join(f"cutwise {name} {example}" for example in COMMANDS[name])
        app.command(name, cls=Command, epilog=epilog)(as_command(function))
    return app
