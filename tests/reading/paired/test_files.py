"""Two signals in the files that studies have."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest
import xlsxwriter
from numpy.testing import assert_allclose

import cutwise as cw
from cutwise.reading.sources import size_limits
from tests.analysis.joint.recordings import by_the_minute, counted, lost, saved, study

STUDY = study(3, 288)
GIVEN = {"gl": (100.0, 140.0), "heart_rate": (70.0, 85.0)}
EXPECTED = counted(STUDY, GIVEN)
PEOPLE = {part["id"][0]: part for part in STUDY.partition_by("id")}


def joint(data, **options):
    return cw.joint(data, list(GIVEN), fixed=GIVEN, **options)


def check(found):
    assert found.table["id"].to_list() == list(PEOPLE)
    assert_allclose(found.time, EXPECTED)
    assert "Skipped" not in " ".join(found.notices)
    assert "--value" not in " ".join(found.notices)


def clarity(table, path):
    columns = {
        "Index": pl.int_range(1, pl.len() + 1),
        "Timestamp (YYYY-MM-DDThh:mm:ss)": pl.col("time").dt.to_string("%FT%T"),
        "Event Type": pl.lit("EGV"),
        "Event Subtype": pl.lit(""),
        "Glucose Value (mg/dL)": pl.col("gl").cast(pl.Int64),
    }
    return saved(table.select(**columns), path)


@pytest.mark.parametrize("options", [{}, {"id_from": "folder"}])
def test_a_folder_for_each_person(tmp_path, options):
    for name, own in PEOPLE.items():
        saved(own.select("time", "gl"), tmp_path / name / "glucose.csv")
        saved(by_the_minute(own).drop("id"), tmp_path / name / "heart_rate.csv")
    check(joint(tmp_path, **options))


def test_ids_inside_the_names_of_files(tmp_path):
    for name, own in PEOPLE.items():
        for signal, suffix in (("gl", "glucose"), ("heart_rate", "pulse")):
            saved(own.select("time", signal), tmp_path / f"{name}_{suffix}.csv")
    with pytest.raises(cw.CutwiseError, match="--id-pattern") as refusal:
        joint(tmp_path)
    check(joint(tmp_path, id_pattern=str(refusal.value).split("'")[-2]))


def test_tables_of_a_third_signal_are_passed_over_with_a_notice(tmp_path):
    for name, own in PEOPLE.items():
        for signal in ("gl", "heart_rate", "steps"):
            saved(own.select("time", signal), tmp_path / name / f"{signal}.csv")
    found = joint(tmp_path)
    assert_allclose(found.time, EXPECTED)
    assert "steps.csv" in " ".join(found.notices)


def test_device_exports_beside_tables_in_a_folder_for_each_signal_and_in_an_archive(tmp_path):
    for name, own in PEOPLE.items():
        clarity(own, tmp_path / "study" / "sensor" / f"{name}.csv")
        saved(by_the_minute(own).drop("id"), tmp_path / "study" / "watch" / f"{name}.csv")
    check(joint(tmp_path / "study"))
    check(joint(shutil.make_archive(tmp_path / "all", "zip", tmp_path / "study")))
    with ThreadPoolExecutor(2) as executor:
        check(joint(iter(sorted((tmp_path / "study").glob("*/*.csv"))), executor=executor))
    with pytest.raises(cw.CutwiseError, match="an export of glucose, and not of 'heart_rate'"):
        joint(tmp_path / "study" / "sensor")
    with pytest.raises(cw.CutwiseError, match="would count as both gl and cgm"):
        cw.joint(tmp_path / "study" / "sensor", "gl,cgm")


def test_an_export_with_a_column_added(tmp_path):
    for name, own in PEOPLE.items():
        path = clarity(own, tmp_path / f"{name}.csv")
        saved(pl.read_csv(path).with_columns(own["heart_rate"]), path)
    assert_allclose(joint(tmp_path).time, EXPECTED)


@pytest.mark.parametrize("name", ["heart_rate", "steps"])
def test_fitbit_files_beside_an_export(tmp_path, name):
    for person, own in PEOPLE.items():
        clarity(own, tmp_path / person / "sensor.csv")
        for signal in ("heart_rate", "steps"):
            records = [
                {
                    "dateTime": f"{time:%m/%d/%y %H:%M:%S}",
                    "value": str(int(value)) if signal == "steps" else {"bpm": int(value), "confidence": 2},
                }
                for _, time, value in by_the_minute(own, signal).rows()
            ]
            (tmp_path / person / f"{signal}-2024-03-14.json").write_text(json.dumps(records))
    found = cw.joint(tmp_path, ["gl", name])
    assert found.table["id"].to_list() == list(PEOPLE)
    assert_allclose(found.time, counted(STUDY, found.thresholds))


def test_both_signals_in_apple_health(tmp_path):
    kinds = {
        "gl": ("BloodGlucose", "mg/dL"),
        "heart_rate": ("HeartRate", "count/min"),
        "steps": ("StepCount", "count"),
    }
    for person, own in PEOPLE.items():
        records = [
            f'<Record type="HKQuantityTypeIdentifier{kind}" sourceName="app" unit="{unit}" '
            f'startDate="{time} +0100" endDate="{time} +0100" value="{value:g}"/>'
            for name, (kind, unit) in kinds.items()
            for time, value in own.select("time", name).rows()
        ]
        (tmp_path / f"{person}.xml").write_text(
            f'<?xml version="1.0"?>\n<HealthData>{"".join(records)}</HealthData>'
        )
    check(joint(tmp_path))
    with pytest.raises(cw.CutwiseError, match="span any length of time"):
        cw.joint(tmp_path, "gl,steps")


def test_a_sheet_for_each_signal(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "study.xlsx") as book:
        for name in GIVEN:
            STUDY.select("id", "time", name).write_excel(book, name)
    check(joint(tmp_path / "study.xlsx"))


def test_signals_in_rows_of_one_table_and_steps_that_do_not_say_so(tmp_path):
    minutes = by_the_minute(STUDY, "steps")
    parts = [t.select("id", "time", kind=pl.lit(n), value=n) for t, n in ((STUDY, "gl"), (minutes, "steps"))]
    path = saved(pl.concat(parts), tmp_path / "rows.csv")
    found = cw.joint(
        path,
        "gl,steps",
        value={"gl": "value", "steps": "value"},
        where={"gl": "kind=gl", "steps": "kind=steps"},
    )
    assert_allclose(found.time, counted(STUDY, found.thresholds))


def test_large_tables_in_any_order_of_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "BLOCK_BYTES", 2**14)
    monkeypatch.setattr(size_limits, "BATCH_ROWS", 500)
    glucose, pulse = STUDY.select("id", "time", "gl"), by_the_minute(STUDY).sort("time", "id")
    check(joint([saved(glucose, tmp_path / "a.csv"), saved(pulse, tmp_path / "b.csv")]))
    check(joint({"gl": glucose.lazy(), "heart_rate": pulse}))


def test_a_persons_empty_column_is_a_subject_with_one_signal_but_a_bad_cell_is_an_error(tmp_path):
    for name, own in PEOPLE.items():
        saved(own.drop("id"), tmp_path / f"{name}.csv")
    saved(PEOPLE["p0"].drop("id").with_columns(heart_rate=None), tmp_path / "p3.csv")
    found = joint(tmp_path)
    check(found)
    assert lost(found, "gl") == {"reading of a subject with no heart_rate": 288}
    saved(PEOPLE["p0"].drop("id").with_columns(heart_rate=pl.lit("7x")), tmp_path / "p3.csv")
    with pytest.raises(cw.CutwiseError, match=r"(?s)signal heart_rate.*p3\.csv.*7x"):
        joint(tmp_path)


def test_a_misspelt_signal_is_named_and_a_packed_cohort_refused(tmp_path):
    path = saved(STUDY, tmp_path / "study.csv")
    with pytest.raises(cw.CutwiseError, match="Did you mean 'heart_rate'"):
        cw.joint(path, "gl,hart_rate")
    cw.read(path).save(tmp_path / "study.cutwise")
    with pytest.raises(cw.CutwiseError, match="not the times"):
        joint(tmp_path / "study.cutwise")


def test_glucose_in_two_units_is_paired_in_one(tmp_path):
    in_mmol = (pl.col("gl") / 18.01559).round(1)
    is_mmol = pl.col("id") == "p1"
    table = STUDY.with_columns(
        gl=pl.when(is_mmol).then(in_mmol).otherwise("gl"),
        unit=pl.when(is_mmol).then(pl.lit("mmol/L")).otherwise(pl.lit("mg/dL")),
    )
    found = joint({"gl": saved(table, tmp_path / "a.csv"), "heart_rate": STUDY}, unit="bpm")
    converted = STUDY.with_columns(gl=pl.when(is_mmol).then((in_mmol * 18.01559).round()).otherwise("gl"))
    assert_allclose(found.time, counted(converted, GIVEN))
    assert [result.unit for result in found.results.values()] == ["mg/dL", "bpm"]


def test_an_option_goes_to_the_signal_that_it_suits():
    is_early = pl.col("time").dt.hour() < 12
    table = STUDY.filter((pl.col("id") != "p1") | (pl.col("time").dt.hour() % 2 == 0))
    assert joint(table, wear="consensus", min_days=1).table["id"].to_list() == ["p0", "p2"]
    counts = by_the_minute(STUDY, "steps").select("id", "time", counts=(pl.col("steps") + 100) * ~is_early)
    worn = cw.joint({"gl": STUDY, "counts": counts}, wear="choi", min_days=1)
    afternoon = STUDY.filter(~is_early).with_columns(counts=pl.col("steps") + 500)
    assert_allclose(worn.time, counted(afternoon, worn.thresholds))
    coded = STUDY.with_columns(pl.col("heart_rate") * ~is_early)
    found = cw.joint(coded, "steps,heart_rate", missing={"heart_rate": 0})
    assert_allclose(found.time, counted(afternoon, found.thresholds))
