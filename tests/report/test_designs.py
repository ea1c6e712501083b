"""The page under wear rules, windows, periods and survey weights."""

import re
from pathlib import Path

import polars as pl
import pytest

import cutwise as cw
from cutwise.report import hiding
from tests.analysis import small_study
from tests.report.pages import command_of, make, text_of, without_drawing

BRIEF = {"k": 2, "resamples": 0, "max_k": 0}


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with without_drawing():
        yield


def section(html, name):
    return text_of("<body>" + re.search(rf'(?s)<section id="{name}">.*?</section>', html)[0])


def study(count=16):
    subjects = small_study.subjects().head(count).with_columns(w=1.0 + pl.int_range(pl.len()) % 5)
    return small_study.frames()[0].filter(pl.col("id").is_in(subjects["id"].to_list())), subjects


def test_everyone_who_was_excluded_is_counted_once_at_the_top_in_the_flow_and_in_the_methods():
    readings, subjects = study()
    name, is_early = pl.col("id"), pl.int_range(pl.len()).over("id") < 20
    readings = readings.filter(is_early | ~name.is_in(["sim-001", "sim-002"]))
    readings.with_columns(gl=pl.when(name != "sim-003").then("gl")).write_csv("readings.csv")
    subjects = subjects.filter(name != "sim-004").with_columns(
        w=pl.when(name != "sim-005").then("w").otherwise(0), hba1c=pl.when(name != "sim-006").then("hba1c")
    )
    html = cw.report(
        "readings.csv",
        **{"wear": "consensus", "min_days": 2, "hours": "22:00-06:00"},
        **{"subjects": subjects, "survey_weights": "w", "group": "group", "outcomes": "hba1c"},
        **BRIEF,
    ).html
    top = text_of(html).partition("For these 11 subjects")[0]
    for expected in ("11 analysed of 16; 5 excluded", "at least 2 days and 70% wear", "22:00-06:00", "by w"):
        assert expected in top
    assert re.search(
        r"1 file read 16 subjects in the data 2 excluded: recorded for under 2 days 1 excluded with no "
        r"reading left \(missing value\) 13 with readings 1 excluded with no row in the table of subjects "
        r"1 excluded with a survey weight of zero 11 analysed .* 11 in the groups.* "
        r"10 in the models of hba1c 1 excluded",
        section(html, "data"),
    )
    methods = section(html, "methods")
    for expected in ("Of 16 subjects, we excluded 5: 2 recorded", "70% wear", "22:00-06:00", "weights w."):
        assert expected in methods
    assert not re.search(r"(?i)groups? (of|\(by) group", text_of(html))


def test_a_plain_report_says_that_it_used_no_rule_window_or_weights():
    text = text_of(cw.report(small_study.cohort(), **BRIEF).html)
    for expected in ("none excluded", "Wear rule none", "No wear rule was applied", "had the same weight"):
        assert expected in text


@pytest.mark.parametrize("by", ["day", "visit", "seen"])
def test_hiding_ids_changes_no_number_and_leaves_no_name_or_date(by):
    readings, subjects = study()
    secret = pl.col("id").str.replace("sim-", "Secret")
    is_late = pl.int_range(pl.len()).over("id") > 250
    readings.with_columns(
        id=secret,
        visit=pl.when(is_late).then(pl.lit("after")).otherwise(pl.lit("before")),
        seen=pl.when(is_late).then(pl.lit("3 May 1999")).otherwise(pl.lit("1999-01-02")),
    ).write_csv("readings.csv", datetime_format="%Y-%m-%d %H:%M:%S")
    subjects.with_columns(id=secret).write_csv("Secrets.csv")
    options = {"by": by, "where": ["id!=Secret002"], "subjects": "Secrets.csv", "survey_weights": "w"}
    options |= BRIEF | {"group": "group", "outcomes": "hba1c", "cv_repeats": int(by == "visit")}
    named, hidden = (cw.report("readings.csv", number_ids=hide, **options) for hide in (False, True))
    assert "--where id!=Secret002" in text_of(named.html)
    assert not re.search(rf"Secret|1999-|May 1999|{readings['time'][0].year}-\d", hidden.html)
    assert ("before" in section(hidden.html, "periods")) == (by == "visit")
    assert hidden.result == named.result
    for name, table in named.comparison.tables.items():
        assert (
            hidden.comparison.tables[name]
            .select(pl.selectors.numeric())
            .equals(table.select(pl.selectors.numeric()))
        ), name
    assert "15 analysed of 16" in text_of(hidden.html)


def test_the_command_hides_conditions_and_groups_that_are_people():
    ids = {f"sim-{number:03}": f"Secret{number}" for number in range(1, 6)}
    _, subjects = small_study.write(Path(), ids=ids, count=5)
    pl.read_csv(subjects).with_columns(who=pl.col("id").replace("Secret5", "Secret4") + " Smith").write_csv(
        subjects
    )
    options = "--where id!=Secret2 --subjects subjects.csv --group who -k 1 --resamples 0 --max-k 0"
    html = make("readings.csv", *options.split(), "--number-ids")
    assert "Secret" not in html
    assert "--where WHERE" in command_of(html)
    assert "who 3" in section(html, "groups")


def test_a_design_that_cannot_be_resampled_still_gets_its_page():
    readings, subjects = study(6)
    design = {"subjects": subjects, "survey_weights": "w", "strata": "id"}
    made = cw.report(cw.Cohort.from_frame(readings), **design, **BRIEF | {"resamples": 50})
    assert made.bootstrap is None
    assert "stratum" in section(made.html, "finding")


def test_a_reason_that_quotes_a_cell_is_hidden():
    kinds = ["EGV"] * 30 + ["Calibration"]
    pl.DataFrame({"id": "a", "gl": range(100, 131), "record type": kinds}).write_csv("readings.csv")
    left_out = cw.read("readings.csv").left_out()
    assert "Calibration" in left_out["reason"][0]
    assert hiding.plain_reasons(left_out)["reason"].to_list() == ["row that is not a sensor's"]
