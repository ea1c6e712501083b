"""Exports of several files, sheets or signals, and what the cases do not show of each."""

import csv
import json
import re
import shutil
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import cutwise as cw
from tests.reading.files import CASES, SAMPLES, START, as_text, lost, only, readings, said, stamps, write


def entries(values, seconds=300, **more):
    return [
        {"type": "sgv", "sgv": x, "date": 1725767112000 + 1000 * seconds * n, **more}
        for n, x in enumerate(values)
    ]


@pytest.fixture
def read(tmp_path):
    return lambda content, name="a.csv", **options: cw.read(write(tmp_path / name, content), **options)


@pytest.mark.parametrize("delay", [40, 75])
def test_nightscout_copies_from_one_device(delay, read):
    first = entries(range(100, 130), device="a")
    copies = [entry | {"date": entry["date"] + 1000 * delay} for entry in first[::2]]
    assert only(read(json.dumps(first + copies))) == list(range(100, 130))


def test_a_sensor_that_reads_every_minute_has_no_copies(read):
    kept = [entry for step, entry in enumerate(entries([100] * 300, 60)) if step % 50 not in (10, 11, 14, 15)]
    assert read(json.dumps(kept)).n_readings == len(kept)


def test_nightscout_in_mmol(read):
    cohort = read(json.dumps(entries([5.5, 6, 10.2, 3.9, 12])))
    assert (cohort.unit, only(cohort)) == ("mmol/L", [3.9, 5.5, 6, 10.2, 12])
    assert only(read(json.dumps(entries([5, 100, 10, 120.5])))) == [100, 120.5]


def test_nightscout_knows_the_wearers_clock(read):
    assert read(json.dumps(entries([100, 110], utcOffset=600)), hours="13:00-14:00").n_readings == 2


def test_glooko_files_of_two_people_in_one_folder(tmp_path):
    shutil.copy(CASES / "glucose/clinic/P01/cgm_data_1.csv", tmp_path)
    shutil.copy(CASES / "glucose/clinic/P02/cgm_data_1.csv", tmp_path / "cgm_data_2.csv")
    with pytest.raises(cw.CutwiseError, match="different people"):
        cw.read(tmp_path)


@pytest.mark.parametrize(
    "name",
    [
        "glucose/single/cgm_data_1.csv",
        "glucose/CSV_timeline_01.csv",
        "glucose/cleaned_01.csv",
        "activity/sleep_study_T01.csv",
        "activity/list_export_T0042.csv",
        "activity/1000001_90004_0_0.csv",
    ],
)
def test_two_exports_in_one_file(name, read):
    with pytest.raises(cw.CutwiseError, match="a second export begins") as refusal:
        read((CASES / name).read_text(encoding="utf-8-sig") * 2)
    assert "Nobodyson" not in str(refusal.value)


def test_ohio_training_and_testing_are_one_person(tmp_path):
    text = (CASES / "glucose/901-ws-training.xml").read_text()
    write(tmp_path / "train/901-ws-training.xml", text)
    write(tmp_path / "test/901-ws-testing.xml", text.replace("27-09", "28-09"))
    assert cw.read(tmp_path).inspect().select("id", "n").rows() == [("901", 80)]


def test_apple_health_gives_the_signal_that_is_asked_for():
    folder = CASES / "glucose/site_d/p02"
    assert cw.read(folder).ids == ("p02",)
    records = (folder / "apple_health_export/export.xml").read_text()
    for options in ({"value": "heart_rate"}, {"where": "type=HKQuantityTypeIdentifierHeartRate"}):
        cohort = cw.read(folder, **options)
        assert (cohort.unit, cohort.n_readings) == ("bpm", records.count("IdentifierHeartRate"))


def test_steps_of_a_phone_and_a_watch(read):
    header, *rows = (CASES / "activity/phone_walks.csv").read_text().splitlines()
    text = "\n".join([header, *rows, *(row.replace("Phone", "Watch") for row in rows[:60])])
    with pytest.raises(cw.CutwiseError, match=r'counts twice.*--where "sourceName=Phone"'):
        read(text)
    assert read(text, where="sourceName=Phone").n_readings == len(rows)


@pytest.mark.parametrize("deleted", ["sourceName", "unit", "sourceName sourceVersion device"])
def test_apple_health_with_columns_deleted(read, deleted):
    whole = CASES / "activity/phone_walks.csv"
    table = pl.read_csv(whole).drop(deleted.split())
    steps = read(table.write_csv())
    assert (steps.unit, steps.epoch_seconds) == ("steps per record", None)
    assert list(readings(steps).values()) == list(readings(cw.read(whole)).values())
    assert said(steps, "may count twice") == ("sourceName" in deleted)


def test_apple_health_glucose_with_no_source(read):
    rows = [f"BloodGlucose,mg/dL,{time},{time},{100 + n}" for n, time in enumerate(stamps(40))]
    cohort = read("\n".join(["type,unit,creationDate,startDate,value", *rows]))
    assert (cohort.unit, list(readings(cohort).values())) == ("mg/dL", [list(range(100, 140))])


def test_apple_health_with_no_records(read):
    with pytest.raises(cw.CutwiseError, match="holds no records"):
        read("sourceName,type,unit,startDate,value\n")


def test_a_fitbit_account(tmp_path):
    for person in "ab":
        for day in (14, 15):
            times = [f"{time:%m/%d/%y %H:%M:%S}" for time in stamps(10, 1, datetime(2024, 3, day))]
            for signal, value in (("steps", "7"), ("calories", "1.2"), ("heart_rate", {"bpm": 60})):
                path = tmp_path / person / "Fitbit/Global Export Data" / f"{signal}-2024-03-{day}.json"
                write(path, json.dumps([{"dateTime": time, "value": value} for time in times]))
    assert readings(cw.read(tmp_path)) == dict.fromkeys("ab", [7] * 20)
    assert readings(cw.read(tmp_path, value="heart_rate")) == dict.fromkeys("ab", [60] * 20)


def test_the_hours_of_nhanes_minutes_follow_from_the_change_of_day(read):
    rows = [
        (1, 1 + (minute >= 90), 7, 4800 * minute, minute, 1 + 2 * (minute == 5), minute == 95)
        for minute in range(200)
    ]
    header = ("SEQN", "PAXDAYM", "PAXDAYWM", "PAXSSNMP", "PAXMTSM", "PAXPREDM", "PAXQFM")
    text = as_text([header, *np.array(rows, dtype=int).tolist()])
    cohort = read(text, hours="23:58-00:07")
    assert (cohort.unit, only(cohort)) == ("MIMS", [88, 89, 90, 91, 92, 93, 94, 96])
    assert said(cohort, '--where "PAXPREDM!=3"')
    assert read(text, where="PAXPREDM!=3", by="weekend").inspect().select("by", "n").rows() == [
        ("weekend", 198)
    ]
    with pytest.raises(cw.CutwiseError, match="time of day"):
        read(text, where="PAXDAYM=1", hours="night")


@pytest.mark.parametrize("name", ["actigraph_10s.agd", "actilife_epoch_no_column_names.csv"])
def test_a_magnitude_is_that_of_the_summed_axes(name):
    axes = [only(cw.read(SAMPLES / name, value=f"axis{n}", epoch=60, hours=window(name))) for n in (1, 2, 3)]
    found = only(cw.read(SAMPLES / name, value="vm", epoch=60, hours=window(name)))
    assert found == [pytest.approx(np.linalg.norm(axes), abs=0.005)]


def window(name):
    start = cw.read(SAMPLES / name).inspect()["first"][0] + timedelta(minutes=1)
    return f"{start:%H:%M}-{start + timedelta(minutes=1):%H:%M}"


@pytest.mark.parametrize("form", ["MDYAMPM", "NLDATM", "DATEAMPM", "E8601DZ", "DTDATE", "BEST"])
def test_sas_datetimes_in_any_format(form, tmp_path):
    seconds = [(time - datetime(1960, 1, 1)).total_seconds() for time in stamps(3)]
    frame = pd.DataFrame({"id": 7.0, "time": seconds, "gl": 100.0})
    pyreadstat.write_xport(frame, tmp_path / "a.xpt", variable_format={"time": f"{form}20."})
    assert cw.read(tmp_path / "a.xpt").inspect()["first"][0] == START


def test_a_lack_of_memory_is_no_damage(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError("Cannot allocate memory (os error 12)")

    pl.DataFrame({"id": [1], "gl": [100]}).write_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(pl, "scan_parquet", fail)
    with pytest.raises(MemoryError):
        cw.read(tmp_path / "a.parquet")


def test_the_meter_is_counted_as_left_out():
    assert lost(cw.read(CASES / "glucose/glucose_001.csv")) == {
        "row whose type is 'manual', not a sensor's": 6
    }


def with_exponents(rows):
    return [[f"{float(cell):.9E}" if re.fullmatch(r"[\d.]+", cell) else cell for cell in row] for row in rows]


RESAVINGS = {
    "exponents": with_exponents,
    "empty rows": lambda rows: [*rows[:1], [], *rows[1:3], [" "], *rows[3:]],
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "a total": lambda rows: [*rows, ["Total", *[""] * (len(rows[-1]) - 2), "999"]],
}


@pytest.mark.parametrize(
    ("name", "saving"),
    [
        ("glucose/single/cgm_data_1.csv", "exponents"),
        ("glucose/cleaned_01.csv", "empty rows"),
        ("glucose/cleaned_01.csv", "a total"),
        ("activity/list_export_T0042.csv", "exponents"),
        ("activity/list_export_T0042.csv", "columns reversed"),
        ("activity/sleep_study_T01.csv", "columns reversed"),
        ("activity/1000001_90004_0_0.csv", "columns reversed"),
        ("activity/minuteStepsWide_merged.csv", "a total"),
        ("activity/wristband/HR.csv", "exponents"),
        ("activity/wristband/HR.csv", "empty rows"),
    ],
)
def test_saved_again(name, saving, read):
    rows = list(csv.reader((CASES / name).read_text(encoding="utf-8-sig").splitlines()))
    found = read(as_text(RESAVINGS[saving](rows)), (CASES / name).name)
    assert readings(found) == readings(cw.read(CASES / name))


def test_the_rows_of_acticals_header_are_no_second_table_and_an_epoch_needs_no_number(read):
    text = (CASES / "activity/list_export_T0042.csv").read_text(encoding="utf-8-sig")
    found = read(text.replace("\n1,1,120,", "\n,1,120,"))
    assert text.count("\n1,1,120,") == 1
    assert found.n_readings == 300
    assert not said(found, "comes again")


def test_a_plain_header_that_comes_again_is_noticed(read):
    assert said(read("glucose\n100\n110\nglucose\n120\n"), "comes again")
