import json
import shutil
import zipfile
from dataclasses import fields, is_dataclass, replace

import numpy as np
import polars as pl
import pytest

import cutwise as cw
from cutwise.cohort import tally_of
from cutwise.fitting.weighting import weighted
from tests.cohorts import glucose_like, write_long_table
from tests.support import ROOT, run

SAMPLES = ROOT / "tests/reading/samples"


def assert_same(ours, theirs):
    assert type(ours) is type(theirs)
    if is_dataclass(ours):
        for each in fields(ours):
            assert_same(getattr(ours, each.name), getattr(theirs, each.name))
    elif isinstance(ours, np.ndarray):
        np.testing.assert_array_equal(ours, theirs, strict=True)
    elif isinstance(ours, pl.DataFrame):
        assert (ours.schema, ours.equals(theirs)) == (theirs.schema, True)
    else:
        assert ours == theirs


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    table = write_long_table(tmp_path / "data/readings.csv", glucose_like(12, 40))
    table.write_text(table.read_text() + "s0,NA\nunworn,NA\n")
    assert run("pack", "data", "-o", "study.cutwise").exit_code == 0
    return tmp_path / "study.cutwise"


@pytest.mark.parametrize(
    "make",
    [
        lambda: cw.read(
            [SAMPLES / "dexcom_g6_mgdl.csv", SAMPLES / "libre_desktop_mmol.txt", ROOT / "README.md"]
        ),
        lambda: cw.read(SAMPLES / "actigraph_10s.agd", epoch=60),
        lambda: cw.read(
            SAMPLES / "iglu_long.csv", by="day", hours="22:00-21:00", time_weighted=True, min_hours=0
        ),
        lambda: cw.Cohort.from_arrays({'a "b"\n': [-0.1234567891, None], "北": [7e9]}),
        lambda: weighted(
            cw.Cohort.from_arrays([[1], [2], [3]]),
            subjects=pl.DataFrame({"id": [1, 2], "w": [0.5, 2]}),
            survey_weights="w",
        ),
    ],
    ids=["devices", "counts", "periods", "arrays", "survey"],
)
def test_every_field_comes_back(make, tmp_path):
    cohort = make()
    cohort.save(tmp_path / "any name")
    assert_same(cw.read(tmp_path / "any name"), cohort)


@pytest.mark.parametrize("command", [["inspect"], ["fit", "--unit", "mg/dl"], ["apply", "-t", "consensus"]])
def test_commands_give_the_same_results_and_notices(study, command):
    packed, original = (run(*command, path, "--json") for path in (study, "data"))
    assert (json.loads(packed.stdout), notices(packed)) == (json.loads(original.stdout), notices(original))
    assert notices(packed)


def test_format_version_1_opens():
    with pytest.warns(cw.CutwiseWarning, match="outside the hours"):
        cohort = cw.read(ROOT / "tests/data/cohort-format-1.cutwise")
    assert (cohort.unit, cohort.n_readings, cohort.sources) == ("mg/dL", 5, ("simulated.csv",))
    assert cw.time_in_ranges(cohort, [70], as_="minutes").rows() == [
        ("a", "first", 180, 180),
        ("a", "second", 0, 360),
        ("b", "first", 360, 0),
    ]
    assert cohort.left_out().select("id", "reason", "count").rows() == [
        ("b", "outside the hours 00:00-06:00", 1)
    ]
    assert cohort.inspect()["n"].to_list() == [2, 1, 2]
    result = cw.fit(cohort, 1)
    assert (result.hours, result.by, result.survey_weights) == ("00:00-06:00", "visit", "w")
    assert tally_of(cohort).weights.tolist() == [0.5, 0.5, 3]


def notices(outcome):
    return [line for line in outcome.stderr.splitlines() if line.startswith("Notice")]


@pytest.mark.parametrize(
    "option",
    [["--wear", "consensus"], ["--epoch", "60"], ["--unit", "mmol/L"], ["--drop-repeats"], ["--value", "gl"]],
)
def test_options_that_need_the_readings_are_refused(study, option):
    outcome = run("fit", study, *option)
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert f"pack them again with {option[0]}" in outcome.stderr


@pytest.mark.parametrize("other", ["copy.cutwise", "data"])
def test_it_is_joined_to_nothing(study, other):
    shutil.copy(study, "copy.cutwise")
    with pytest.raises(cw.CutwiseError, match="Give it alone, or pack all the original files together"):
        cw.read([study, other])


def test_among_the_readings_it_is_skipped_and_can_be_written_again(study):
    for _ in range(2):
        assert run("pack", "data", "-o", "data/study.cutwise").exit_code == 0
    with pytest.warns(cw.CutwiseWarning, match=r"Skipped data.study.cutwise \(a packed cohort"):
        assert cw.read("data").n_readings == cw.read(study).n_readings


def test_it_is_never_written_over_its_readings(study):
    with pytest.raises(cw.CutwiseError, match="also an input"):
        cw.read("data").save("data/readings.csv")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:20],
        lambda data: data[:-1],
        lambda data: b"X" + data[1:],
        lambda data: data.replace(b'"s11"', b'"s99"'),
    ],
)
def test_a_damaged_file_is_refused(study, damage):
    study.write_bytes(damage(study.read_bytes()))
    with pytest.raises(cw.CutwiseError, match=r"damaged or is not a packed cohort.*pack the readings again"):
        cw.read(study)


def test_a_file_that_was_unzipped_and_zipped_again_is_refused(study):
    with zipfile.ZipFile(study) as old, zipfile.ZipFile("again.zip", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
    with pytest.raises(cw.CutwiseError, match="changed after it was written"):
        cw.read("again.zip")


@pytest.mark.parametrize(
    "part",
    [
        {"codes": np.int32([0, 1, 9])},
        {"codes": np.int64([0, 1, 2])},
        {"ranks": np.array([2, 1, 1])},
        {"offsets": np.array([0, 3])},
        {"weights": np.array([1, -1.0])},
    ],
)
def test_counts_that_are_no_tally_are_refused(tmp_path, part):
    cohort = cw.Cohort.from_arrays([[1, 2], [3]])
    replace(cohort, _tally=replace(tally_of(cohort), **part)).save(tmp_path / "a.cutwise")
    with pytest.raises(cw.CutwiseError, match="parts do not agree"):
        cw.read(tmp_path / "a.cutwise")


def test_each_kind_of_file_names_its_command(study):
    assert "Give it to cutwise pool" in run("fit", ROOT / "tests/data/site-format-1.site").stderr
    assert "is a packed cohort, not a site's file" in run("pool", study).stderr
