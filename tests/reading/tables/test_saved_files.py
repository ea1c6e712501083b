"""A file as people, Windows and spreadsheets save it gives the same result as a clean one, or a message."""

import bz2
import csv
import gzip
import lzma
import re
from datetime import datetime

import pytest
import xlsxwriter

import cutwise as cw
from tests.reading.files import (
    SAMPLES,
    as_text,
    long_table,
    lost,
    only,
    person,
    readings,
    said,
    sample_rows,
    stamps,
    write,
)

NAMES = [
    "iglu_long.csv",
    "dexcom_g6_mgdl.csv",
    "libreview_report_mmol_dayfirst.csv",
    "carelink_legacy_dayfirst.csv",
]


def each(change):
    return lambda rows: [[change(cell) for cell in row] for row in rows]


with_commas = each(lambda cell: cell.replace(".", ",") if re.fullmatch(r"\d+\.\d+", cell) else cell)

SAVINGS = {
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: as_text(rows, "\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda rows: as_text(rows).encode("utf-16-be"),
    "code page": lambda rows: as_text([["Größe"], *rows]).encode("cp1252"),
    "old Mac": lambda rows: as_text(rows, lineterminator="\r"),
    "doubled returns": lambda rows: as_text(rows, lineterminator="\r\r\n"),
    "no last line end": lambda rows: as_text(rows).rstrip("\n"),
    "pipes": lambda rows: as_text(rows, "|"),
    "all quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "decimal commas": lambda rows: as_text(with_commas(rows), ";"),
    "quoted decimal commas": lambda rows: as_text(with_commas(rows)),
    "separator hint": lambda rows: "sep=;\n" + as_text(rows, ";"),
    "stray spaces": lambda rows: as_text(each(lambda cell: f" {cell} ")(rows)),
    "spaces before quotes": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "upper-case header": lambda rows: as_text(
        [[c.upper() for c in r] if {"gl", "Index", "Device"} & {*r[:4]} else r for r in rows]
    ),
    "title rows": lambda rows: as_text([["Glucose"], [], ["# Exported: 2024-01-02"], *rows]),
    "empty rows": lambda rows: as_text([*rows[:20], [], ["  "], *rows[20:], [""] * 4, []]),
    "trailing separators": lambda rows: as_text([[*row, ""] for row in rows]),
    "ragged rows": lambda rows: "\n".join(line.rstrip(",") for line in as_text(rows).split("\n")),
    "each line in one cell": lambda rows: as_text(
        [[as_text([row]).rstrip("\n")] for row in rows], quoting=csv.QUOTE_ALL
    ),
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "bzip2": lambda rows: bz2.compress(as_text(rows).encode()),
    "xz": lambda rows: lzma.compress(as_text(rows).encode()),
}


def essence(cohort):
    return list(readings(cohort).values()), cohort.inspect().select("format", "unit", "first", "last").rows()


def write_workbook(path, sheets, hidden=()):
    """With numbers and dates as a spreadsheet stores them."""
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for place, row in enumerate(each(typed)(rows)):
                sheet.write_row(place, 0, row)
            if name in hidden:
                sheet.hide()
    return path


def typed(cell):
    if isinstance(cell, str) and re.fullmatch(r"\d{4}-\d\d-\d\d.*", cell):
        return datetime.fromisoformat(cell)
    return float(cell) if isinstance(cell, str) and re.fullmatch(r"[1-9]\d*(\.\d+)?", cell) else cell


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("saving", SAVINGS)
def test_saved_again(name, saving, tmp_path):
    path = write(tmp_path / name, SAVINGS[saving](sample_rows(name)))
    assert essence(cw.read(path)) == essence(cw.read(SAMPLES / name))


@pytest.mark.parametrize(
    "name", [*NAMES, "actilife_epoch_no_column_names.csv", "jaeb_shah_NonDiabDeviceCGM.csv"]
)
def test_saved_as_a_workbook(name, tmp_path):
    path = write_workbook(tmp_path / "book.xlsx", {"Notes": [["Made by hand"]], "Data": sample_rows(name)})
    cohort = cw.read(path)
    assert essence(cohort) == essence(cw.read(SAMPLES / name))
    assert said(cohort, "book.xlsx/Notes")


def test_a_sheet_for_each_person(tmp_path):
    values = {"A": [0.1234567890123, 2.5], "B": [1e-12, 3.0], "old": [9.0, 9.0]}
    sheets = {name: [("time", "hr"), *zip(stamps(2), rows, strict=True)] for name, rows in values.items()}
    path = write_workbook(tmp_path / "book.xlsx", sheets, hidden=["old"])
    assert readings(cw.read(path, value="hr")) == {"A": values["A"], "B": values["B"]}
    assert readings(cw.read(path, value="hr", sheet="old")) == {"book": values["old"]}
    with pytest.raises(cw.CutwiseError, match="no sheet 'C'"):
        cw.read(path, sheet="C")


@pytest.mark.parametrize(
    "spelling",
    [
        *(
            "%Y-%m-%dT%H:%M:%SZ",
            "%Y-%m-%d %H:%M:%S.000",
            "%Y/%m/%d %H:%M",
            "%Y%m%d %H:%M",
            "%Y-%m-%dT%H:%M+00:00",
        ),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M", "%m/%d/%y %H:%M", "%d-%m-%Y %I:%M %p"),
        *("%d %b %Y %H:%M", "%d%b%y:%H:%M:%S", "%B %d, %Y %I:%M %p", "%d. Mär %Y %H:%M", "%d-%m-%Y %H.%M"),
        *("%F %T EDT", "%m/%d/%Y %I:%M %p CEST", "%a, %d %b %Y %H:%M", "%I:%M%p %b %d, %Y"),
        *("%y/%m/%d %H:%M", "%m/%d/%Y, %I:%M\u202f%p"),
    ],
)
def test_date_spellings_where_only_midnight_settles_the_order(spelling, tmp_path):
    times = stamps(8, 30, datetime(2024, 3, 4, 22, 0))
    rows = [("time", "gl"), *((time.strftime(spelling), 100) for time in times)]
    cohort = cw.read(write(tmp_path / "a.csv", as_text(rows)))
    assert cohort.inspect().select("first", "last", "interval_seconds").row(0) == (times[0], times[-1], 1800)


@pytest.mark.parametrize("step", [1, 1000, "days"])
def test_times_as_numbers(step, tmp_path):
    times = stamps(30)
    seconds = [(time - datetime(1970, 1, 1)).total_seconds() for time in times]
    cells = [f"{s / 86400 + 25569:.8f}" if step == "days" else int(s * step) for s in seconds]
    cohort = cw.read(write(tmp_path / "a.csv", as_text([("time", "gl"), *((cell, 99) for cell in cells)])))
    assert cohort.inspect().select("first", "last").row(0) == (times[0], times[-1])


def test_date_and_clock_in_two_columns(tmp_path):
    rows = [("Date", "Time", "Glucose"), *((f"{t:%d.%m.%Y}", f"{t:%H:%M}", 99) for t in stamps(30))]
    assert cw.read(write(tmp_path / "a.csv", as_text(rows))).inspect()["last"][0] == stamps(30)[-1]


@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_row_names_as_r_writes_them(separator, tmp_path):
    rows = [("id", "gl"), *((str(row), "a", 100 + row) for row in range(1, 5))]
    path = write(tmp_path / "a.txt", as_text(rows, separator, quoting=csv.QUOTE_NONNUMERIC))
    assert readings(cw.read(path)) == {"a": [101, 102, 103, 104]}


def test_one_id_in_several_encodings_is_one_subject(tmp_path):
    lines = [b"id,gl", "Zoë,100".encode(), "Zoë,101".encode("cp1252"), "Zoe\u0308 ,102".encode()]
    cohort = cw.read(write(tmp_path / "a.csv", b"\n".join(lines)))
    assert readings(cohort) == {"Zoë": [100, 101, 102]}
    assert said(cohort, "--encoding")


def test_a_stated_code_page(tmp_path):
    path = write(tmp_path / "a.csv", "id,gl\nИв,100\nИв,110\n".encode("cp1251"))
    assert cw.read(path, encoding="windows-1251").ids == ("Ив",)


@pytest.mark.parametrize(
    ("column", "cells", "options", "expected"),
    [
        ("counts", ["1,234", "12", "1,000,000"], {}, [12, 1234, 1e6]),
        ("counts", ["1 234", "1'500"], {}, [1234, 1500]),
        ("counts", ["1.234", "12"], {"decimal": "comma"}, [12, 1234]),
        ("x", ["1.234", "12,5", "1.234,5"], {}, [12.5, 1234, 1234.5]),
        ("x", ["1,234", "0,5"], {}, [0.5, 1.234]),
        ("x", ["1,234", "2.5"], {}, [2.5, 1234]),
        ("x", ["1.234", "0.5", "−2", "1E+02"], {}, [-2, 0.5, 1.234, 100]),
        ("x", ["1,234", "12"], {"decimal": "point"}, [12, 1234]),
        ("gl", ["5,555", "7", "<2,2", ">27.8"], {}, [2.2, 5.555, 7, 27.8]),
        ("gl", ["Low", "High", "HI", "100"], {}, [40, 100, 400, 500]),
        ("gl", ["Low", "High", "5.5"], {}, [2.2, 5.5, 22.2]),
    ],
)
def test_numbers(column, cells, options, expected, tmp_path):
    path = write(tmp_path / "a.csv", as_text([("id", column), *(("a", cell) for cell in cells)], ";"))
    assert only(cw.read(path, value=column, **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;x\na;12\na;1,234\n", "line 3.*'1,234'.*--decimal"),
        ("id;x\na;12\na;1.234\n", "line 3.*'1.234'.*--decimal"),
        ("id,x\na,12\n\na,Low\n", "line 4.*'Low', which is not a number"),
        ('id,x,note\na,1,"two\nlines"\na,about 2,\n', "line 4.*'about 2'"),
        ("id,x\na,1\na,inf\n", "line 3.*infinite"),
        ("id,x\na,1\n,2\n", "line 3.*no subject id"),
        ("id,x\na,5,5\na,6\n", "line 2.*more cells"),
        ("id,x,note\na,6,\na,5,5,\n", "line 3.*decimal comma"),
        ('id,x,note\na,1,"open\na,2,\na,3,closed"\na,4,\n', "line 2.*quotation mark"),
        ("id,x,y\na,100,1\na,110,1\na,120,1\na,130,1\na,14", "middle of line 6"),
        ("id,x,x\na,1,2\n", "2 columns are named 'x'"),
        ("id,x\n", "no readings"),
        ("id,x\na,NA\n", "no readings, only 1 × missing value"),
        ("", "empty"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(text, message, tmp_path):
    with pytest.raises(cw.CutwiseError, match=rf"a\.csv.*{message}"):
        cw.read(write(tmp_path / "a.csv", text), value="x")


def test_inch_marks_and_loose_notes_swallow_no_rows(tmp_path):
    text = 'id,gl,note\na,100,5" pizza\na,110,\na,120,12" pizza\na,130,walk, then tea\n'
    assert only(cw.read(write(tmp_path / "a.csv", text))) == [100, 110, 120, 130]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (long_table({"a": [100, 110, 120]}) + "Total,,330\n", "row of totals"),
        (person([100, 110, 120]) + "Mean,110\n", "row of totals"),
        ("n,id,gl\n1,a,100\n2,a,110\n3,a,120\nTotal,,330\n", "row of totals"),
        (long_table({"a": [100]}) + long_table({"a": [110, 120]}), "row of headings or units"),
        ("time,gl\n,mg/dL\n" + person([100, 110, 120]).partition("\n")[2], "row of headings or units"),
    ],
)
def test_rows_that_are_no_readings(text, reason, tmp_path):
    cohort = cw.read(write(tmp_path / "a.csv", text))
    assert only(cohort) == [100, 110, 120]
    assert lost(cohort) == {reason: 1}


def test_a_misspelled_id_is_pointed_out(tmp_path):
    cohort = cw.read(write(tmp_path / "a.csv", long_table({"ab": [100] * 12, "cd": [90] * 12, "AB": [100]})))
    assert said(cohort, "'ab' and 'AB'")
    assert said(cohort, "AB: one or two readings")


def test_ids_that_a_spreadsheet_rounded_are_pointed_out(tmp_path):
    assert said(cw.read(write(tmp_path / "a.csv", long_table({"1.23457E+12": [100, 110]}))), "rounded by")


def test_clarity_cut_down_to_two_columns_loses_its_alert_levels(tmp_path):
    rows = [(row[1], row[7]) for row in sample_rows("dexcom_dst_fallback.csv")]
    cohort = cw.read(write(tmp_path / "a.csv", as_text(rows)))
    assert only(cohort) == only(cw.read(SAMPLES / "dexcom_dst_fallback.csv"))
    assert said(cohort, "calibrations count as readings")


def test_a_total_below_an_export_is_no_reading(tmp_path):
    text = (SAMPLES / "nightscout_entries_noheader.csv").read_text() + "\nAll,,3907,,\n"
    assert cw.read(write(tmp_path / "a.csv", text)).n_readings == 25
