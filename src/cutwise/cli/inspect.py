"""cutwise inspect"""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from cutwise.cli.inputs import Inputs
from cutwise.cli.options import AsJson
from cutwise.cli.terminal import say, show, show_json, show_table
from cutwise.runtime.output import write_table
from cutwise.signals.units import unit_label


def _duration(seconds: float) -> str:
    return f"{round(seconds / 60, 1):g} min" if seconds >= 60 else f"{seconds:g} s"


_COLUMNS: tuple[tuple[str, str, Callable[[Any], str]], ...] = (
    ("Id", "id", str),
    ("Period", "by", str),
    ("Format", "format", str),
    ("Unit", "label", str),
    ("Readings", "n", "{:,}".format),
    ("Min", "min", "{:g}".format),
    ("Mean", "mean", "{:.5g}".format),
    ("Max", "max", "{:g}".format),
    ("Days", "days", "{:,}".format),
    ("Interval", "interval_seconds", _duration),
    # Rounded down, so that no subject seems to reach a minimum that it misses.
    ("Wear", "wear", lambda share: f"{int(share * 100 + 1e-9)}%"),
    ("At low", "at_low_limit", "{:,}".format),
    ("At high", "at_high_limit", "{:,}".format),
    ("Left out", "left_out", "{:,}".format),
)


def inspect(
    *,
    inputs: Inputs,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Save the table of subjects as CSV, TSV or Parquet."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show what was read for each subject and from each file, and everything that was left out.

    Values are as the files have them, in their own units and epochs.
    """
    from cutwise.cohort.record import SKIPPED

    cohort = inputs.read(pooled=False)
    subjects, left_out = cohort.inspect(), cohort.left_out()
    if output is not None:
        write_table(output, subjects)
    if as_json:
        show_json(
            {
                "unit": cohort.unit,
                "epoch_seconds": cohort.epoch_seconds,
                "n_subjects": cohort.n_subjects,
                "n_readings": cohort.n_readings,
                "subjects": [_with_iso_times(subject) for subject in subjects.iter_rows(named=True)],
                "files": cohort.files().to_dicts(),
                "left_out": left_out.to_dicts(),
                "notices": list(cohort.notices),
            }
        )
    else:
        show(
            f"{cohort.n_subjects:,} subject{'s' * (cohort.n_subjects != 1)}, {cohort.n_readings:,} readings\n"
        )
        _show_subjects(subjects.to_dicts())
        _show_files(cohort.files().rows())
        _show_left_out([row for row in left_out.to_dicts() if not row["reason"].startswith(SKIPPED)])
    if output is not None:
        say(f"Saved {output}")


def _with_iso_times(subject: dict[str, Any]) -> dict[str, Any]:
    return {name: cell.isoformat() if isinstance(cell, datetime) else cell for name, cell in subject.items()}


def _show_subjects(subjects: list[dict[str, Any]]) -> None:
    for subject in subjects:
        subject["label"] = unit_label(subject["unit"], subject["epoch_seconds"]) or None
    columns = [column for column in _COLUMNS if column[1] in subjects[0]]
    rows = (
        ["-" if row[name] is None else spell(row[name]) for _, name, spell in columns] for row in subjects
    )
    show_table([title for title, _, _ in columns], rows, text_columns=3 + ("by" in subjects[0]))


def _show_files(files: list[tuple[str | None, ...]]) -> None:
    if read := [[cell or "-" for cell in file[:-1]] for file in files if file[-1] is None]:
        show("\nFiles, and the columns taken from them\n")
        show_table(["File", "Format", "Id", "Time", "Value", "Unit"], read, text_columns=6)
    if skipped := [(str(file[0]), file[-1]) for file in files if file[-1] is not None]:
        show("\nFiles passed over\n")
        show_table(["File", "Reason"], skipped, text_columns=2)


def _show_left_out(omissions: list[dict[str, Any]]) -> None:
    if not omissions:
        show("\nNo rows were left out.")
        return
    show("\nLeft out\n")
    rows = ([row["id"] or row["source"] or "-", row["reason"], f"{row['count']:,}"] for row in omissions)
    show_table(["Id or file", "Reason", "Rows"], rows, text_columns=2)
