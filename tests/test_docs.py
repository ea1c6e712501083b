"""The code in the README and the docs runs."""

import re
import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

from cutwise.simulation.glucose import simulate_glucose
from tests.report.pages import text_of, without_drawing
from tests.support import ROOT, run, shared

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"


def blocks(page, *languages):
    """The language and the code of each block, after empty lines that keep its line numbers."""
    text = page.read_text(encoding="utf-8")
    for found in re.finditer(r"^( *)```(\w*)\n(.*?)^\1```$", text, re.MULTILINE | re.DOTALL):
        if found[2] in languages:
            yield (
                found[2],
                "\n" * text.count("\n", 0, found.start(3)) + re.sub(f"(?m)^{found[1]}", "", found[3]),
            )


def name_of(page):
    return page.name


@pytest.fixture(scope="module")
def demo_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    for name, table in zip(("readings.csv", "subjects.csv"), simulate_glucose(), strict=True):
        table.write_csv(folder / name, datetime_format="%Y-%m-%d %H:%M:%S")
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page != TUTORIAL and any(blocks(page, "python"))], ids=name_of
)
def test_the_python_of_a_page_runs_from_top_to_bottom(page, demo_files, tmp_path, monkeypatch):
    shutil.copytree(demo_files, tmp_path / "cutwise-demo")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for _, code in blocks(page, "python"):
        exec(compile(code, str(page), "exec"), names)
    assert any("cutwise" in code for _, code in blocks(page, "python"))


def write_as_published(cohort):
    """The processed copy of Hall 2018, put back into the layout of the journal's two files."""
    readings = pl.read_csv(cohort / "readings.csv.gz", infer_schema=False)
    readings.select(
        DisplayTime="time",
        GlucoseValue=pl.col("gl").replace("NA", "Low"),
        subjectId="id",
        InternalTime="time",
    ).write_csv("pbio.2005143.s010", separator="\t")
    with closing(sqlite3.connect("pbio.2005143.s014.db")) as database:
        pd.read_csv(cohort / "subjects.csv").rename(columns={"id": "userID"}).to_sql("clinical", database)


def follow(tutorial):
    """Run its code, check that each command prints what follows it, and return the report's text."""
    printed, names = "", {}
    for language, code in blocks(tutorial, "sh", "text", "python"):
        if language == "python":
            exec(compile(code, str(tutorial), "exec"), names)
        elif language == "sh":
            program, *arguments = shlex.split(code.replace("\\\n", " "))
            outcome = run(*arguments)
            assert (program, outcome.exit_code) == ("cutwise", 0), outcome.stderr
            printed = " ".join((outcome.stdout + outcome.stderr).split())
        else:
            for part in code.split("\n...\n"):
                assert " ".join(part.split()) in printed
    return text_of(Path("report.html").read_text(encoding="utf-8"))


@without_drawing()
def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_as_published(shared("cohorts/hall2018"))
    report = follow(TUTORIAL)
    for expected in ("each group (by diagnosis)", "A1C: linear models", "HDL: linear", "log(Trg): linear"):
        assert expected in report


@without_drawing()
def test_the_tutorial_on_nhanes_runs_and_prints_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("readings.csv.gz", "subjects.csv"):
        shutil.copy(shared(f"cohorts/nhanes2005/{name}"), name)
    report = follow(ROOT / "docs" / "tutorial-nhanes.md")
    for expected in ("214 analysed of 300; 86 excluded", "690.6 min a day", "0.004 to 0.42", "within strata"):
        assert expected in report


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
