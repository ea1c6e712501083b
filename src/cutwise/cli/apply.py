"""cutwise apply"""

from pathlib import Path
from typing import Annotated

import typer

from cutwise.cli.inputs import Inputs
from cutwise.cli.options import AsJson, Thresholds, parse_thresholds
from cutwise.cli.terminal import say, show, show_json
from cutwise.runtime.output import check_table, delimited, write_table


def apply(
    *,
    inputs: Inputs,
    thresholds: Thresholds,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .csv, .tsv or .parquet file.", show_default="print CSV"
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write each subject's time in ranges, as proportions of their readings."""
    from cutwise.analysis.time_in_ranges import time_in_ranges
    from cutwise.fitting.thresholds import resolve

    given = parse_thresholds(thresholds)
    if output is not None:
        check_table(output, inputs=inputs.paths)
    cohort = inputs.read()
    values = resolve(cohort, given)
    table = time_in_ranges(cohort, values)
    if output is not None:
        write_table(output, table)
        say(f"Saved {output}: {len(table):,} subjects in {len(values) + 1} ranges")
    if as_json:
        subjects = [{"id": name, "time": shares} for name, *shares in table.iter_rows()]
        show_json(
            {"thresholds": values, "unit": cohort.unit, "ranges": table.columns[1:], "subjects": subjects}
        )
    elif output is None:
        show(delimited(table).removesuffix("\n"))
