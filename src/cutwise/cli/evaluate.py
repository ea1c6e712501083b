"""cutwise evaluate"""

from typing import Annotated

import typer

from cutwise.cli.inputs import Inputs
from cutwise.cli.options import (
    GRID_HELP,
    LOSS_HELP,
    P_HELP,
    AsJson,
    Seed,
    SurveyOptions,
    Thresholds,
    parse_thresholds,
)
from cutwise.cli.result_text import loss_text, ranges_of, show_ranges
from cutwise.cli.terminal import show, show_json

_OWN = "a saved result's own, else "


def evaluate(
    *,
    inputs: Inputs,
    thresholds: Thresholds,
    loss: Annotated[
        str | None, typer.Option(metavar="L1|L2", help=LOSS_HELP, show_default=_OWN + "L1")
    ] = None,
    p: Annotated[float | None, typer.Option("-p", "--p", help=P_HELP, show_default=_OWN + "2")] = None,
    grid: Annotated[int | None, typer.Option(help=GRID_HELP, show_default=_OWN + "200")] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Score L2 on all pairs, also above 20,000 subjects.")
    ] = False,
    seed: Seed = 0,
    as_json: AsJson = False,
    survey: SurveyOptions,
) -> None:
    """Score thresholds on a cohort: a list, a preset or a saved result."""
    from cutwise.cohort import tally_of
    from cutwise.fitting.checks import seed_of
    from cutwise.fitting.evaluation import measure_of, score
    from cutwise.fitting.thresholds import resolve
    from cutwise.fitting.weighting import design_settings, weighted
    from cutwise.runtime import jit

    jit.skip_scipy()
    given = parse_thresholds(thresholds)
    cohort = weighted(inputs.read(), **survey.keywords())
    measure, values = measure_of(cohort, given, loss, p, grid), resolve(cohort, given)
    found = score(tally_of(cohort), values, measure, seed_of(seed), exact)
    if not as_json:
        show_ranges(cohort, values)
        show(f"{measure.name} loss: {loss_text(found.value, found.standard_error)}")
        return
    show_json(
        {
            "thresholds": values,
            "loss": found.value,
            "loss_se": found.standard_error,
            "unit": cohort.unit,
            "epoch_seconds": cohort.epoch_seconds,
            "n_subjects": cohort.n_subjects,
            "n_readings": cohort.n_readings,
            "settings": {
                "loss_name": measure.name,
                "p": measure.p,
                "grid": measure.grid,
                "seed": seed,
                **design_settings(cohort),
            },
            "ranges": ranges_of(cohort, values),
        }
    )
