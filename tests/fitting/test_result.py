import json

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


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "newer cutwise.*Upgrade"),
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
