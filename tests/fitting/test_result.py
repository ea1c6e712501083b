import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import cutwise as cw
from tests.cohorts import glucose_like
from tests.support import ROOT


@pytest.fixture(scope="module")
def cohort():
    return cw.Cohort.from_arrays(glucose_like(12), unit="mg/dL")


@pytest.mark.parametrize(
    "options",
    [{}, {"k": 0}, {"method": "de", "k": 1}, {"method": "ss", "fixed": [70], "candidates": range(99)}],
)
def test_a_result_comes_back_whole(cohort, tmp_path, options):
    result = cw.fit(cohort, **options)
    result.save(tmp_path / "result.json")
    assert cw.load(tmp_path / "result.json") == result


def test_format_version_1_opens():
    result = cw.load(ROOT / "tests/data/result-format-1.json")
    assert (result.thresholds, result.fixed, result.unit) == ((70, 100, 160), (70,), "mg/dL")
    assert (result.loss_name, result.method, result.p, result.grid) == ("L2", "ss", 2, 200)
    assert (result.candidates, len(result.path), result.n_subjects) == ((100, 120, 160), 2, 12)


def test_a_plain_result_is_still_saved_as_version_1():
    kept = ROOT / "tests/data/result-format-1.json"
    assert cw.load(kept).to_dict() == json.loads(kept.read_text())


@pytest.mark.parametrize(
    "setting",
    [
        {"hours": "22:00-06:00"},
        {"by": "day"},
        {"time_weighted": True},
        {"survey_weights": "w"},
        {"supervision": {"outcome": "y", "intervals": [[1, 2]]}},
    ],
)
def test_what_version_1_would_ignore_makes_version_2(cohort, tmp_path, setting):
    result = replace(cw.fit(cohort, 1), **setting)
    result.save(tmp_path / "result.json")
    assert (result.to_dict()["format_version"], cw.load(tmp_path / "result.json")) == (2, result)


def test_format_version_2_opens():
    result = cw.load(ROOT / "tests/data/result-format-2.json")
    assert (result.thresholds, result.hours, result.by) == ((70, 100, 160), "22:00-06:00", "visit")
    assert (result.time_weighted, result.survey_weights, result.strata, result.clusters) == (
        True,
        "w",
        "s",
        "c",
    )
    assert result.supervision == {"outcome": "HbA1c"}


# The simulated readings that the pickles of the first release were fitted to.
PICKLED_SAMPLES = [np.rint(np.geomspace(50 + 10 * at, 160 + 40 * at, 60)) for at in range(6)]


@pytest.mark.filterwarnings("error::cutwise.errors.CutwiseWarning")
def test_a_result_pickled_by_the_first_release_works(tmp_path):
    result = pickle.loads((ROOT / "tests/data/result-1.pickle").read_bytes())
    cohort = cw.Cohort.from_arrays(PICKLED_SAMPLES, unit="mg/dL")
    assert (result.thresholds, result.hours, result.supervision) == ((70, 115, 170), None, None)
    assert cw.evaluate(cohort, result) == pytest.approx(26.077903227792003)
    result.save(tmp_path / "result.json")
    assert {cw.load(tmp_path / "result.json")} == {result}


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_a_transformer_pickled_by_the_first_release_works():
    transformer = pickle.loads((ROOT / "tests/data/transformer-1.pickle").read_bytes())
    expected = [np.histogram(sample, [0, 123, 212, 999])[0] / 60 for sample in PICKLED_SAMPLES]
    for X in (PICKLED_SAMPLES, cw.Cohort.from_arrays(PICKLED_SAMPLES, unit="mg/dL")):
        assert transformer.transform(X) == pytest.approx(np.array(expected))
    assert transformer.fit(PICKLED_SAMPLES).thresholds_.tolist() == [123, 212]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "newer cutwise.*Upgrade"),
        ({"format_version": 2}, "hours is missing"),
        ({"format": "other"}, "not a cutwise result"),
        ({"thresholds": [181, 70, 1, 2]}, "thresholds is missing or invalid"),
        ({"thresholds": ["70", 80, 90, 100]}, "thresholds is missing or invalid"),
        ({"thresholds": [70]}, "do not agree"),
        ({"loss": float("nan")}, "loss is missing or invalid"),
        ({"unit": 5}, "unit is missing or invalid"),
        ({"settings": None}, "settings is missing"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(cohort, tmp_path, change, message):
    (tmp_path / "result.json").write_text(json.dumps(cw.fit(cohort).to_dict() | change))
    with pytest.raises(cw.CutwiseError, match=message):
        cw.load(tmp_path / "result.json")


@pytest.mark.parametrize(
    "content", [b"", b'{"format": "cutw', b"\xff\x00\x01", b"[" * 100_000, b"[1]"], ids=len
)
def test_what_is_no_result_is_refused(tmp_path, content):
    (tmp_path / "result.json").write_bytes(content)
    with pytest.raises(cw.CutwiseError, match="Fit and save it again"):
        cw.load(tmp_path / "result.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_result_saved_again_on_windows_opens(cohort, tmp_path, encoding):
    result = cw.fit(cohort)
    (tmp_path / "result.json").write_text(json.dumps(result.to_dict(), indent=1), encoding, newline="\r\n")
    assert cw.load(tmp_path / "result.json") == result


@pytest.mark.parametrize("unit", ["mmol/L", None])
def test_another_unit_is_refused_with_the_nearest_thresholds(cohort, unit):
    other = cw.Cohort.from_arrays([[3.5, 5.6, 7.8, 12.0]], unit=unit)
    with pytest.raises(cw.CutwiseError, match=r"in mg/dL, but the readings are in mmol/L.*3\.9, 10\.1"):
        cw.time_in_ranges(other, cw.fit(cohort, 2, fixed=[70, 181]))


def test_another_epoch_is_refused():
    minutes, quarters = (
        cw.Cohort.from_arrays([[0, 9, 500]], unit="counts", epoch_seconds=s) for s in (60, 15)
    )
    with pytest.raises(cw.CutwiseError, match=r"counts/min, but the readings are in counts/15 s"):
        cw.evaluate(quarters, cw.fit(minutes, 1))
