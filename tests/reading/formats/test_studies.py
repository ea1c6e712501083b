"""Ordinary study tables and whole export folders are read as they are meant."""

import json
import re
from datetime import timedelta
from itertools import cycle, islice

import pytest

import cutwise as cw
from tests.reading.files import START, as_text, only, readings, said, stamps, write

SIZE = 24
A, B = ([start + row * 7 % 45 for row in range(SIZE)] for start in (100, 130))
TIMES, BOTH = stamps(SIZE), {"a": sorted(A), "b": sorted(B)}
NOW_AND_THEN = [START + timedelta(hours=1.4**n) for n in range(12)]


def table(header, *columns):
    size = max(len(each) for each in columns if isinstance(each, list))
    filled = (islice(cycle(each if isinstance(each, list) else [each]), size) for each in columns)
    return as_text([header.split(","), *zip(*filled, strict=True)])


def study(header="id,time,gl", *extra):
    return table(header, ["a"] * SIZE + ["b"] * SIZE, TIMES, A + B, *extra)


def runs(length, *labels):
    return [label for label in labels for _ in range(length)]


def folder(path, files):
    for name, text in files.items():
        write(path / name, text)
    return path


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("treatment", runs(SIZE, "CGM", "SMBG")),
        ("period", runs(12, "Blinded CGM", "SMBG")),
        ("pump_mode", runs(3, "Auto", "Manual")),
        ("visit_type", runs(12, "Home", "Lab")),
        ("regimen", runs(SIZE, "Sensor-augmented pump", "Basal bolus")),
        ("protocol", runs(8, "continuous exercise", "interval exercise", "rest")),
        ("notes", ["", "", "sensor change", "meal"]),
        ("device", runs(SIZE, "Dexcom CGM", "Libre")),
        ("device_type", ["Flash glucose meter"]),
        ("meal_type", ["", "", "lunch"]),
        ("glucose_category", ["low", "in range", "high"]),
        ("cgm_smooth", B),
        ("ISF", B),
        ("device_id", runs(12, "d1", "d2")),
        ("site", runs(12, "arm", "abdomen")),
    ],
)
def test_a_covariate_changes_nothing(name, labels, tmp_path):
    cohort = cw.read(write(tmp_path / "a.csv", study(f"id,time,gl,{name}", labels)))
    assert readings(cohort) == BOTH
    assert not said(cohort, name)


@pytest.mark.parametrize(
    ("name", "labels"), [("method", runs(SIZE, "CGM", "Flash scan")), ("sex", runs(12, "F", "M"))]
)
def test_a_mild_doubt_is_a_notice(name, labels, tmp_path):
    cohort = cw.read(write(tmp_path / "a.csv", study(f"id,time,gl,{name}", labels)))
    assert readings(cohort) == BOTH
    assert said(cohort, f'--where "{name}=')


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("value,measurement_day", runs(12, 1, 2)),
        ("value,context", runs(6, "sleep", "exercise", "meal")),
        ("counts,location", runs(2, "home", "work")),
    ],
)
def test_circumstances_are_no_second_signal(header, labels, tmp_path):
    assert readings(cw.read(write(tmp_path / "a.csv", study(f"id,time,{header}", labels)))) == BOTH


@pytest.mark.parametrize(
    ("name", "own", "other"),
    [("Quelle", "Sensor", "Blutzucker"), ("origen", "MCG", "glucómetro"), ("zz", "p", "q"), ("src", 1, 2)],
)
def test_rows_between_the_readings_are_left_out_or_named(name, own, other, tmp_path):
    times = [*TIMES, *(START + timedelta(minutes=m) for m in (12, 48, 91))]
    path = write(
        tmp_path / "a.csv", table(f"time,gl,{name}", times, A + [333] * 3, [own] * SIZE + [other] * 3)
    )
    assert said(cw.read(path), f'--where "{name}={own}"')
    assert only(cw.read(path, where=f"{name}={own}")) == sorted(A)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("value,code", ["2339-0", "8867-4"]),
        ("value,zz", ["p", "q"]),
        ("counts,location", ["hip", "wrist"]),
        ("steps,source", ["Fictiva's iPhone", "Apple Watch von Fictiva"]),
    ],
)
def test_series_at_the_same_times_are_not_pooled(header, labels, tmp_path):
    path = write(tmp_path / "a.csv", table(f"id,time,{header}", "a", TIMES, A + B, runs(SIZE, *labels)))
    with pytest.raises(cw.CutwiseError, match="Choose one") as error:
        cw.read(path)
    assert "Fictiva" not in str(error.value)
    assert only(cw.read(path, where=re.search('--where "(.+)"', str(error.value))[1])) == sorted(A)


def test_a_column_named_sensor_rivals_one_named_glucose(tmp_path):
    with pytest.raises(cw.CutwiseError, match="'glucose' or in 'sensor'"):
        cw.read(write(tmp_path / "a.csv", table("time,glucose,sensor", TIMES, ["", "", 99, 105], A)))


@pytest.mark.parametrize("warming_up", [0, 70])
def test_a_meter_read_by_the_clock_is_not_taken_for_the_sensor(warming_up, tmp_path):
    text = table(
        "time,glucose,tissue", stamps(200), [""] * 5 + [99] + [""] * 5 + [120], [""] * warming_up + A * 5
    )
    with pytest.raises(cw.CutwiseError, match="'glucose' or in 'tissue'"):
        cw.read(write(tmp_path / "a.csv", text))


def test_labels_that_begin_far_down(tmp_path):
    text = table("time,gl,comment", stamps(100), A, [""] * 99 + ["fingerstick"])
    assert said(cw.read(write(tmp_path / "a.csv", text)), '--where "comment="')


def test_ketones_among_glucose_are_left_out(tmp_path):
    text = table("time,mmol/L,type", TIMES, [5.5, 5.5, 0.4], ["glucose", "glucose", "ketone"])
    assert only(cw.read(write(tmp_path / "a.csv", text))) == [5.5] * 16


def test_two_people_under_one_id_are_pointed_out_but_not_named(tmp_path):
    cohort = cw.read(write(tmp_path / "a.csv", study("id,time,gl,first_name", runs(12, "Fictiva", "Nemo"))))
    assert said(cohort, "varies within an id")
    assert not said(cohort, "Fictiva")


def test_one_of_two_series_in_a_table_with_no_ids(tmp_path):
    path = write(tmp_path / "a.csv", table("time,counts,location", TIMES, A + B, runs(SIZE, "hip", "wrist")))
    with pytest.raises(cw.CutwiseError, match="--where"):
        cw.read(path)
    assert only(cw.read(path, where="location=wrist")) == sorted(B)


def test_the_heading_of_an_empty_column_is_not_quoted(tmp_path):
    cohort = cw.read(write(tmp_path / "a.csv", table("血糖值(mmol/L),采集时间,某某", [5.5, 6.1], TIMES, "")))
    assert not said(cohort, "某某")


def test_side_tables_of_a_trial(tmp_path):
    sides = {
        "labs.csv": table("id,date,test,value", "a", "2024-01-02", ["glucose", "hba1c", "ldl"], A),
        "ogtt.csv": table("id,minute,glucose", "a", [0, 30, 60, 120], A[:4]),
        "doses_given_by_nurses.csv": table("id,time,value", "a", NOW_AND_THEN, A[:12]),
        "questionnaire.csv": table("id,item,value", "a", list("pqr"), A),
        "stages.csv": table("id,time,stage", "a", TIMES, ["N1", "N2"]),
        "ae.csv": table("id,term,grade", "a", "x", [1, 2] * 12),
    }
    cohort = cw.read(folder(tmp_path, {"calibration_study_cgm.csv": study(), **sides}))
    assert readings(cohort) == BOTH
    assert all(said(cohort, name) for name in sides)


def test_a_word_in_its_name_makes_no_meter_of_a_sensor(tmp_path):
    files = {"Finger.csv": A, "calibration_study_2.csv": B, "Miller.csv": A[::-1]}
    assert len(cw.read(folder(tmp_path, {k: table("time,gl", TIMES, v) for k, v in files.items()}))) == 3


@pytest.mark.parametrize(
    "text",
    [
        *(
            table("d,k,y", "14.3.2024", [f"{t:{f}}" for t in TIMES], A)
            for f in ("%H.%M", "%Hh%M", "%Y%m%d%H%M%S")
        ),
        table("minute,conc,flag", list(range(0, 120, 5)), A, 0),
        table("time,sugar no 1,insulin", TIMES, A, 0),
        table("time,record_value,steps", TIMES, A, 0),
        as_text([["day", *(f"{t:%H:%M}" for t in TIMES)], [1, *A]]),
    ],
    ids=lambda text: text[:26],
)
def test_readings_in_another_spelling_are_no_stray(text, tmp_path):
    with pytest.raises(cw.CutwiseError, match=r"p2\.csv"):
        cw.read(folder(tmp_path, {"p1.csv": study(), "p2.csv": text}))


def fitbit(values):
    return json.dumps(
        [{"dateTime": f"{t:%m/%d/%y %T}", "value": v} for t, v in zip(TIMES, values, strict=True)]
    )


TANDEM, TAKEOUT = "Device Type,Serial Number,Description,Event Date Time", "Takeout/Fitbit/Global Export Data"
GLOOKO = "Nome:Sample,Intervallo di date:14/03/2024 - 15/03/2024\n"
EXPORTS = {
    "tandem": {
        "p-CGM.csv": table(f"{TANDEM},Readings (mg/dL)", "t", 1, "EGV", TIMES, A),
        "p-BG.csv": table(f"{TANDEM},BG (mg/dL)", "t", 1, "BG", TIMES, B),
        "p-Hourly-basal-delivery.csv": table("Serial Number,Event Date Time,Delivered (U)", 1, TIMES, B),
    },
    "tandem in German": {
        name: table(
            "\u200eGerätetyp,Seriennummer,Beschreibung,Datum/Uhrzeit,Wert (mg/dl)", "t", 1, kind, TIMES, x
        )
        for name, kind, x in (("p-CGM.csv", "EGV", A), ("p-BG.csv", "BG", B))
    },
    "glooko in Italian": {
        "cgm_data_1.csv": GLOOKO + table("Data e ora,Glicemia CGM (mg/dl),Numero di serie", TIMES, A, "X"),
        "bg_data_1.csv": GLOOKO + table("Data e ora,Glicemia (mg/dl),Numero di serie", TIMES, B, "X"),
    },
    "tidepool with few fields": {
        "p.csv": table(
            "id,type,time,value,units", list(range(96)), runs(SIZE, *["basal"] * 3, "cbg"), TIMES, A, "mg/dL"
        )
    },
    "dexcom_api with few fields": {
        "p.json": json.dumps(
            {
                "unit": "mg/dL",
                "egvs": [
                    {"systemTime": str(t), "displayTime": str(t), "value": x}
                    for t, x in zip(TIMES, A, strict=True)
                ],
            }
        )
    },
    "fitabase": {
        "minuteStepsNarrow_merged.csv": table("Id,ActivityMinute,Steps", 1, stamps(SIZE, 1), A),
        "hourlySteps_merged.csv": table("Id,ActivityHour,StepTotal", 1, stamps(SIZE, 60), B),
        "dailySteps_merged.csv": table("Id,ActivityDay,StepTotal", 1, ["4/12/2016", "4/13/2016"], B[:2]),
    },
    "fitbit": {
        f"{TAKEOUT}/steps-2024-03-14.json": fitbit(A),
        f"{TAKEOUT}/altitude-2024-03-14.json": fitbit(B),
        f"{TAKEOUT}/resting_heart_rate-2024-03-14.json": fitbit([{"value": x, "error": 1} for x in B]),
    },
    "empatica_e4": {"HR.csv": as_text([[x] for x in (1502540499.0, 1.0, *A)]), "tags.csv": ""},
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_whole_export(name, tmp_path):
    cohort = cw.read(folder(tmp_path, EXPORTS[name]))
    assert only(cohort) == sorted(A)
    assert cohort.inspect()["format"].to_list() == name.split()[:1]


def test_a_unit_does_not_make_steps_of_fitbits_other_files(tmp_path):
    assert only(cw.read(folder(tmp_path, EXPORTS["fitbit"]), unit="steps")) == sorted(A)


def test_a_workbook_with_a_sheet_of_pump_rates(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, header, values in (("CGM", "mg/dl", A), ("Basal", "rate", B)):
        sheet = book.create_sheet(title)
        for row in [("date", header), *zip(TIMES, values, strict=True)]:
            sheet.append(row)
    book.save(tmp_path / "Subject1.xlsx")
    assert readings(cw.read(tmp_path)) == {"Subject1": sorted(A)}
