"""cutwise demo"""

import os
import shlex
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from cutwise.cli.comparing import StudyOptions
from cutwise.cli.inputs import Inputs
from cutwise.cli.report import PageOptions, Request, make_report
from cutwise.cli.result_text import show_result
from cutwise.cli.terminal import show
from cutwise.errors import notify
from cutwise.runtime.output import whole_file

_TO_TRY = (
    "inspect {readings}",
    "fit {readings} -k 4 --fixed 70,181",
    "scree {readings}",
    "bootstrap {readings} -k 3",
    "compare {readings} --loss L2 --subjects {subjects} --group group --outcome hba1c",
    "apply {readings} --thresholds consensus",
)


def demo(
    *,
    folder: Annotated[
        Path, typer.Option("--folder", metavar="FOLDER", help="Where to leave the files.")
    ] = Path("cutwise-demo"),
) -> None:
    """Try cutwise on a simulated glucose cohort, and keep its files for the other commands.

    No file is overwritten: if one is in the way, a new name is chosen.
    """
    from cutwise.fitting import fit
    from cutwise.report.folders import check_folder, make_folder
    from cutwise.simulation.glucose import simulate_glucose

    readings, subjects = simulate_glucose()
    files = {
        "readings.csv": readings.write_csv(datetime_format="%Y-%m-%d %H:%M:%S").encode(),
        "subjects.csv": subjects.write_csv().encode(),
    }
    place = next(each for each in _names(folder, "") if _has_room(each, files))
    if place != folder:
        notify(f"Other files are in the way at {folder}. They stay as they are, and the demo uses {place}.")
    check_folder(place)
    make_folder(place)
    for name, content in files.items():
        _write_new(place / name, content)
    inputs, table = Inputs(paths=[str(place / "readings.csv")]), place / "subjects.csv"
    show("These data are simulated: nobody in them exists. Half of the subjects have diabetes.")
    show(f"Readings: {inputs.paths[0]}\nSubjects: {table}\n")
    cohort = inputs.read()
    show_result(cohort, fit(cohort))

    study = StudyOptions(subjects=table, group="group", outcomes=["hba1c"])
    request = Request(inputs, study=study, page=PageOptions(title="A simulated glucose cohort"))
    html = make_report(request).html.encode()
    page = next(each for each in _names(place / "report", ".html") if _is_free(each, html))
    _write_new(page, html)
    paths = {"readings": shlex.quote(inputs.paths[0]), "subjects": shlex.quote(str(table))}
    show("\nTo try next:")
    for command in _TO_TRY:
        show(f"  cutwise {command.format(**paths)}")
    show(f"\nOpen the report in a browser: {page}")


def _names(stem: Path, suffix: str) -> Iterator[Path]:
    yield Path(f"{stem}{suffix}")
    # A path such as "." has no name to number.
    stem = stem if stem.name not in ("", "..") else stem / "cutwise-demo"
    for number in count(2):
        yield Path(f"{stem}-{number}{suffix}")


def _has_room(folder: Path, files: Mapping[str, bytes]) -> bool:
    if not os.path.lexists(folder):
        return True
    return folder.is_dir() and all(_is_free(folder / name, content) for name, content in files.items())


def _is_free(path: Path, content: bytes) -> bool:
    """Whether there is nothing at `path`, or just this content."""
    if not os.path.lexists(path):
        return True
    is_alike = os.access(path, os.R_OK) and path.is_file() and path.stat().st_size == len(content)
    return is_alike and path.read_bytes() == content


def _write_new(path: Path, content: bytes) -> None:
    if not path.exists():
        with whole_file(path) as scratch:
            scratch.write_bytes(content)
