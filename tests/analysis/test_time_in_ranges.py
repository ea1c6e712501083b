"""Hours, periods, minutes and weights, against what preparing the table by hand gives."""

import json
from functools import cache

import numpy as np
import polars as pl
import pytest

import cutwise as cw
from benchmarks.baseline import Baseline
from tests.cohorts import brute_force, glucose_like, write_long_table
from tests.support import run, shared

SIGNALS = {"hall2018": ("gl", "consensus"), "nhanes2005": ("counts", "troiano")}
HOUR, DATE = pl.col("time").dt.hour(), pl.col("time").dt.date()
WINDOWS = {"22:00-06:00": (HOUR >= 22) | (HOUR < 6), "night": HOUR < 6, "day": HOUR >= 6}
PERIODS = {
    "day": DATE,
    "week": (DATE - DATE.min().over("id")).dt.total_days() // 7 + 1,
    "weekend": pl.when(DATE.dt.weekday() > 5).then(pl.lit("weekend")).otherwise(pl.lit("weekday")),
    "visit": pl.col("visit"),
}


@cache
def table_of(name, most_subjects=60):
    types = {"id": pl.String, "time": pl.Datetime, "gl": pl.Float64}
    table = pl.read_csv(shared(f"cohorts/{name}/readings.csv.gz"), null_values="NA", schema_overrides=types)
    table = table.filter(pl.col("id").rank("dense") <= most_subjects)
    return table.select("id", "time", "counts" if "counts" in table.columns else "gl").drop_nulls()


def shares_by_id(cohort, preset):
    return cw.time_in_ranges(cohort, preset).sort("id")


@pytest.mark.parametrize("hours", WINDOWS)
@pytest.mark.parametrize("name", SIGNALS)
def test_hours_give_what_filtering_gives(name, hours):
    ours = cw.Cohort.from_frame(table_of(name), hours=hours)
    by_hand = cw.Cohort.from_frame(table_of(name).filter(WINDOWS[hours]))
    assert shares_by_id(ours, SIGNALS[name][1]).equals(shares_by_id(by_hand, SIGNALS[name][1]))
    found, expected = cw.fit(ours, 3), cw.fit(by_hand, 3)
    assert (found.thresholds, found.loss) == (expected.thresholds, pytest.approx(expected.loss))


@pytest.mark.parametrize("by", PERIODS)
@pytest.mark.parametrize("name", SIGNALS)
def test_periods_give_what_splitting_gives(name, by):
    table = table_of(name).with_columns(visit=pl.format("v{}", DATE.dt.day() % 3))
    ours = cw.Cohort.from_frame(table, by=by)
    split = table.with_columns(person="id", id=pl.format("{} {}", "id", PERIODS[by]))
    by_hand = cw.Cohort.from_frame(split.drop("person", "visit"), id="id")
    joined = cw.time_in_ranges(ours, SIGNALS[name][1]).with_columns(id=pl.format("{} {}", "id", "by"))
    assert joined.drop("by").sort("id").equals(shares_by_id(by_hand, SIGNALS[name][1]))
    # A subject's periods share its one weight.
    weights = split.select("id", "person").unique().with_columns(w=1 / pl.len().over("person"))
    options = {"candidates": range(40, 4000, 20)}
    found = cw.fit(ours, 3, **options)
    expected = cw.fit(by_hand, 3, **options, subjects=weights, survey_weights="w")
    assert (found.thresholds, found.loss) == (expected.thresholds, pytest.approx(expected.loss))
    assert found.n_subjects == table["id"].n_unique()


@pytest.mark.parametrize("name", SIGNALS)
def test_whole_weights_give_the_l1_of_repeating_subjects(name):
    samples = [rows[SIGNALS[name][0]].to_numpy() for rows in table_of(name).partition_by("id")]
    counts = np.random.default_rng(0).integers(0, 5, len(samples))
    weights = pl.DataFrame({"id": range(1, len(samples) + 1), "w": counts})
    repeated = [sample for sample, count in zip(samples, counts, strict=True) for _ in range(count)]
    found = cw.fit(
        cw.Cohort.from_arrays(samples), subjects=weights, survey_weights="w", candidates=range(0, 6000, 10)
    )
    expected = cw.fit(cw.Cohort.from_arrays(repeated), candidates=range(0, 6000, 10))
    assert (found.thresholds, found.optimal) == (expected.thresholds, True)
    assert found.loss == pytest.approx(Baseline(repeated).loss(found.thresholds))


@pytest.mark.parametrize("name", ["nhanes2005", "weinstock2016"])
def test_time_weights_change_nothing_where_sampling_is_even(name):
    plain, weighted = (cw.Cohort.from_frame(table_of(name), time_weighted=each) for each in (False, True))
    assert cw.time_in_ranges(weighted, [70, 181]).equals(cw.time_in_ranges(plain, [70, 181]))
    assert cw.evaluate(weighted, [70, 181]) == cw.evaluate(plain, [70, 181])


def test_time_weights_undo_a_change_to_a_slower_sensor():
    table = table_of("weinstock2016", 200).sort("id", "time")
    number = pl.int_range(pl.len()).over("id")
    thinned = table.filter((number < pl.len().over("id") // 2) | (number % 3 == 0))
    full = shares_by_id(cw.Cohort.from_frame(table), "consensus").drop("id").to_numpy()

    def points_off(**options):
        shares = shares_by_id(cw.Cohort.from_frame(thinned, **options), "consensus").drop("id").to_numpy()
        return 100 * np.abs(shares - full).max(axis=1).mean()

    with pytest.warns(cw.CutwiseWarning, match="--time-weighted"):
        assert points_off() > 3
    assert points_off(time_weighted=True) < 0.4


def test_minutes_of_counts_are_the_worn_minutes_over_the_valid_days():
    table = table_of("nhanes2005").with_columns(day=DATE)
    # Dropping the zeros leaves days of unequal length, with no non-wear rule to copy.
    table = table.filter(pl.col("counts") > 0)
    valid = table.filter(pl.len().over("id", "day") >= 360)
    expected = (
        valid.group_by("id").agg((pl.col("counts") >= 2020).sum() / pl.col("day").n_unique()).sort("id")
    )
    cohort = cw.Cohort.from_frame(table.drop("day"), min_hours=6)
    found = cw.time_in_ranges(cohort, [2020], as_="minutes").sort("id")
    assert (found["id"].to_list(), found[">=2020"].to_list()) == (
        expected["id"].to_list(),
        pytest.approx(expected["counts"].to_list()),
    )


@pytest.mark.parametrize(
    ("as_", "hours", "whole"),
    [("percent", None, 100), ("minutes", None, 1440), ("minutes", "22:00-06:00", 480)],
)
def test_other_scales_of_glucose_are_shares_of_the_window(as_, hours, whole):
    cohort = cw.Cohort.from_frame(table_of("hall2018"), hours=hours)
    shares, scaled = (
        cw.time_in_ranges(cohort, "tight", as_=each).drop("id").to_numpy() for each in ("proportion", as_)
    )
    assert scaled == pytest.approx(whole * shares)


@pytest.mark.parametrize(
    ("as_", "message"), [("minutes", "not known for 1 subject"), ("hours", "proportion, percent or minutes")]
)
def test_a_scale_that_cannot_be_given_is_refused(as_, message):
    with pytest.raises(cw.CutwiseError, match=message):
        cw.time_in_ranges(cw.Cohort.from_arrays([[0, 5, 300]], unit="counts", epoch_seconds=60), [5], as_=as_)


def test_minutes_of_arrays_are_shares_of_the_day_and_need_a_unit_to_be_sure():
    with pytest.warns(cw.CutwiseWarning, match="state no unit"):
        table = cw.time_in_ranges(cw.Cohort.from_arrays([[60, 80, 90]]), [70], as_="minutes")
    assert table.rows() == [("1", 480, 960)]


def test_weighted_minutes_and_their_standard_errors_are_those_of_r():
    folder = shared("cohorts/nhanes2005")
    design = ("--survey-weights", "WTMEC2YR", "--strata", "SDMVSTRA", "--clusters", "SDMVPSU")
    options = ("--value", "counts", "--wear", "troiano", "-t", "troiano", "--as", "minutes", *design)
    [means] = as_json("apply", folder / "readings.csv.gz", "--subjects", folder / "subjects.csv", *options)[
        "means"
    ]
    # svymean(na.rm = TRUE) of the written minutes, under svydesign(nest = TRUE) of all 300 subjects.
    assert means["time"] == pytest.approx(
        [476.170194658892, 358.620994109548, 30.6596951082957, 2.822041435998]
    )
    assert means["se"] == pytest.approx(
        [8.47560602628626, 6.4602379893436, 2.13637827514716, 1.11099405732454]
    )


SAMPLES, WEIGHTS = glucose_like(5, 12), [3, 1, 0, 2, 1]
REPEATED = [sample for sample, count in zip(SAMPLES, WEIGHTS, strict=True) for _ in range(count)]


@pytest.fixture
def survey(tmp_path):
    pl.DataFrame(
        {"who": [f"s{at}" for at in range(5)], "w": WEIGHTS, "s": 1, "c": [1, 1, 2, 2, 3]}
    ).write_csv(tmp_path / "subjects.csv")
    table = ("--subjects", tmp_path / "subjects.csv", "--subjects-id", "who")
    return (
        write_long_table(tmp_path / "readings.csv", SAMPLES),
        *table,
        "--survey-weights",
        "w",
        "--strata",
        "s",
        "--clusters",
        "c",
    )


def as_json(*arguments):
    outcome = run(*arguments, "--json")
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout)


def test_the_commands_take_survey_weights(survey):
    loss, (threshold,) = brute_force(REPEATED, 1)
    share = pytest.approx(np.mean([(sample < threshold).mean() for sample in REPEATED]))
    fitted = as_json("fit", *survey, "-k", 1)
    assert (fitted["thresholds"], fitted["loss"], fitted["n_subjects"]) == (
        [threshold],
        pytest.approx(loss),
        4,
    )
    assert fitted["settings"].items() >= {"survey_weights": "w", "strata": "s", "clusters": "c"}.items()
    assert fitted["ranges"][0]["mean_time"] == share
    assert as_json("evaluate", *survey, "-t", threshold)["loss"] == pytest.approx(loss)
    assert as_json("scree", *survey, "--max-k", 2)["fits"][1]["loss"] == pytest.approx(loss)
    assert as_json("apply", *survey, "-t", threshold)["means"][0]["time"][0] == share


def test_the_functions_take_survey_weights():
    cohort, (loss, thresholds) = cw.Cohort.from_arrays(SAMPLES), brute_force(REPEATED, 1)
    options = {"subjects": pl.DataFrame({"id": range(1, 6), "w": WEIGHTS}), "survey_weights": "w"}
    assert cw.evaluate(cohort, thresholds, **options) == pytest.approx(loss)
    assert cw.scree(cohort, max_k=1, **options).results[1].loss == pytest.approx(loss)
    assert cw.time_in_ranges(cohort, thresholds, **options)["id"].to_list() == ["1", "2", "4", "5"]


def test_a_table_of_subjects_is_never_ignored(survey):
    assert "Name their column with --survey-weights" in run("fit", *survey[:3]).stderr
    with pytest.raises(cw.CutwiseError, match="Name their column with survey_weights="):
        cw.fit(cw.Cohort.from_arrays(SAMPLES), subjects=survey[2])


def test_weighted_means_leave_the_printed_table_as_csv(survey):
    outcome = run("apply", *survey, "-t", 120, "--as", "minutes")
    assert pl.read_csv(outcome.stdout.encode()).shape == (4, 3)
    assert "Mean minutes a day, weighted by w" in outcome.stderr
    assert f"{1440 * np.mean([(sample < 120).mean() for sample in REPEATED]):.1f}" in outcome.stderr


@pytest.fixture
def visits(tmp_path):
    rows = ["a,first,60", "a,first,100", "a,second,100", "b,first,60", "b,first,65"]
    (tmp_path / "visits.csv").write_text("\n".join(["id,visit,gl", *rows]))
    return tmp_path / "visits.csv"


def test_apply_gives_a_row_and_a_mean_for_each_period(visits, tmp_path):
    options = ("apply", visits, "-t", 70, "--by", "visit", "--as", "percent")
    assert run(*options).stdout.split() == [
        "id,by,<70,>=70",
        "a,first,50.0,50.0",
        "a,second,0.0,100.0",
        "b,first,100.0,0.0",
    ]
    found = as_json(*options)
    assert (found["ranges"], found["subjects"][1]) == (
        ["<70", ">=70"],
        {"id": "a", "by": "second", "time": [0, 100]},
    )
    (tmp_path / "w.csv").write_text("id,w\na,1\nb,3\n")
    assert as_json(*options, "--subjects", tmp_path / "w.csv", "--survey-weights", "w")["means"] == [
        {"by": "first", "n_subjects": 2, "time": [87.5, 12.5], "se": pytest.approx([18.75, 18.75])},
        {"by": "second", "n_subjects": 1, "time": [0, 100], "se": [None, None]},
    ]


def test_a_result_used_under_another_design_gives_a_notice(visits, survey, tmp_path):
    saved = tmp_path / "result.json"
    run("fit", visits, "-k", 1, "--by", "visit", "-o", saved)
    assert "were fitted" not in run("apply", visits, "-t", saved, "--by", "visit").stderr
    then, now = "with --by visit and without --survey-weights", "without --by and with --survey-weights w"
    notice = f"fitted {then}, and are used here {now}"
    assert notice in run("evaluate", *survey, "-t", saved).stderr


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ({"hours": "day"}, "with --hours 00:00-06:00, and are used here with --hours 06:00-24:00"),
        ({"hours": "night", "time_weighted": True}, "here with --time-weighted"),
    ],
)
def test_another_window_or_time_weights_give_a_notice(options, notice):
    result = cw.fit(cw.Cohort.from_frame(table_of("hall2018"), hours="night"), 1)
    with pytest.warns(cw.CutwiseWarning, match=notice):
        cw.time_in_ranges(cw.Cohort.from_frame(table_of("hall2018"), **options), result)
