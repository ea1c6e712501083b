"""cutwise pool"""

from pathlib import Path
from typing import Annotated

import typer

from cutwise.cli.options import AsJson, Fixed, K, parse_k, parse_thresholds
from cutwise.cli.result_text import show_fit
from cutwise.cli.terminal import say, show, show_json, show_table
from cutwise.signals.ranges import format_thresholds


def pool(
    *,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="The files that cutwise site wrote.")],
    k: K = "4",
    fixed: Fixed = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save the result as JSON.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the best thresholds for several sites together, from their files alone."""
    from cutwise.analysis import sites
    from cutwise.losses.text import format_loss

    found = sites.pool(files, parse_k(k), fixed=parse_thresholds(fixed, "--fixed"))
    if output is not None:
        found.save(output)
    if as_json:
        extras = {"ranges": found.ranges, "reference": found.reference, "sites": found.sites.to_dicts()}
        # The keys are those of fit, and a pooled fit is always proved.
        show_json(found.to_dict() | extras | {"exact_could_prove": False})
    else:
        show_fit(found, found.ranges, found.reference)
        show()
        show_table(
            ["Site", "Its own thresholds", "Subjects", "L1, own", "L1, common"],
            [
                (name, format_thresholds(own), f"{subjects:,}", format_loss(own_loss), format_loss(loss))
                for name, subjects, _, loss, own, own_loss in found.sites.iter_rows()
            ],
            text_columns=2,
        )
    if output is not None:
        say(f"Saved {output}")
