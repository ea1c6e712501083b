import gzip
import io

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import cutwise as cw
from cutwise.analysis.study_plan import plan_study
from cutwise.reading.tables.numbers import numbers_in

COHORT = cw.Cohort.from_arrays({name: [90, 100 + n] for n, name in enumerate(["007", "Zoë", "NA", "7"])})
PLAIN = "id,arm,a1c\n7,b,5.25\n007,a,6.5\nZoë,b,NA\nNA,a,1234.5\n"
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")


def study(tmp_path, content, name="subjects.csv", **options):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return plan_study(COHORT, subjects=tmp_path / name, **{"group": "arm", "outcomes": "a1c", **options})


def assert_is_the_plain_table(found):
    assert [found.group.levels[int(code)] for code in found.group.values] == ["a", "b", "a", "b"]
    np.testing.assert_array_equal(found.outcomes[0].values, [6.5, np.nan, 1234.5, 5.25])
    name = found.outcomes[0].name
    assert found.left_out.rows() == [(f"outcome {name}", f"{name} is missing", 1)]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", ",,\n") + ",,,,\n\n",
        PLAIN.replace("id,arm,a1c", "Subject ID,ARM,A1c"),
        PLAIN.replace("1234.5", '"1,234.5"'),
        PLAIN.replace(",NA\n", ",#N/A\n"),
        PLAIN + PLAIN,
        "Visit 1, exported\n\n" + PLAIN,
        SEMICOLONS,
        SEMICOLONS.replace("1234", "1.234"),
        "sep=;\n" + SEMICOLONS,
    ],
)
def test_the_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert_is_the_plain_table(study(tmp_path, content))


def test_other_kinds_of_file_and_frames(tmp_path):
    frame = pl.DataFrame(
        {"id": ["7", "007", "Zoë", "NA"], "arm": list("baba"), "a1c": [5.25, 6.5, None, 1234.5]}
    )
    frame.write_excel(tmp_path / "subjects.xlsx", position="B3")
    frame.write_parquet(tmp_path / "subjects.parquet")
    (tmp_path / "subjects.csv.gz").write_bytes(gzip.compress(PLAIN.encode()))
    pandas = frame.to_pandas()
    pyreadstat.write_xport(pandas, tmp_path / "subjects.xpt", file_format_version=5)
    for table in (*tmp_path.iterdir(), frame, pandas, pandas.set_index("id"), pandas.convert_dtypes()):
        assert_is_the_plain_table(plan_study(COHORT, subjects=table, group="arm", outcomes="a1c"))


def test_of_several_sheets_the_first_with_ids_is_used_and_named(tmp_path):
    table = pd.read_csv(io.StringIO(PLAIN), dtype=str, keep_default_na=False)
    with pd.ExcelWriter(tmp_path / "subjects.xlsx") as book:
        for name, sheet in (("Notes", table[["arm"]]), ("Visit 1", table), ("Visit 2", table.assign(a1c=1))):
            sheet.to_excel(book, sheet_name=name, index=False)
    with pytest.warns(cw.CutwiseWarning, match="The first, 'Visit 1', is used"):
        found = plan_study(COHORT, subjects=tmp_path / "subjects.xlsx", group="arm", outcomes="a1c")
    assert_is_the_plain_table(found)


def test_numeric_ids_of_a_frame_match_their_text():
    cohort = cw.Cohort.from_arrays([[1], [2], [3]])
    table = pd.DataFrame({"id": [3, None, 1, 2], "x": [0.3, 9, 0.1, 0.2]})
    found = plan_study(cohort, subjects=table, outcomes="x")
    assert found.outcomes[0].values.tolist() == [0.1, 0.2, 0.3]
    assert found.left_out.rows() == [("table of subjects", "row with no id", 1)]


def test_every_subject_that_is_left_out_is_counted_once(tmp_path):
    with pytest.warns(cw.CutwiseWarning, match="differ from those of the readings only in"):
        found = study(tmp_path, "id,arm,a1c\n007,a,1\nzoë,b,2\nNA,a,\n7,b,\nother,b,3\n", covariates="arm")
    assert (found.without_row, found.without_readings) == (("Zoë",), ("zoë", "other"))
    assert found.left_out.rows() == [
        ("table of subjects", "id with no readings", 2),
        ("group arm", "no row in the table of subjects", 1),
        ("outcome a1c", "no row in the table of subjects", 1),
        ("outcome a1c", "a1c is missing", 2),
    ]


def test_a_short_row_is_noticed(tmp_path):
    with pytest.warns(cw.CutwiseWarning, match="fewer cells than its header, the first being row 4"):
        assert_is_the_plain_table(study(tmp_path, PLAIN.replace(",NA\n", "\n")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (PLAIN.replace("id,", "code,"), "--subjects-id.*'code', 'arm'"),
        ("patient,subject,arm,a1c\n7,1,a,1\n", "more than one column that could hold the ids"),
        ("id,arm,a1c\nx,a,1\n", "No id in .* is an id of the readings"),
        ("id,arm,a1c\n", "No id in"),
        ("id,arm,a1c,a1c\n7,a,1,2\n007,b,1,2\nNA,b,1,2\n", "more than one column named 'a1c'"),
        (PLAIN + "7,b,9\n", "several rows for the id '7'"),
        (PLAIN.replace("6.5", "6,5"), "Row 3 has more cells"),
        (PLAIN.replace("\n", ",\n").replace("6.5,", "6,5"), "Row 3 .*more cells"),
        (PLAIN.replace("007,a", '007,"a'), "row 3, a quotation mark"),
        (bytes(range(256)), "not text"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "cut short"),
        (PLAIN.replace("6.5", "<6.5"), "'<6.5' for subject '007'"),
        (PLAIN.replace("6.5", "inf"), "'inf' for subject '007'"),
        (PLAIN.replace("7,b", "7,B"), "upper and lower case"),
        (PLAIN.replace("6.5", '"6,5"'), "one decimal mark"),
        ("id;arm;a1c\n7;a;1.234\n007;b;980\nNA;b;5\n", "'1.234', whose mark could be"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(cw.CutwiseError, match=message):
        study(tmp_path, content)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(cw.CutwiseError, match=r"none\.csv"):
        plan_study(COHORT, subjects=tmp_path / "none.csv", group="arm")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "5"], [1.234, 5]),
        (["1,234", "5.5"], [1234, 5.5]),
        (["1,234", "5,5"], [1.234, 5.5]),
        (["0,234", "−1 234,5", "1,5E-3"], [0.234, -1234.5, 0.0015]),
        (["1'234.5", ".5", "+7."], [1234.5, 0.5, 7]),
        (["1_000", "1e999", "5 6", None], [np.nan] * 4),
    ],
)
def test_one_decimal_mark_fits_the_column(cells, expected):
    np.testing.assert_array_equal(numbers_in(cells, "x", is_point_in_doubt=False), expected)


@pytest.mark.parametrize("cells", [["1,234", "980"], ["1.234", "5,6"]])
def test_a_mark_that_could_be_either_is_not_guessed(cells):
    with pytest.raises(cw.CutwiseError, match="decimals or for thousands"):
        numbers_in(cells, "x", is_point_in_doubt=False)
