import json
import os
import subprocess
import sys
import time

import polars as pl
import pytest

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.cli import terminal
from cutwise.runtime import progress
from tests.cohorts import glucose_like, write_long_table
from tests.support import run, shared

SAMPLES = glucose_like(24)


@pytest.fixture
def table(tmp_path):
    return write_long_table(tmp_path / "readings.csv", SAMPLES)


def as_json(*arguments):
    outcome = run(*arguments, "--json")
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout)


def test_fit_on_a_public_cohort():
    shown = run("fit", shared("cohorts/weinstock2016/readings.csv.gz"), "-k", 4).stdout
    assert "Thresholds: 95, 170, 241, 309 mg/dL" in shown
    assert "L1 loss: 44.1346, proved optimal" in shown
    assert "95-169" in shown
    assert "Consensus (54, 70, 181, 251)" in shown


def test_fit_gives_what_the_library_does_and_the_consensus_beside_it(table):
    found = as_json("fit", table, "-k", 3, "--fixed", "70", "--loss", "l2", "--candidates", "80:250:2.5")
    candidates = [80 + 2.5 * step for step in range(69)]
    expected = cw.fit(cw.Cohort.from_arrays(SAMPLES), 3, fixed=[70], loss="L2", candidates=candidates)
    assert (tuple(found["thresholds"]), found["loss"]) == (expected.thresholds, pytest.approx(expected.loss))
    assert (found["unit"], found["n_subjects"], found["n_readings"]) == ("mg/dL", 24, sum(map(len, SAMPLES)))
    consensus = Baseline(SAMPLES, "L2").loss([54, 70, 181, 251])
    assert found["reference"]["reduction"] == pytest.approx(1 - expected.loss / consensus)
    assert found["ranges"][0]["mean_time"] == pytest.approx(sum((s < 70).mean() for s in SAMPLES) / 24)


def test_a_saved_result_is_scored_and_applied(table, tmp_path):
    saved, times = tmp_path / "result.json", tmp_path / "times.csv"
    fitted = as_json("fit", table, "-k", 2, "--loss", "L2", "-o", saved)
    assert as_json("evaluate", table, "--thresholds", saved)["loss"] == fitted["loss"]
    assert run("apply", table, "--thresholds", saved, "-o", times).exit_code == 0
    written = pl.read_csv(times)
    lowest = dict(written.select(written.columns[:2]).iter_rows())
    assert lowest == {f"s{at}": (s < fitted["thresholds"][0]).mean() for at, s in enumerate(SAMPLES)}
    assert run("apply", table, "--thresholds", saved).stdout == times.read_text()


@pytest.mark.parametrize("thresholds", ["consensus2", "181, 70"])
def test_evaluate_takes_a_preset_or_a_list(table, thresholds):
    found = as_json("evaluate", table, "--thresholds", thresholds, "-p", 1)
    assert found["thresholds"] == [70, 181]
    assert found["loss"] == pytest.approx(Baseline(SAMPLES, p=1).loss([70, 181]))


def test_evolution_takes_its_settings(table):
    outcome = run("fit", table, "--method", "de", "--generations", 1, "--mutation", "0.4,0.9", "--json")
    assert json.loads(outcome.stdout)["settings"]["evolution"]["mutation"] == [0.4, 0.9]
    assert "Notice: Differential evolution did not converge" in outcome.stderr


def test_scree_and_auto_agree(table, tmp_path):
    found = as_json("scree", table, "--plot", tmp_path / "scree.svg")
    assert as_json("fit", table, "-k", "auto")["thresholds"] == found["fits"][found["elbow"]]["thresholds"]
    assert "<- elbow" in run("scree", table).stdout
    assert "<svg" in (tmp_path / "scree.svg").read_text()


def test_bootstrap_shows_and_saves_the_librarys_numbers(table, tmp_path):
    options = ("-k", 3, "--fixed", 70, "--resamples", 40)
    expected = cw.bootstrap(cw.Cohort.from_arrays(SAMPLES), 3, fixed=[70], resamples=40)
    found = as_json("bootstrap", table, *options, "-o", tmp_path / "all.csv", "--plot", tmp_path / "all.png")
    assert found["intervals"] == [list(pair) for pair in expected.intervals]
    assert pl.read_csv(tmp_path / "all.csv").drop("resample").to_numpy().tolist() == expected.samples.tolist()
    assert (tmp_path / "all.png").read_bytes().startswith(b"\x89PNG")
    assert "{:g} to {:g}".format(*expected.intervals[1]) in run("bootstrap", table, *options).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "-k", "four"], "whole number or auto"),
        (["fit", "-k", 1, "--fixed", "70,181"], "fewer than the 2 fixed"),
        (["fit", "--fixed", "70;181"], "not a list of numbers"),
        (["fit", "--candidates", "9:1:1"], "FIRST:LAST:STEP"),
        (["fit", "-o", "absent/result.json"], "does not exist"),
        (["evaluate", "--thresholds", "absent.json"], "Cannot open absent.json"),
        (["apply", "--thresholds", "70,70"], "repeated"),
        (["apply", "--thresholds", "70", "-o", "times.doc"], ".csv, .tsv or .parquet"),
        (["apply", "--thresholds", "70", "-o", "readings.csv"], "also an input"),
        (["scree", "--plot", "scree.gif"], ".png, .svg or .pdf"),
    ],
)
def test_bad_input_ends_with_a_message_and_writes_nothing(table, monkeypatch, arguments, message):
    monkeypatch.chdir(table.parent)
    before = table.read_bytes()
    outcome = run(*arguments, table)
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert message in outcome.stderr
    assert (os.listdir(), table.read_bytes()) == (["readings.csv"], before)


def test_help_imports_nothing_heavy():
    traced = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cutwise", "fit", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in traced.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "polars", "numba", "scipy", "matplotlib"}
    assert "differences" in traced.stdout


def test_long_work_shows_progress_on_standard_error(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0)
    shown = ""
    with terminal.showing_progress(), progress.task("Counting", 4) as task:
        task.advance()
        for _ in range(600):
            time.sleep(0.05)
            if shown := capsys.readouterr().err:
                break
    assert shown.startswith("Counting... 25%")
