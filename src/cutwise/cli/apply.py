"""cutwise apply"""

import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from cutwise.cli.inputs import Inputs
from cutwise.cli.options import AsJson, SurveyOptions, Thresholds, parse_thresholds
from cutwise.cli.terminal import say, show, show_json, show_table
from cutwise.runtime.output import check_table, delimited, write_table

# What a mean is called on each scale, and how it is printed.
_MEANS = {
    "proportion": ("proportion", ".4f"),
    "percent": ("percent", ".2f"),
    "minutes": ("minutes a day", ".1f"),
}


def apply(
    *,
    inputs: Inputs,
    thresholds: Thresholds,
    as_: Annotated[
        str,
        typer.Option(
            "--as", metavar="proportion|percent|minutes", help="A share of the readings, or minutes a day."
        ),
    ] = "proportion",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .csv, .tsv or .parquet file.", show_default="print CSV"
        ),
    ] = None,
    as_json: AsJson = False,
    survey: SurveyOptions,
) -> None:
    """Write each subject's time in ranges: as proportions, percent or minutes a day."""
    from cutwise.analysis.time_in_ranges import checked_scale, means_of, table_of, times_of
    from cutwise.fitting.thresholds import resolve
    from cutwise.fitting.weighting import design_settings, weighted

    given, scale = parse_thresholds(thresholds), checked_scale(as_)
    if output is not None:
        check_table(output)
    cohort = weighted(inputs.read(), **survey.keywords())
    values, settings = resolve(cohort, given), design_settings(cohort)
    times = times_of(cohort, values, scale)
    table = table_of(cohort, values, times)
    ranges = table.columns[-times.shape[1] :]
    means = None if settings["survey_weights"] is None else means_of(cohort, times)
    if output is not None:
        write_table(output, table)
        periods = "" if cohort.periods is None else f"{len(table):,} periods of "
        say(f"Saved {output}: {periods}{cohort.n_subjects:,} subjects in {len(ranges)} ranges")
    if as_json:
        rows = zip(table.drop(ranges).to_dicts(), times.tolist(), strict=True)
        show_json(
            {
                "thresholds": values,
                "unit": cohort.unit,
                "as": scale,
                "settings": settings,
                "ranges": ranges,
                "means": means,
                "subjects": [keys | {"time": time} for keys, time in rows],
            }
        )
        return
    if output is None:
        show(delimited(table).removesuffix("\n"))
    if means:
        # Beside a printed table they go to standard error, so that the output stays CSV.
        with redirect_stdout(sys.stderr) if output is None else nullcontext():
            show(f"Mean {_MEANS[scale][0]}, weighted by {settings['survey_weights']}")
            _show_means(means, ranges, _MEANS[scale][1])


def _show_means(means: list[dict[str, Any]], ranges: list[str], style: str) -> None:
    rows = [
        [
            mean.get("by", ""),
            label,
            f"{mean['n_subjects']:,}",
            format(time, style),
            "-" if se is None else format(se, style),
        ]
        for mean in means
        for label, time, se in zip(ranges, mean["time"], mean["se"], strict=True)
    ]
    first = 0 if "by" in means[0] else 1
    header = ["Period", "Range", "Subjects", "Mean", "Standard error"]
    show()
    show_table(header[first:], [row[first:] for row in rows], text_columns=2 - first)
