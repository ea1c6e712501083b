import shlex
from functools import partial
from pathlib import Path

import polars as pl

import cutwise as cw
from cutwise.signals.ranges import format_thresholds
from cutwise.simulation import glucose
from tests.report.pages import text_of, without_drawing
from tests.support import run


def files():
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_the_demo_shows_a_fit_leaves_a_report_and_suggests_commands_that_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = run("demo")
    assert outcome.exit_code == 0, outcome.stderr
    first = files()
    assert set(first) == {f"cutwise-demo/{name}" for name in ("readings.csv", "subjects.csv", "report.html")}
    assert pl.read_csv("cutwise-demo/readings.csv").columns == ["id", "time", "gl"]
    assert {"id", "group", "hba1c"} <= set(pl.read_csv("cutwise-demo/subjects.csv").columns)
    assert outcome.stdout.startswith("These data are simulated")
    assert format_thresholds(cw.fit(cw.read("cutwise-demo/readings.csv")).thresholds) in outcome.stdout
    assert outcome.stdout.rstrip().endswith("report.html")
    assert "simulated" in text_of(first["cutwise-demo/report.html"].decode())
    commands = [
        shlex.split(line)[1:] for line in outcome.stdout.splitlines() if line.startswith("  cutwise ")
    ]
    assert [run(*command).exit_code for command in commands] == [0] * 6


@without_drawing()
def test_the_demo_overwrites_nothing_and_can_be_run_again(tmp_path, monkeypatch):
    monkeypatch.setattr(glucose, "simulate_glucose", partial(glucose.simulate_glucose, subjects=22, days=1))
    monkeypatch.chdir(tmp_path)
    own = {
        "cutwise-demo/subjects.csv": b"mine",
        "cutwise-demo-2": b"a file",
        "cutwise-demo-3/report.html": b"mine",
    }
    for name, content in own.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content)
    outcome = run("demo")
    assert "cutwise-demo-3" in outcome.stderr
    assert own.items() <= files().items()
    assert set(files()) - set(own) == {
        f"cutwise-demo-3/{name}" for name in ("readings.csv", "subjects.csv", "report-2.html")
    }
    first = files()
    assert (run("demo").stdout, files()) == (outcome.stdout, first)
