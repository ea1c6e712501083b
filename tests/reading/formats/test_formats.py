"""The languages and variants of each format that the samples do not show."""

import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import cutwise as cw
from tests.reading.files import (
    CLARITY_HEADER,
    LIBRE_HEADER,
    SAMPLES,
    START,
    as_text,
    clarity,
    libreview,
    lost,
    only,
    readings,
    said,
    sample_rows,
    stamps,
    write,
)

ACTILIFE = (SAMPLES / "actilife_epoch_no_column_names.csv").read_text().splitlines()


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: cw.read(write(tmp_path / "a.csv", content), **options)


def test_clarity_limits_in_mmol(read):
    assert only(read(clarity(["Low", '"5,5"', "High"], unit="mmol/L"))) == [2.2, 5.5, 22.2]


def test_clarity_in_an_unknown_language(read):
    text = clarity([100] * 11 + ["Bas"]).replace("Event Type", "Sorte").replace("EGV", "VGE")
    cohort = read(
        text.replace("Timestamp (YYYY-MM-DD", "Horodatage (AAAA-MM-JJ")
        + "9,2024-03-14T22:01:00,Étalonnage,,,,x,180\n"
    )
    assert only(cohort) == [40] + [100] * 11
    assert said(cohort, "'VGE' are taken to be")
    assert lost(cohort)["calibration or meter value"] == 1


def test_clarity_with_only_calibrations(read):
    with pytest.raises(cw.CutwiseError, match="no sensor glucose readings"):
        read(clarity([100] * 20).replace("EGV", "Calibration"))


def test_clarity_from_a_phone_and_a_receiver_in_another_zone(read):
    receiver = clarity([101, 102, 103], START + timedelta(hours=2, minutes=6), device="receiver", serial=7800)
    assert only(read(clarity([100, 101, 102]) + receiver.partition("\n")[2])) == [100, 101, 102, 103]


def test_clarity_exports_put_in_one_table_keep_their_ids(read):
    rows = [f"{name},{line}" for name in "ab" for line in clarity([100, 110]).splitlines()[1:]]
    assert readings(read("\n".join([f"patient_id,{CLARITY_HEADER}", *rows]))) == {
        "a": [100, 110],
        "b": [100, 110],
    }


@pytest.mark.parametrize(
    "names",
    [
        "Meter,Serial Number,Meter Timestamp,Record Type,Historic Glucose(mg/dL),Scan Glucose(mg/dL)",
        "Dispositivo,Serie,Sello de tiempo del dispositivo,Tipo de registro,"
        "Historial de glucosa mg/dL,Escaneo de glucosa mg/dL",
        "Appareil,Série,Horodatage de l’appareil,Type d'enregistrement,"
        "Historique de la glycémie mg/dL,Numérisation de la glycémie mg/dL",
        "Apparaat,Serienummer,Tijdstempel apparaat,Gegevenstype,Historische glucose mg/dL,Scan Glucose mg/dL",
        "Urządzenie,Numer,Znacznik czasu,Typ zapisu,Historyczne stężenie mg/dL,Skanowanie mg/dL",
    ],
)
def test_libreview_in_other_languages(names, read):
    header = ",".join([names, *LIBRE_HEADER.split(",")[6:], "Historic Ketone mmol/L", "Scan Ketone mmol/L"])
    text = libreview(zip(stamps(3, 15), [100, 110, 120], strict=True), header)
    cohort = read(text + "FreeStyle Libre,A,2024-03-14 22:07,1,,300\n")
    assert (only(cohort), cohort.unit, lost(cohort)) == ([100, 110, 120], "mg/dL", {"scan": 1})
    assert cohort.inspect()["format"][0] == "libreview"


def test_libreview_of_2018_marks_historic_values_as_type_1(read):
    text = "Sample\nMeter Timestamp,Record Type,Historic Glucose(mg/dL),Scan Glucose(mg/dL)\n"
    assert only(read(text + "8/13/18 12:00,1,99,\n")) == [99]


def test_libre_desktop_in_spanish(read):
    text = "Sample\nID\tHora\tTipo de registro\tHistórico glucosa (mg/dL)\n7\t2019/02/21 14:59\t0\t99\n"
    cohort = read(text.encode("cp1252"))
    assert (readings(cohort), cohort.inspect()["format"][0]) == ({"a": [99]}, "libre_desktop")


def test_libreview_split_by_a_decimal_comma(read):
    with pytest.raises(cw.CutwiseError, match=r"line 3.*decimal comma"):
        read(libreview([(START, "7,5")]))


def test_libreview_from_a_phone_and_a_reader(read):
    phone = [(time, 100 + step, "phone") for step, time in enumerate(stamps(8, 15))]
    reader = [(time + timedelta(minutes=3), value, "reader") for time, value, _ in phone[:5]]
    assert only(read(libreview(phone + reader))) == list(range(100, 108))
    assert said(read(libreview(phone + [(time, 90, name) for time, _, name in reader])), "Two devices")


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize(
    ("start", "second_hour"),
    [(datetime(2023, 10, 29, 2), [90, 91, 92, 93]), (datetime(2023, 7, 5, 14), [90, 81, 82, 83])],
)
def test_the_hour_that_comes_twice_is_kept_even_where_values_agree(start, second_hour, copies, read):
    hour = stamps(4, 15, start)
    times = [
        *stamps(4, 15, start - timedelta(hours=1)),
        *hour,
        *hour,
        *stamps(4, 15, start + timedelta(hours=1)),
    ]
    values = [70] * 4 + [90, 91, 92, 93] + second_hour + [75] * 4
    assert only(read(libreview(list(zip(times, values, strict=True)) * copies))) == sorted(values)


def test_a_stretch_stored_twice_on_an_ordinary_day_counts_once(read):
    rows = list(zip(stamps(12, 15), range(100, 112), strict=True))
    cohort = read(libreview(rows + rows[3:7]))
    assert (only(cohort), lost(cohort)) == (list(range(100, 112)), {"repeat of another reading": 4})


def test_equal_values_are_no_repeats_where_the_clock_has_lost_its_half_of_the_day(read):
    times = stamps(48, 15, datetime(2024, 1, 15))
    values = [*range(100, 148), 100, *range(201, 248)]
    cohort = read(libreview(zip(times * 2, values, strict=True)))
    assert only(cohort) == sorted(values)
    assert said(cohort, "the same time as another")


def test_exports_pasted_one_below_another_are_pointed_out(read):
    assert said(read(clarity([100]) + clarity([110], START + timedelta(days=9))), "several people")


def test_carelink_sections_with_their_own_columns(read):
    text = (
        "Last Name,First Name,Patient ID\nSubject,Sample,\n\n-------,X,Pump,1,-------\n"
        "Index,Date,Time,Basal Rate (U/h),BG Reading (mmol/l)\n0,2021/07/25,00:30:00,1,9.9\n\n"
        "-------,X,Sensor,1,-------\nIndex,Date,Time,Sensor Glucose (mmol/l)\n1,2021/07/25,00:35:00,5.5\n\n"
        "-------,X,Sensor,2,-------\n"
        "Index,Date,Time,ISIG Value,Sensor Glucose (mmol/l)\n2,2021/07/24,00:35:00,30,6.5\n"
        "-------,X,Meter,3,-------\nIndex,Date,Time,Ketone,BG Reading (mmol/l)\n0,2021/07/25,00:30:00,1,8.8\n"
    )
    assert only(read(text)) == [5.5, 6.5]


def test_older_carelink_in_dutch(read):
    text = (SAMPLES / "carelink_legacy_dayfirst.csv").read_text()
    cohort = read(text.replace("Index,Date,Time,Timestamp", "Index,Datum,Tijd,Tijdstempel"))
    assert (cohort.n_readings, cohort.inspect()["first"][0]) == (26, datetime(2014, 2, 20, 5, 3))


def test_ipro_rows_marked_as_excluded(read):
    text = (SAMPLES / "ipro2_utf16.csv").read_text(encoding="utf-16")
    cohort = read(text.replace("GSR\t\t\t\t24.1\t6.5", "GSR\tTRUE\t\t\t24.1\t6.5", 1))
    assert (cohort.n_readings, lost(cohort)["marked as excluded"]) == (29, 1)


def test_nightscout_every_minute_from_two_uploaders(read):
    entries = [
        {"type": "sgv", "sgv": 100, "date": 1725767112000 + 60_000 * step + delay, "device": device}
        for step in range(10)
        for device, delay in (("a", 0), ("b", 1500))
    ]
    assert read(json.dumps(entries)).n_readings == 10
    assert read("\n".join(map(json.dumps, entries))).n_readings == 10
    assert read(json.dumps([entry | {"device": "a"} for entry in entries])).n_readings == 10


def test_nightscout_from_a_spreadsheet_that_rounded_the_milliseconds(read):
    rows = [[row[0], "1.73697E+12", *row[2:]] for row in sample_rows("nightscout_entries_noheader.csv")]
    assert only(read(as_text(rows, "\t"))) == only(cw.read(SAMPLES / "nightscout_entries_noheader.csv"))


def test_nightscout_from_the_third_party_exporter(read):
    text = (
        "# CGM ENTRIES\nDate,Time,Glucose (mg/dL),Type,Device,Trend,ID\n"
        "3/31/2026,11:55:00 PM,120,sgv,x,Flat,a1\n"
        "4/1/2026,12:00:00 AM,130,sgv,x,Flat,a2\n4/1/2026,12:01:00 AM,200,mbg,x,,a3\n\n"
        "# TREATMENTS\nDate,Time,Carbs,Insulin\n4/1/2026,12:30:00 AM,60,\n"
    )
    cohort = read(text)
    assert (readings(cohort), cohort.inspect()["last"][0]) == ({"a": [120, 130]}, datetime(2026, 4, 1))


def test_jaeb_indicators_adjusted_times_and_unusable_rows(read):
    text = (
        "PtID|DataDtTm|DataDtTm_adjusted|CGMValue|HighLowIndicator|Unusuable\n"
        "7|1/2/2019||120|0|False\n7|1/2/2019 12:05:00 AM||0|1|False\n7|1/2/2019 12:10:00 AM||0|2|False\n"
        "7|1/2/2001 12:15:00 AM|1/2/2019 12:15:00 AM|130|0|False\n7|1/2/2019 12:20:00 AM||300|0|True\n"
        "7|1/2/2019 12:25:00 AM||0|0|False\n"
    )
    cohort = read(text.encode("utf-16"))
    assert readings(cohort) == {"7": [40, 120, 130, 400]}
    assert cohort.inspect().select("first", "last").row(0) == (
        datetime(2019, 1, 2),
        datetime(2019, 1, 2, 0, 15),
    )
    assert sum(lost(cohort).values()) == 2


def test_jaeb_meter_table_beside_the_sensor_table(tmp_path):
    header = "RecID|PtID|DeviceDtTmDaysFromEnroll|DeviceTm|RecordType|GlucoseValue\n"
    write(tmp_path / "HDeviceCGM.txt", header + "1|5|-3|10:00:00|CGM|100\n2|5|-3|10:05:00|CGM|110\n")
    write(tmp_path / "HDeviceBGM.txt", header + "1|5|-3|10:01:00|BGM|250\n2|5|-3|14:01:00|BGM|50\n")
    cohort = cw.read(tmp_path)
    assert readings(cohort) == {"5": [100, 110]}
    assert said(cohort, "HDeviceBGM.txt")


def test_jaeb_loop_in_mmol(read):
    assert (
        read("PtID|UTCDtTm|RecordType|CGMVal|Units\n1|2018-01-20 10:00:00|CGM|5.5|mmol/L\n").unit == "mmol/L"
    )


@pytest.mark.parametrize("version", [5, 8])
def test_standard_sdtm(version, tmp_path):
    frame = pd.DataFrame(
        {
            "USUBJID": "S-1",
            "LBCAT": ["CGM", "CGM", "CHEMISTRY"],
            "LBTESTCD": "GLUC",
            "LBORRES": ["<40", "120", "99"],
            "LBORRESU": "mg/dL",
            "LBSTRESN": [None, 6.7, 5.5],
            "LBSTRESU": "mmol/L",
            "LBDTC": [time.isoformat() for time in stamps(3)],
        }
    )
    pyreadstat.write_xport(frame, tmp_path / "lb.xpt", file_format_version=version)
    cohort = cw.read(tmp_path / "lb.xpt")
    assert (readings(cohort), cohort.unit, cohort.inspect()["first"][0]) == (
        {"S-1": [40, 120]},
        "mg/dL",
        START,
    )
    assert cw.read(tmp_path / "lb.xpt", value="LBSTRESN").unit == "mmol/L"


def test_sas_numbers_and_times_agree_with_pyreadstat(tmp_path):
    values = np.random.default_rng(0).normal(size=50) * 10.0 ** np.arange(-5, 5).repeat(5)
    frame = pd.DataFrame({"id": 7.0, "time": stamps(52), "a_long_column_name": [*values, 0, np.nan]})
    pyreadstat.write_xport(frame, tmp_path / "a.xpt")
    cohort = cw.read(tmp_path / "a.xpt", value="a_long_column_name")
    expected = pyreadstat.read_xport(tmp_path / "a.xpt")[0]["a_long_column_name"].dropna().sort_values()
    np.testing.assert_allclose(readings(cohort)["7"], expected, rtol=1e-12)
    assert (lost(cohort), cohort.inspect()["first"][0]) == ({"missing value": 1}, START)


@pytest.mark.parametrize(
    ("names", "spell"),
    [
        ("TimeStamp,axis1,axis2,axis3,steps,vm", "{:%m-%d-%YT%H:%M:%SZ},{},1,1,2,9"),
        ("Date, Time, Axis1,Axis2,Axis3,Steps", "{0:%m/%d/%Y},{0:%H:%M:%S},{1},1,1,2"),
        ("Date, Time, Axis1,Axis2,Axis3,Steps", "{0:%m/%d/%Y},{0:%H:%M},{1},1,1,2"),
        ("Activity,Steps", "{1},2"),
        ("", "{1},1,1,2,0,0,0,0,0"),
    ],
)
def test_actilife_layouts_with_a_wrongly_declared_date(names, spell, read):
    start = datetime(2017, 9, 19, 9)
    head = "\n".join(ACTILIFE[:10]).replace("M/d/yyyy", "dd/MM/yyyy").replace("5/6/2019", "9/19/2017")
    counts = [5, 5, 0, 0, 70, 0, 9, 9]
    lines = [spell.format(time, count) for time, count in zip(stamps(8, 0.25, start), counts, strict=True)]
    text = "\n".join([head.replace("Epoch Period", "Cycle Period"), names, *lines])
    cohort = read(text)
    assert (only(cohort), cohort.epoch_seconds, cohort.inspect()["first"][0]) == (sorted(counts), 15, start)
    assert only(read(text, epoch=60)) == [10, 88]
    steps = read(text, value="steps", epoch=60)
    assert (only(steps), steps.unit) == ([8, 8], "steps")


def test_actilife_sleep_export_has_no_header(read):
    lines = [f"{time:%m/%d/%Y,%I:%M %p},{step},1,1,7" for step, time in enumerate(stamps(5, 1))]
    cohort = read("\n".join(["Date,Time,Axis1,Axis2,Axis3,VM", *lines]))
    assert (only(cohort), cohort.unit, cohort.epoch_seconds) == ([0, 1, 2, 3, 4], "counts", 60)


def test_other_axes_are_not_the_counts_that_presets_mean():
    assert cw.read(SAMPLES / "actigraph_10s.agd", value="axis2").unit == "axis 2 counts"


@pytest.mark.parametrize(
    ("code", "epoch"), [("1", 15), ("8", 120), ("20", 300), ("81", 2), ("C1", 5), ("C2", 10)]
)
def test_actiwatch_epochs_and_lines(code, epoch, read):
    cohort = read(f"\n01-Okt-2009\n18:11:00\n {code} \n0\nD1\nM\n224\n3 M\n4 , 0.00\n498 , 0,00 M\n")
    assert (only(cohort), cohort.epoch_seconds) == ([3, 4, 224, 498], epoch)


def test_wide_tables(read):
    values = np.random.default_rng(0).integers(0, 999, (2, 1440)) / 8
    names = ["SEQN", "PAXDAYM", "PAXDAYWM", *(f"min_{minute:04}" for minute in range(1, 1441))]
    cohort = read(as_text([names, [62161, 1, 7, *values[0]], [62161, 2, 1, *values[1]]]))
    assert (readings(cohort), cohort.unit) == ({"62161": sorted(values.ravel())}, None)
    assert cohort.inspect().select("days", "interval_seconds").row(0) == (2, 60)
    with pytest.raises(cw.CutwiseError, match="wear flags"):
        read(as_text([names, [1, 1, 7, *[0, 1] * 720]]))


def test_format_overrides_the_content():
    path = SAMPLES / "libreview_us_12h.csv"
    assert cw.read(path, format="long", value="Scan Glucose mg/dL").n_readings == 3
    assert said(cw.read(path, value="Scan Glucose mg/dL"), "--format long")
    with pytest.raises(cw.CutwiseError, match="does not have the format carelink"):
        cw.read(path, format="carelink")
    with pytest.raises(cw.CutwiseError, match="must be one of dexcom_clarity"):
        cw.read(path, format="dexcom")


@pytest.mark.parametrize(
    "name", ["libreview_report_mmol_dayfirst.csv", "carelink_780g_semicolon.csv", "dexcom_g6_mgdl.csv"]
)
@pytest.mark.parametrize(
    "options", [{}, {"format": "long", "value": "x"}, {"format": "jaeb"}, {"format": "long", "id": "x"}]
)
def test_no_name_or_birth_date_leaves_a_file(name, options, read):
    try:
        cohort = read((SAMPLES / name).read_bytes(), **options)
        shown = str([cohort.inspect().rows(), cohort.left_out().rows(), cohort.notices])
    except cw.CutwiseError as error:
        shown = str(error)
    assert "Sample" not in shown
    assert "1970" not in shown
