"""cutwise compare"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cutwise.cli.comparing import OtherThresholds, StudyOptions, parse_sets, show_paragraph
from cutwise.cli.inputs import Inputs
from cutwise.cli.options import AsJson, Fixed, K, LossOptions, Seed, SurveyColumns, parse_k, parse_thresholds
from cutwise.cli.result_text import show_cohort
from cutwise.cli.terminal import say, show, show_json, show_table

if TYPE_CHECKING:
    from cutwise.analysis.compare import Comparison


def compare(
    *,
    inputs: Inputs,
    k: K = "4",
    measure: LossOptions,
    fixed: Fixed = None,
    thresholds: OtherThresholds = None,
    study: StudyOptions,
    survey: SurveyColumns,
    seed: Seed = 0,
    tables: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write each table as CSV.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Put data-driven thresholds beside others, and relate the ranges to groups and outcomes.

    The paper uses --loss L2 for groups and outcomes.
    """
    from cutwise.analysis import compare as analysis
    from cutwise.report.folders import check_folder

    options = {
        "k": parse_k(k),
        "fixed": parse_thresholds(fixed, "--fixed"),
        "thresholds": parse_sets(thresholds),
    }
    if tables is not None:
        check_folder(tables)
    cohort = inputs.read()
    comparison = analysis.compare(
        cohort, seed=seed, **options, **measure.keywords(), **study.keywords(), **survey.keywords()
    )
    if tables is not None:
        _write_tables(comparison, tables)
    if as_json:
        show_json(comparison.to_dict())
    else:
        show_cohort(cohort)
        _show(comparison)


def _write_tables(comparison: "Comparison", folder: Path) -> None:
    import polars as pl

    from cutwise.report.folders import make_folder
    from cutwise.runtime.output import check_writable, write_table
    from cutwise.signals.ranges import format_thresholds

    make_folder(folder)
    files = {folder / f"{name}.csv": table for name, table in comparison.tables.items()}
    for path in files:
        check_writable(path)
    for path, table in files.items():
        if "thresholds" in table.columns:
            texts = [
                None if each is None else format_thresholds(each) for each in table["thresholds"].to_list()
            ]
            table = table.with_columns(thresholds=pl.Series(texts, dtype=pl.String))
        write_table(path, table)
    say(f"Saved {', '.join(path.name for path in files)} in {folder}")


def _show(comparison: "Comparison") -> None:
    from cutwise.report import findings, tables

    for finding in (
        findings.about_thresholds(comparison),
        *findings.about_design(comparison),
        *findings.about_periods(comparison),
        *findings.about_groups(comparison),
        *findings.about_outcomes(comparison),
    ):
        show_paragraph(finding)
    shown = [tables.losses(comparison), tables.mean_times(comparison)]
    shown += [*tables.of_periods(comparison), *tables.of_groups(comparison)]
    for outcome in tables.rows_of(comparison.outcomes):
        shown += tables.of_outcome(comparison, outcome)
    for table in (*shown, *tables.left_out(comparison)):
        show(f"\n{table.title}\n")
        show_table(table.header, table.rows, text_columns=table.text_columns)
        if table.note:
            show_paragraph(table.note)
    for line in (*findings.about_unmatched(comparison), *findings.about_scores(comparison)):
        show_paragraph(line)
