"""A plain table gives the clean result or a message that names the cause, and every remedy works."""

import json
import re
import shlex
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import cutwise as cw
from tests.reading.files import START, as_text, long_table, only, person, readings, said, stamps, write
from tests.support import run

SIZE = 40
VALUES = {name: (120 + 9 * place + np.arange(SIZE) * 7 % 45).tolist() for place, name in enumerate("ab")}
CLEAN = {name: sorted(values) for name, values in VALUES.items()}

DECOYS = {
    "heart_rate": lambda n: 60 + np.arange(n) % 31,
    "Unnamed: 0": np.arange,
    "bg": lambda n: [250 if row % 17 == 3 else None for row in range(n)],
    "fingerstick_mg_dl": lambda n: [250 if row % 17 == 3 else None for row in range(n)],
    "血酮 (mmol/L)": lambda n: [0.3 if row % 9 == 0 else None for row in range(n)],
    "insulin_units": lambda n: np.arange(n) % 4,
    "glucose_rate": lambda n: np.arange(n) % 5 - 2,
    "steps": lambda n: np.arange(n) % 7 * 11,
    "value": lambda n: np.arange(n) % 13,
    "date_of_birth": lambda n: ["1970-01-02"] * n,
    "upload_time": lambda n: ["2025-01-02 10:11:12"] * n,
    "trend": lambda n: np.array(["Flat", "Up", "Down"])[np.arange(n) % 3],
    "diabetes_type": lambda n: ["T1D"] * n,
}
# The column, the word for a reading, and the word for another row.
KINDS = [
    ("type", "cgm", "manual"),
    ("source", "Sensor", "Fingerstick"),
    ("Event Type", "EGV", "Calibration"),
    ("record_type", 0, 1),
    ("measured_with", "CGM", "BGM"),
    ("kind", "historic", "scan"),
    ("method", "A", "B"),
    ("category", "glucose", "ketones"),
    ("metric", "glucose", "heart_rate"),
    ("is_calibration", False, True),
    ("valid", "yes", "no"),
    ("quality_flag", "ok", "noisy"),
    ("origin", "auto", "typed"),
    ("xq", 0, 1),
    ("zz", True, False),
]
SIDE_TABLES = {
    "heart_rate.csv": long_table({"a": [70, 72] * 20}, "heart_rate", 1),
    "hr.csv": long_table({"a": [70, 72] * 20}, "value", 1),
    "steps.csv": long_table({"a": [0, 30] * 20, "b": [5] * 20}, "steps", 1),
    "actigraphy.csv": long_table({"b": [0, 300] * 20}, "counts", 1),
    "insulin.csv": long_table({"a": [0.8] * 30}, "basal_rate"),
    "meals.csv": as_text(
        [
            ("id", "time", "what", "grams"),
            *(("a", START + timedelta(hours=1.3**n), "x", n) for n in range(14)),
        ]
    ),
    "meter.csv": as_text(
        [("id", "time", "glucose"), *(("a", START + timedelta(hours=1.4**n), 300) for n in range(8))]
    ),
    "subjects.csv": "id,age,glucose\na,50,99\nb,60,104\n",
    "sleep.json": json.dumps([{"id": "a", "time": str(time), "sleep_stage": 2} for time in stamps(30, 1)]),
}


def inspected(path, *flags):
    outcome = run("inspect", path, *flags, "--json")
    subjects = json.loads(outcome.stdout)["subjects"] if not outcome.exit_code else []
    return {each["id"]: (each["n"], round(each["n"] * each["mean"], 6)) for each in subjects}, outcome.stderr


def totals(samples):
    return {name: (len(values), round(sum(values), 6)) for name, values in samples.items()}


@settings(phases=[Phase.generate])
@given(
    names=st.tuples(
        st.sampled_from(["time", "sample_time", "when"]), st.sampled_from(["gl", "cgm", "glucose_mg_dl"])
    ),
    decoys=st.lists(st.sampled_from(sorted(DECOYS)), unique=True, max_size=4),
    kind=st.none() | st.sampled_from(KINDS),
    sides=st.lists(st.sampled_from(sorted(SIDE_TABLES)), unique=True, max_size=3),
    order=st.randoms(use_true_random=False),
)
def test_decoys_side_tables_and_other_rows(names, decoys, kind, sides, order, tmp_path_factory):
    folder, (time, value) = tmp_path_factory.mktemp("study"), names
    rows = [
        (name, when, x, True) for name, xs in VALUES.items() for when, x in zip(stamps(SIZE), xs, strict=True)
    ]
    rows += [("b", START + timedelta(minutes=m), 333, False) for m in (62, 133, 181)] * bool(kind)
    frame = pl.DataFrame(rows, ["id", time, value, "own"], orient="row").sort("id", time)
    columns = [*frame.drop("own"), *(pl.Series(name, DECOYS[name](len(frame))) for name in decoys)]
    columns += [pl.Series(kind[0], [kind[2 - own] for own in frame["own"]])] if kind else []
    order.shuffle(columns)
    pl.DataFrame(columns).write_csv(folder / "study.csv")
    for name in sides:
        write(folder / name, SIDE_TABLES[name])

    found, messages = inspected(folder)
    flags = []
    if "could each hold the readings" in messages:
        flags = ["--value", value]
        found, messages = inspected(folder, *flags)
    if found != totals(CLEAN):
        assert kind, messages
        assert kind[0] in messages
        flags += shlex.split(re.search(r'--where "[^"]+"', messages)[0])
        found, messages = inspected(folder, *flags)
    assert found == totals(CLEAN), messages
    assert all(name in messages for name in sides)


def table(header, *columns):
    return as_text([header.split(","), *zip(*columns, strict=True)])


A, B, TIMES = VALUES["a"], VALUES["b"], stamps(SIZE)
SPARSE = [250 if row in (2, 9, 30) else "" for row in range(SIZE)]
REMEDIES = {
    "a meter's column": (table("time,BG,Zucker", TIMES, SPARSE, A), "--value", ["Zucker"], {"p": A}),
    "a fasting value": (table("time,glucose,x7", TIMES, [99] * SIZE, A), "--value", ["x7"], {"p": A}),
    "a meter's value carried forward": (
        table("time,glucose,x7", TIMES, [99] * 5 + [140] * 12 + [105] * 14 + [170] * 9, A),
        "--value",
        ["x7"],
        {"p": A},
    ),
    "a day's total": (table("time,value,raw_value", TIMES, B, A), "--value", ["raw_value"], {"p": A}),
    "people in turn": (
        table("who,time,gl", "a" * SIZE + "b" * SIZE, TIMES * 2, A + B),
        "--id",
        ["who"],
        VALUES,
    ),
    "people in step": (
        table("who,time,gl", "ab" * SIZE, sorted(TIMES * 2), np.transpose([A, B]).ravel()),
        "--id",
        ["who"],
        VALUES,
    ),
    "two signals": (
        table("time,name,value", TIMES * 2, ["hr"] * SIZE + ["spo2"] * SIZE, A + B),
        "--where",
        None,
        {"p": A},
    ),
    "two units": (
        table("time,value,unit", TIMES * 2, A + B, ["bpm"] * SIZE + ["%"] * SIZE),
        "--where",
        None,
        {"p": A},
    ),
    "a phone and a watch": (
        table("time,steps,source", TIMES * 2, A + B, ["Phone"] * SIZE + ["Watch"] * SIZE),
        "--where",
        None,
        {"p": A},
    ),
    "off the wrist": (
        table("time,counts,off_wrist", stamps(2 * SIZE), A + B, [0] * SIZE + [1] * SIZE),
        "--where",
        None,
        {"p": A},
    ),
    "a code": (
        table("time,pulse,n", stamps(SIZE + 2), [*A, 255, 0], range(SIZE + 2)).replace("pulse", "value"),
        "--missing",
        None,
        {"p": A},
    ),
    "only a meter": (table("time,gl,type", TIMES, A, ["manual"] * SIZE), None, None, {"p": A}),
}


@pytest.mark.parametrize("name", [name for name, (_, flag, *_) in REMEDIES.items() if flag])
def test_the_remedy_that_a_message_names_gives_the_right_readings(name, tmp_path):
    text, flag, words, expected = REMEDIES[name]
    found, message = inspected(path := write(tmp_path / "p.csv", text))
    assert found != totals(expected)
    assert flag in message
    flags = [flag, *words] if words else shlex.split(re.search(rf'{flag}( "[^"]+"|=\S+)', message)[0])
    assert inspected(path, *flags)[0] == totals(expected)


def test_a_table_with_only_meter_values_is_read_on_request(tmp_path):
    path = write(tmp_path / "p.csv", REMEDIES["only a meter"][0])
    with pytest.raises(cw.CutwiseError, match=r'no sensor readings.*--where "type=manual"'):
        cw.read(path)
    assert only(cw.read(path, where="type=manual")) == sorted(A)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (as_text(zip("a" * SIZE, TIMES, A, strict=True)), "no header"),
        (as_text(zip(TIMES, A, strict=True)), "no header"),
        (as_text([[value] for value in A]), "no header"),
        (table("time,Fictiva Nobodyson", TIMES, A), r"'time', \(text that may be a name\)\. "),
        (table("time,x,Nobodyson", TIMES, A, [""] * SIZE), "'time', 'x'\\. "),
        ("preamble\n" * 80 + table("t,x", TIMES, A), "no export that cutwise knows"),
        (json.dumps({"a": [{"t": str(time), "v": 1} for time in TIMES], "b": [{"c": 1}]}), "series of timed"),
        (json.dumps([[int(time.timestamp()), 99] for time in TIMES]), "series of timed"),
        (json.dumps({str(time): 99 for time in TIMES}), "series of timed"),
        ("<a>" + "".join(f'<b t="{time}" v="99"/>' for time in TIMES) + "</a>", "series of timed"),
        ("<a>" + "".join(f"<b><t>{time}</t><v>99</v></b>" for time in TIMES) + "</a>", "series of timed"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "declares entities"),
        (
            '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'.encode("utf-16"),
            "declares entities",
        ),
    ],
    ids=lambda each: each if len(each) < 30 else "",
)
def test_a_series_that_is_not_understood_stops_the_run(text, message, tmp_path):
    write(tmp_path / "p1.csv", person(A))
    write(tmp_path / "p2.dat", text)
    with pytest.raises(cw.CutwiseError, match=rf"p2\.dat: .*{message}"):
        cw.read(tmp_path)


def test_records_in_json_are_a_table(tmp_path):
    records = [
        {"id": name, "at": str(time), "glucose": {"value": x}}
        for name, xs in VALUES.items()
        for time, x in zip(TIMES, xs, strict=True)
    ]
    cohort = cw.read(write(tmp_path / "a.json", json.dumps({"data": records})))
    assert readings(cohort) == CLEAN
    assert cohort.files().row(0)[1:] == ("long", "id", "at", "glucose.value", None, None)


def test_a_table_with_no_times_says_so(tmp_path):
    assert said(cw.read(write(tmp_path / "a.csv", "id,gl\na,100\na,110\n")), "No column of times")


@pytest.mark.parametrize(
    ("cells", "unit", "values"),
    [(["4.3mmol/L", "5,1 mmol/l"], "mmol/L", [4.3, 5.1]), (["99 mg/dL", "10mmol/L"], "mg/dL", [99, 180])],
)
@pytest.mark.parametrize("column", ["glucose", "value"])
def test_cells_that_state_their_unit(column, cells, unit, values, tmp_path):
    cohort = cw.read(write(tmp_path / "a.csv", person(cells, column)))
    assert (cohort.unit, only(cohort)) == (unit, values)


@pytest.mark.parametrize(
    ("column", "unit"),
    [
        ("ENMO (mg)", "mg"),
        ("enmo_g", "g"),
        ("Pulse Rate(bpm)", "bpm"),
        ("SpO2 %", "%"),
        ("MIMS", "MIMS"),
        ("Глюкоза (ммоль/л)", "mmol/L"),
        ("Ketones (mmol/L)", None),
        ("carbs_g", None),
    ],
)
def test_the_unit_in_a_name(column, unit):
    frame = pl.DataFrame({"id": "a", column: [5.5, 6.5]})
    assert cw.Cohort.from_frame(frame, value=column).unit == unit


def test_another_signal_of_a_study_can_be_asked_for(tmp_path):
    for name in ("001", "002"):
        write(tmp_path / name / "glucose.csv", person(A))
        write(tmp_path / name / "steps.csv", person(B, "steps", 1))
    for value, expected in ((None, A), ("steps", B)):
        cohort = cw.read(tmp_path, id_from="folder", value=value)
        assert readings(cohort) == dict.fromkeys(("001", "002"), sorted(expected))
        assert cohort.files()["skipped"].count() == 2


def test_a_side_table_need_not_have_the_column_of_a_condition(tmp_path):
    write(tmp_path / "glucose.csv", table("time,gl,ok", TIMES, A, [1] * SIZE))
    write(tmp_path / "steps.csv", person(B, "steps", 1))
    assert only(cw.read(tmp_path, where="ok=1")) == sorted(A)


def test_signals_sorted_into_different_pieces_are_not_pooled(monkeypatch):
    monkeypatch.setattr("cutwise.reading.sources.size_limits.BATCH_ROWS", SIZE)
    frame = pl.DataFrame(
        {"id": "a", "time": TIMES * 2, "metric": ["hr"] * SIZE + ["spo2"] * SIZE, "value": A + B}
    )
    with pytest.raises(cw.CutwiseError, match=r"different kinds.*--where"):
        cw.Cohort.from_frame(frame)


@pytest.mark.parametrize("marks", [(0, 1), (2, 1), ("", 1), (1.0, 0.0)])
def test_rows_marked_by_codes_under_an_unknown_name_are_noticed(marks, tmp_path):
    rows = [(time, 100 + step % 9, marks[0]) for step, time in enumerate(stamps(200))]
    rows += [(START + timedelta(minutes=minutes), 333, marks[1]) for minutes in (462, 633, 881)]
    path = write(tmp_path / "p.csv", as_text([("time", "gl", "xq"), *sorted(rows)]))
    flags = shlex.split(re.search(r'--where "xq[^"]+"', inspected(path)[1])[0])
    assert inspected(path, *flags)[0] == totals({"p": [100 + step % 9 for step in range(200)]})


def test_codes_that_mark_no_extra_rows_need_no_word(tmp_path):
    path = write(tmp_path / "p.csv", table("id,time,gl,xq", "a" * SIZE, TIMES, A, [0, 0, 1, 1] * 10))
    assert not said(cw.read(path), "xq")


@pytest.mark.parametrize("column", ["group", "diagnosis", "site"])
def test_an_id_that_two_groups_use_is_noticed(column, tmp_path):
    times = TIMES + stamps(SIZE, start=START + timedelta(days=40))
    text = table(f"id,time,gl,{column}", [1] * 2 * SIZE, times, A + B, ["control"] * SIZE + ["T1D"] * SIZE)
    assert said(cw.read(write(tmp_path / "study.csv", text)), "different people with the same id")


@pytest.mark.parametrize("other", ["réelle ", "re\u0301elle"])
def test_a_label_spelled_in_two_ways_is_one(other, tmp_path):
    rows = [(time, x, "réelle" if time != START else other) for time, x in zip(TIMES, A, strict=True)]
    rows += [(START + timedelta(minutes=62), 333, "fingerstick")]
    assert only(cw.read(write(tmp_path / "p.csv", as_text([("time", "gl", "source"), *rows])))) == sorted(A)


def test_a_spreadsheets_day_numbers_beside_a_clock_are_dates(tmp_path):
    text = "date,time,gl\n45365,23:55:00,100\n45366,00:00:00,110\n"
    first, last = cw.read(write(tmp_path / "p.csv", text)).inspect().select("first", "last").row(0)
    assert (str(first), str(last)) == ("2024-03-14 23:55:00", "2024-03-15 00:00:00")
