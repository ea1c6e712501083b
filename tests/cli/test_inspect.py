import json

import polars as pl

from tests.reading.files import SAMPLES, long_table, write
from tests.support import run

CLARITY, LIBRE = SAMPLES / "dexcom_g6_mgdl.csv", SAMPLES / "libre_desktop_mmol.txt"


def test_the_table_and_what_was_left_out():
    outcome = run("inspect", CLARITY)
    rows = [" ".join(line.split()) for line in outcome.stdout.splitlines()]
    assert "dexcom_g6_mgdl dexcom_clarity mg/dL 40 40 94.925 400 2 5 min 100% 2 3 13" in rows
    assert "dexcom_g6_mgdl calibration or meter value 1" in rows
    assert "5 reading(s) of Low or High" in outcome.stderr


def test_json():
    content = json.loads(run("inspect", SAMPLES / "iglu_long.csv", "--json").stdout)
    assert content["unit"] == "mg/dL"
    first = {"id": "007", "n": 15, "min": 120, "max": 151, "mean": 2060 / 15, "first": "2022-02-01T23:30:00"}
    assert first.items() <= content["subjects"][0].items()
    assert [(row["reason"], row["count"]) for row in content["left_out"]] == [("missing value", 1)] * 3


def test_values_are_shown_as_the_files_have_them():
    counts = [SAMPLES / "actigraph_10s.agd", SAMPLES / "actiwatch_light.AWD"]
    for paths, expected, notice in (
        ([CLARITY, LIBRE], [("mg/dL", None, 400), ("mmol/L", None, 11.9)], "whole mg/dL"),
        (counts, [("counts", 10, 684), ("counts", 30, 1099)], "--epoch 60"),
    ):
        outcome = run("inspect", *paths, "--json")
        subjects = json.loads(outcome.stdout)["subjects"]
        assert [(row["unit"], row["epoch_seconds"], row["max"]) for row in subjects] == expected
        assert notice in outcome.stderr


def test_flags_reach_the_reader():
    outcome = run("inspect", SAMPLES / "nhanes_paxraw.xpt", "--drop-flagged", "--epoch", 120, "--json")
    content = json.loads(outcome.stdout)
    assert (content["n_subjects"], content["n_readings"], content["epoch_seconds"]) == (2, 20, 120)


def test_a_saved_table_keeps_ids_as_text_and_never_replaces_an_input(tmp_path):
    path = write(tmp_path / "data" / "a.csv", long_table({"=1+1": [100, 110]}))
    assert run("inspect", path, "-o", tmp_path / "out.csv").exit_code == 0
    assert pl.read_csv(tmp_path / "out.csv").select("id", "n").rows() == [("'=1+1", 2)]
    assert "also an input" in run("inspect", path.parent, "-o", path).stderr


def test_an_error_has_no_traceback():
    outcome = run("inspect", SAMPLES / "carelink_pump_only.csv")
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert outcome.stderr.startswith("Error: Cannot read")
