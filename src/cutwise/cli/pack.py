"""cutwise pack"""

from pathlib import Path
from typing import Annotated

import typer

from cutwise.cli.inputs import Inputs
from cutwise.cli.options import AsJson
from cutwise.cli.terminal import say, show_json


def pack(
    *,
    inputs: Inputs,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write, such as study.cutwise.")
    ],
    as_json: AsJson = False,
) -> None:
    """Read a cohort once, and save it as one file that every command opens quickly."""
    cohort = inputs.read()
    cohort.save(output)
    if as_json:
        show_json(
            {name: getattr(cohort, name) for name in ("unit", "epoch_seconds", "n_subjects", "n_readings")}
        )
    subjects = f"{cohort.n_subjects:,} subject{'s' * (cohort.n_subjects != 1)}"
    say(f"Saved {output}: {subjects}, {cohort.n_readings:,} readings")
