"""cutwise bootstrap"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cutwise.cli.figure import check_plot, save_plot
from cutwise.cli.inputs import Inputs
from cutwise.cli.options import (
    AsJson,
    Candidates,
    Fixed,
    K,
    LossOptions,
    Plot,
    Seed,
    SurveyOptions,
    parse_candidates,
    parse_k,
    parse_thresholds,
)
from cutwise.cli.result_text import loss_text, show_cohort
from cutwise.cli.terminal import say, show, show_json, show_table
from cutwise.runtime.output import check_table, write_table
from cutwise.signals.units import unit_label

if TYPE_CHECKING:
    from cutwise.analysis.bootstrap import Bootstrap


def bootstrap(
    *,
    inputs: Inputs,
    k: K = "4",
    resamples: Annotated[int, typer.Option(help="Number of resamples of the subjects.")] = 1000,
    level: Annotated[float, typer.Option(help="Coverage of the intervals.")] = 0.95,
    measure: LossOptions,
    fixed: Fixed = None,
    candidates: Candidates = None,
    seed: Seed = 0,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save each resample's thresholds as a table."),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
    survey: SurveyOptions,
) -> None:
    """See how sure the thresholds are: an interval for each, by resampling subjects."""
    import polars as pl

    from cutwise.analysis import bootstrap as analysis
    from cutwise.fitting.weighting import weighted

    count, kept, allowed = parse_k(k), parse_thresholds(fixed, "--fixed"), parse_candidates(candidates)
    if output is not None:
        check_table(output)
    check_plot(plot)
    cohort = weighted(inputs.read(), **survey.keywords())
    found = analysis.bootstrap(
        cohort,
        count,
        resamples=resamples,
        level=level,
        fixed=kept,
        candidates=allowed,
        seed=seed,
        **measure.keywords(),
    )
    if output is not None:
        columns = {f"t{at}": values for at, values in enumerate(found.samples.T, start=1)}
        write_table(output, pl.DataFrame({"resample": range(1, resamples + 1), **columns}))
        say(f"Saved {output}")
    save_plot(plot, "bootstrap", found)
    if as_json:
        names = (
            "level",
            "resamples",
            "intervals",
            "jumps",
            "cautions",
            "resampled",
            "reference",
            "left_out_loss",
            "left_out_reference_loss",
        )
        show_json(found.result.to_dict() | {name: getattr(found, name) for name in names})
    else:
        show_cohort(cohort)
        _show(found)


def _show(found: "Bootstrap") -> None:
    from cutwise.analysis.bootstrap import rows_of

    result = found.result
    unit = unit_label(result.unit, result.epoch_seconds)
    show(f"{found.resamples:,} resamples of {found.resampled}")
    show()
    show_table(
        [f"Threshold ({unit})" if unit else "Threshold", f"{100 * found.level:g}% interval", ""],
        rows_of(found),
        text_columns=3,
    )
    show()
    show(f"{result.loss_name} loss: {loss_text(result.loss, result.loss_se)}")
    if found.left_out_loss is not None:
        show(f"On the subjects left out of each resample: {loss_text(found.left_out_loss, None)}")
    if found.reference and found.left_out_reference_loss is not None:
        name = found.reference.rstrip("2").capitalize()
        show(f"{name} on the same subjects: {loss_text(found.left_out_reference_loss, None)}")
