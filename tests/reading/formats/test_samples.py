"""Every sample and every published file gives what was worked out for it without cutwise."""

import json
import re
from datetime import datetime

import numpy as np
import pytest

import cutwise as cw
from tests.reading.files import SAMPLES, lost, readings, said
from tests.support import real_samples, shared

EXPECTED = json.loads((SAMPLES / "expected.json").read_text(encoding="utf-8"))
REFUSALS = {
    "carelink_pump_only.csv": "carelink_pump_only.csv: It holds no sensor glucose readings",
    "long_mixed_units.csv": "B look like mmol/L, and those of A, C like mg/dL",
    "actilife_raw_30hz.csv": "raw 30 Hz acceleration in g, not epoch counts. Export epoch data",
}
EPOCHS = {"actilife_epoch": 15, "actigraph": 10, "actiwatch": 30, "nhanes": 60}


def figures(values):
    return {"n": len(values), "min": min(values), "max": max(values), "sum": pytest.approx(sum(values))}


def first_time(text):
    return text and datetime.fromisoformat(text.removesuffix("Z"))


@pytest.mark.parametrize("name", [name for name, entry in EXPECTED.items() if "error" not in entry])
@pytest.mark.parametrize("is_forced", [False, True])
def test_a_sample_under_any_name(name, is_forced, tmp_path):
    entry = EXPECTED[name]
    (tmp_path / "file").write_bytes((SAMPLES / name).read_bytes())
    cohort = cw.read(tmp_path / "file", format=entry["format"] if is_forced else None)
    found = {subject: figures(values) for subject, values in readings(cohort).items()}
    assert ({"*": found[cohort.ids[0]]} if len(found) == 1 else found) == entry["subjects"]
    assert cohort.unit == entry["unit"]
    assert cohort.epoch_seconds == next(
        (epoch for kind, epoch in EPOCHS.items() if name.startswith(kind)), None
    )
    assert set(cohort.inspect()["format"]) == {entry["format"]}
    assert cohort.inspect()["first"].min() == first_time(entry["first_time"])


def test_every_sample_with_an_error_is_covered():
    errors = {name for name, entry in EXPECTED.items() if "error" in entry}
    assert errors == {*REFUSALS, "libreview_ambiguous_dates.csv"}


@pytest.mark.parametrize("name", REFUSALS)
def test_a_sample_that_is_refused(name):
    with pytest.raises(cw.CutwiseError, match=REFUSALS[name]):
        cw.read(SAMPLES / name)


def test_ambiguous_dates_matter_only_where_dates_are_used():
    path = SAMPLES / "libreview_ambiguous_dates.csv"
    with pytest.warns(cw.CutwiseWarning, match="ambiguous: '04-03-2024 08:10'.*--date-order"):
        cohort = cw.read(path)
    assert (cohort.n_readings, sum(*readings(cohort).values())) == (24, 2645)
    assert cohort.inspect()["first"][0] is None
    with pytest.raises(cw.CutwiseError, match="--date-order"):
        cw.read(path, wear="consensus")
    assert cw.read(path, date_order="mdy").inspect()["first"][0] == datetime(2024, 4, 3, 8, 10)
    assert cw.read(path, date_order="dmy").inspect()["first"][0] == datetime(2024, 3, 4, 8, 10)


def test_published_files():
    notes = shared("formats/real/SOURCES.md")
    table = re.findall(
        r"^\| `(\S+)` \| ([^|]+) \| (\d+) \| (\S+) \| (\S+) \| (\S+) \| (\S+) \|", notes.read_text(), re.M
    )
    assert len(table) == len(list(notes.parent.iterdir())) - 1
    for name, unit, n, least, most, total, first in table:
        cohort = cw.read(notes.parent / name)
        expected = {"n": int(n), "min": float(least), "max": float(most), "sum": float(total)}
        assert figures(*readings(cohort).values()) == expected, name
        assert cohort.unit + (f" / {cohort.epoch_seconds:g} s" if cohort.epoch_seconds else "") == unit
        assert cohort.inspect()["first"][0] == first_time(first)


@pytest.mark.parametrize("name", ["colas2019", "hall2018", "t1d_uom", "weinstock2016"])
def test_public_cohorts_from_their_folders(name):
    cohort = cw.read(shared(f"cohorts/{name}"))
    for found, expected in zip(readings(cohort).values(), real_samples(name), strict=True):
        np.testing.assert_allclose(found, np.sort(expected), rtol=1e-12)
    assert cohort.unit == ("mmol/L" if name == "t1d_uom" else "mg/dL")
    assert lost(cohort).get("missing value", 0) == (9 if name == "hall2018" else 0)
    assert said(cohort, "subjects.csv (a table with one row for each subject)")
    assert said(cohort, "--drop-repeats") == (name == "t1d_uom")


def test_a_cohort_in_mmol_is_fitted_in_mmol():
    cohort = cw.read(shared("cohorts/t1d_uom/readings.csv.gz"))
    result = cw.fit(cohort, k=2)
    assert result.unit == "mmol/L"
    assert 3 < result.thresholds[0] < result.thresholds[1] < 28
    assert cw.evaluate(cohort, "consensus") == cw.evaluate(cohort, [3.0, 3.9, 10.1, 14.0])


def test_two_public_cohorts_share_ids():
    paths = [shared(f"cohorts/{name}/readings.csv.gz") for name in ("colas2019", "weinstock2016")]
    with pytest.raises(cw.CutwiseError, match=r"--same-id merge.*--same-id separate"):
        cw.read(paths)
    cohort = cw.read(paths, same_id="separate")
    assert (cohort.n_subjects, cohort.ids[0], cohort.ids[208]) == (408, "colas2019/1", "weinstock2016/199")
