"""cutwise joint, and its figure."""

import json

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import cutwise as cw
from cutwise import plots
from tests.analysis.joint.recordings import by_the_minute, counted, saved, study
from tests.support import run

STUDY = study(3, 288)
BOTH = ("--signals", "gl,heart_rate")


@pytest.fixture
def path(tmp_path):
    return saved(STUDY, tmp_path / "data" / "study.csv")


def test_json_has_the_signals_and_each_subjects_grid(path):
    content = json.loads(run("joint", path, *BOTH, "-k", "3,2", "--json").stdout)
    thresholds = {signal["name"]: signal["thresholds"] for signal in content["signals"]}
    for signal, k in zip(content["signals"], (3, 2), strict=True):
        alone = json.loads(run("fit", path, "--value", signal["name"], "-k", k, "--json").stdout)
        assert all(signal[key] == alone[key] for key in ("thresholds", "loss", "optimal", "unit"))
    assert [subject["id"] for subject in content["subjects"]] == ["p0", "p1", "p2"]
    assert_allclose([subject["time"] for subject in content["subjects"]], counted(STUDY, thresholds))


def test_the_table_and_the_figure_are_saved_even_among_the_inputs(path):
    table, figure = path.with_name("cells.csv"), path.with_name("grid.svg")
    for _ in range(2):
        outcome = run(
            "joint", path.parent, *BOTH, "-k", 6, "--fixed", "consensus", "-o", table, "--plot", figure
        )
        assert outcome.exit_code == 0, outcome.stderr
    found = cw.joint(STUDY, "gl,heart_rate", 6, fixed="consensus")
    assert pl.read_csv(table).equals(found.table)
    assert "<svg" in figure.read_text()
    assert "54, 70, 181, 251 mg/dL (fixed)" in outcome.stdout
    assert f"{found.mean_share[2, 1]:.1%}" in outcome.stdout


def test_options_and_paths_for_one_signal(path, tmp_path):
    pulse = by_the_minute(STUDY).rename({"id": "who", "heart_rate": "Value"})
    watch = saved(pl.concat([pulse, pulse.head(9).with_columns(Value=0.0)]), tmp_path / "watch.csv")
    own = (f"path={watch}", "id=who", "value=Value", "missing=0", "drop-repeats", "min-hours=1.5")
    flags = [word for option in own for word in ("--for", f"heart_rate:{option}")]
    flags += ["--fixed", "gl=100,140", "--fixed", "heart_rate=80", "--unit", "mg/dL,bpm", "--as", "percent"]
    content = json.loads(run("joint", path, *BOTH, *flags, "--json").stdout)
    expected = 100 * counted(STUDY, {"gl": (100, 140), "heart_rate": (80,)})
    assert_allclose([subject["time"] for subject in content["subjects"]], expected)
    assert [(s["unit"], s["combined_by"]) for s in content["signals"]] == [("mg/dL", None), ("bpm", "mean")]
    before = watch.read_bytes()
    assert "also an input" in run("joint", path, *BOTH, *flags, "-o", watch).stderr
    assert watch.read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-k", "auto"], "a total such as 5"),
        (["--fixed", "70,181"], "which signal"),
        (["--fixed", "gl=70", "--fixed", "gl=80"], "once for a signal"),
        (["--for", "missing=0"], "SIGNAL:OPTION=VALUE"),
        (["--for", "pulse:missing=0"], "but the signals are"),
        (["--for", "gl:min-days=x"], "whole number"),
        (["--for", "gl:drop-repeats=no"], "takes no value"),
        (["-o", "cells.png"], ".csv"),
    ],
)
def test_refusals(path, flags, message):
    outcome = run("joint", path, *BOTH, *flags)
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert message in outcome.stderr


def test_the_figure_draws_the_grid_and_each_signal_within_the_other():
    found = cw.joint(STUDY, "gl,heart_rate", fixed={"gl": [20, 100, 140], "heart_rate": [80]})
    grid, *within = plots.joint(found).axes
    shares = counted(STUDY, found.thresholds).mean(axis=0)
    assert_allclose(grid.collections[0].get_array(), shares)
    for axes, own in zip(within, (shares, shares.T), strict=True):
        drawn = np.array([[bar.get_width() for bar in bars] for bars in axes.containers]).T
        assert_allclose(drawn[0], own.sum(axis=0))
        assert_allclose(drawn[1:] * own.sum(axis=1, keepdims=True), own)
    assert "no time" in [text.get_text() for text in within[0].texts]
