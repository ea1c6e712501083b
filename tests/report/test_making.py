"""cw.report, and the command as its caller."""

import inspect
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import cutwise as cw
from cutwise.cli.app import app
from tests.analysis import small_study
from tests.report.pages import command_of, make, text_of, without_drawing
from tests.support import run

BRIEF = {"k": 2, "resamples": 0, "max_k": 0}


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_study.write(Path(), count=12)
    with without_drawing():
        yield


def test_python_gives_the_page_of_the_command_and_code_that_repeats_it():
    study = {"subjects": Path("subjects.csv"), "group": "group", "thresholds": [[70, 141]]}
    made = cw.report("readings.csv", "a.html", round_to=2, **study, **BRIEF)
    flags = "--round-to 2 --subjects subjects.csv --group group -t 70,141 -k 2 --resamples 0 --max-k 0"
    page = make("readings.csv", *flags.split())
    assert Path("a.html").read_text(encoding="utf-8") == made.html
    assert text_of(made.html, without="pre") == text_of(page, without="pre")
    assert made.result == cw.fit(cw.read("readings.csv", round_to=2), k=2)
    assert command_of(made.html).startswith("cw.report(cw.read('readings.csv', round_to=2), output='a.html'")
    assert text_of(eval(command_of(made.html)).html, without="pre") == text_of(page, without="pre")


def test_nothing_is_written_unless_asked_for():
    before = set(Path().iterdir())
    made = cw.report(small_study.cohort(), subjects=small_study.subjects(), outcomes="hba1c", **BRIEF)
    assert set(Path().iterdir()) == before
    assert "cw.report(cohort, k=2, subjects=SUBJECTS, outcomes='hba1c'" in command_of(made.html)
    pickle.loads(pickle.dumps(made)).save("later.html")
    assert Path("later.html").read_text(encoding="utf-8") == made.html


def test_the_page_has_the_notices_that_the_caller_ignores():
    made = cw.report(cw.read("readings.csv"), subjects="subjects.csv", **BRIEF)
    for expected in ("The table of subjects is not used", "14 days"):
        assert text_of(made.html).count(expected) == 1


def test_json_says_where_the_page_is_and_what_was_found():
    outcome = run("report", "readings.csv", "-k", 2, "--resamples", 40, "--max-k", 0, "--json")
    found, spread = json.loads(outcome.stdout), cw.bootstrap(cw.read("readings.csv"), k=2, resamples=40)
    assert (found["output"], found["figures"], found["elbow"]) == ("report.html", [], None)
    assert found["result"] == spread.result.to_dict()
    assert found["thresholds"] == list(spread.thresholds)
    assert found["intervals"] == list(map(list, spread.intervals))
    assert found["finding"] in text_of(Path("report.html").read_text(encoding="utf-8"))


def test_report_takes_every_option_of_compare_and_python_every_option_of_the_command():
    commands = typer.main.get_command(app).commands
    ours, theirs = ({each.name for each in commands[name].params} for name in ("report", "compare"))
    assert theirs - ours == {"tables"}
    keywords, reading = inspect.signature(cw.report).parameters, inspect.signature(cw.read).parameters
    assert ours - {*keywords, *reading} == {"as_json", "scheduler"}
    for name, parameter in inspect.signature(cw.compare).parameters.items():
        assert keywords[name].default == parameter.default


@pytest.mark.parametrize("first", ["import cutwise.report.wording", "from cutwise import report"])
def test_report_is_the_function_whatever_was_imported_first(first):
    code = f"""{first}
import pickle, cutwise as cw
from cutwise.report import tables
from cutwise import plots
assert pickle.loads(pickle.dumps(cw.report)) is cw.report and cw.report.__name__ == "report"
assert cw.plots is plots and pickle.loads(pickle.dumps(tables.Table)) is tables.Table"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr == ""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "mg/dL"}, "has been read already"),
        ({"output": "page.pdf"}, "end its name in .html"),
        ({"figure_format": "doc"}, "png, svg, pdf"),
        ({"resamples": -1}, "resamples must be"),
        ({"max_k": "many"}, "max_k must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(cw.CutwiseError, match=message):
        cw.report(small_study.cohort(), **BRIEF | options)


def test_an_input_is_not_written_over_and_a_frame_is_no_cohort():
    Path("readings.csv").rename("readings.html")
    before = Path("readings.html").read_bytes()
    with pytest.raises(cw.CutwiseError, match="an input"):
        cw.report(cw.read("readings.html"), "readings.html", **BRIEF)
    assert Path("readings.html").read_bytes() == before
    with pytest.raises(cw.CutwiseError, match="from_frame"):
        cw.report(small_study.frames()[0])
