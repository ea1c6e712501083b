"""cutwise scree"""

from typing import Annotated

import typer

from cutwise.cli.figure import check_plot, save_plot
from cutwise.cli.inputs import Inputs
from cutwise.cli.options import (
    AsJson,
    Candidates,
    Fixed,
    LossOptions,
    Plot,
    Seed,
    SurveyOptions,
    parse_candidates,
    parse_thresholds,
)
from cutwise.cli.result_text import loss_text, show_cohort
from cutwise.cli.terminal import show, show_json, show_table
from cutwise.signals.ranges import format_thresholds
from cutwise.signals.units import unit_label


def scree(
    *,
    inputs: Inputs,
    max_k: Annotated[int, typer.Option(help="The most thresholds to try, fixed ones included.")] = 8,
    measure: LossOptions,
    fixed: Fixed = None,
    candidates: Candidates = None,
    seed: Seed = 0,
    plot: Plot = None,
    as_json: AsJson = False,
    survey: SurveyOptions,
) -> None:
    """Choose the number of thresholds: the loss for each k, and a suggested elbow."""
    from cutwise.analysis import scree as analysis
    from cutwise.fitting.weighting import weighted

    kept, allowed = parse_thresholds(fixed, "--fixed"), parse_candidates(candidates)
    check_plot(plot)
    cohort = weighted(inputs.read(), **survey.keywords())
    found = analysis.scree(
        cohort, max_k=max_k, fixed=kept, candidates=allowed, seed=seed, **measure.keywords()
    )
    rows = found.table.to_dicts()
    save_plot(plot, "scree", found)
    if as_json:
        show_json(
            {
                "elbow": found.elbow,
                "rule": found.rule,
                "loss_name": found.loss_name,
                "unit": found.unit,
                "fits": rows,
            }
        )
        return
    unit = unit_label(cohort.unit, cohort.epoch_seconds)
    show_cohort(cohort)
    show()
    show_table(
        [
            "k",
            f"Thresholds ({unit})" if unit else "Thresholds",
            f"{found.loss_name} loss",
            "Removed",
            "Proved",
            "",
        ],
        [
            (
                str(row["k"]),
                format_thresholds(row["thresholds"]),
                loss_text(row["loss"], row["loss_se"]),
                "" if row["removed"] is None else f"{row['removed']:.1%}",
                "yes" if row["optimal"] else "no",
                "<- elbow" if row["k"] == found.elbow else "",
            )
            for row in rows
        ],
        text_columns=2,
    )
    show()
    show(f"Suggested: k = {found.elbow}. {found.rule}")
