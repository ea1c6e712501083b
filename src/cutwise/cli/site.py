"""cutwise site"""

from pathlib import Path
from typing import Annotated

import typer

from cutwise.cli.inputs import Inputs
from cutwise.cli.options import GRID_HELP, P_HELP, AsJson, SurveyOptions, parse_candidates
from cutwise.cli.terminal import say, show_json


def site(
    *,
    inputs: Inputs,
    candidates: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help="The values that thresholds may take, the same at every site: FIRST:LAST:STEP such as "
            "40:400:1, or a list.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The file to share, such as north.site.")
    ],
    p: Annotated[float, typer.Option("-p", "--p", help=P_HELP)] = 2,
    grid: Annotated[int, typer.Option(help=GRID_HELP)] = 200,
    as_json: AsJson = False,
    survey: SurveyOptions,
) -> None:
    """Write one site's sums for pool, with no id and no subject's readings."""
    from cutwise.analysis import sites

    allowed = parse_candidates(candidates) or ()
    found = sites.site(inputs.read(), candidates=allowed, p=p, grid=grid, **survey.keywords())
    found.save(output)
    if as_json:
        show_json(
            {
                name: getattr(found, name)
                for name in ("unit", "epoch_seconds", "n_subjects", "n_readings", "candidates")
            }
        )
    say(f"Saved {output}: sums over {found.n_subjects:,} subjects, on {len(found.candidates):,} candidates")
