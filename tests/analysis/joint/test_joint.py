"""Two signals against `fit`, `time_in_ranges`, direct counts and brute force."""

from itertools import combinations

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.cohort import Cohort
from tests.analysis.joint.recordings import by_the_minute, counted, lost, saved, study, times
from tests.support import shared

BOTH = ["gl", "heart_rate"]
STUDY = study()


@pytest.fixture(scope="module", params=["simulated", "hupa_ucm"])
def case(request, tmp_path_factory):
    if request.param == "simulated":
        path = saved(STUDY, tmp_path_factory.mktemp("joint") / "study.csv")
    else:
        path = shared("cohorts/hupa_ucm/readings.csv.gz")
    table = pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)
    return path, table, cw.joint(path, BOTH, (3, 2))


def test_thresholds_are_those_of_fit_and_margins_those_of_apply(case):
    path, _, found = case
    for name, k, other_axis in (("gl", 3, 2), ("heart_rate", 2, 1)):
        cohort = cw.read(path, value=name)
        assert found.results[name] == cw.fit(cohort, k)
        margins = cw.time_in_ranges(cohort, found.results[name])
        assert margins["id"].to_list() == found.table["id"].to_list()
        assert_allclose(found.time.sum(axis=other_axis), margins.drop("id"), atol=1e-12)


def test_cells_are_a_direct_count(case):
    _, table, found = case
    expected = counted(table, found.thresholds)
    assert_allclose(found.time, expected, atol=1e-12)
    assert_allclose(found.table.drop("id"), expected.reshape(len(expected), -1), atol=1e-12)
    assert_allclose(found.mean_share, expected.mean(axis=0), atol=1e-12)
    assert (found.n_pairs, len(found.left_out())) == (len(table), 0)


def test_separate_files_with_a_finer_heart_rate_give_the_same_table(case, tmp_path):
    _, table, found = case
    files = [
        saved(table.select("id", "time", "gl"), tmp_path / "glucose.csv"),
        saved(by_the_minute(table), tmp_path / "pulse.csv"),
    ]
    apart = cw.joint(files, BOTH, (3, 2))
    assert apart.thresholds == found.thresholds
    assert apart.table.equals(found.table)
    assert apart.left_out().is_empty()


def test_a_total_is_shared_as_the_best_of_all_separate_fits(case):
    path, table, _ = case
    scaled = {
        name: [cw.fit(cohort, k).loss / table[name].var(ddof=0) for k in range(6)]
        for name in BOTH
        for cohort in [cw.read(path, value=name)]
    }
    sums = [scaled["gl"][k] + scaled["heart_rate"][5 - k] for k in range(6)]
    found = cw.joint(path, BOTH, 5)
    assert [result.k for result in found.results.values()] == [np.argmin(sums), 5 - np.argmin(sums)]
    assert found.loss == pytest.approx(min(sums))
    assert_allclose([way["loss"] for way in found.to_dict()["sharing"]], sums)


@pytest.mark.parametrize(("seed", "total", "fixed"), [(0, 1, ()), (1, 3, ()), (2, 4, ()), (3, 4, (4.0,))])
def test_a_total_equals_a_brute_force_over_every_pair_of_sets(seed, total, fixed):
    random = np.random.default_rng(seed)
    columns = {"a": random.integers(0, 8, (3, 30)) ** 2.0, "b": 1000.0 * random.binomial(7, 0.3, (3, 30))}
    table = pl.DataFrame(
        {
            "id": np.repeat(list("xyz"), 30),
            "time": times(30) * 3,
            **{n: v.ravel() for n, v in columns.items()},
        }
    )

    def losses(name, kept):
        baseline, free = Baseline(columns[name]), np.setdiff1d(columns[name], kept)
        sets = (sorted((*kept, *more)) for k in range(total + 1) for more in combinations(free, k))
        return [(len(each), baseline.loss(each) / columns[name].var()) for each in sets]

    first, second = losses("a", fixed), losses("b", ())
    least = min(a + b for k, a in first for other, b in second if k + other == total)
    found = cw.joint(table, "a,b", total, fixed={"a": fixed})
    assert found.loss == pytest.approx(least)
    assert found.optimal
    assert sum(map(len, found.thresholds.values())) == total
    assert set(fixed) <= set(found.thresholds["a"])


def test_units_and_the_order_of_signals_change_nothing():
    found = cw.joint(STUDY, BOTH, 5)
    turned = cw.joint(STUDY.with_columns(pl.col("heart_rate") * 64 + 7), BOTH[::-1], 5)
    assert turned.thresholds["heart_rate"] == tuple(64 * t + 7 for t in found.thresholds["heart_rate"])
    assert_allclose(turned.time.transpose(0, 2, 1), found.time)
    assert turned.loss == pytest.approx(found.loss)


def test_a_signal_keeps_given_thresholds():
    found = cw.joint(STUDY, BOTH, fixed="consensus")
    assert found.thresholds["gl"] == (54, 70, 181, 251)
    assert len(found.thresholds["heart_rate"]) == 2
    assert_allclose(found.time, counted(STUDY, found.thresholds))
    assert found.table.columns[1].startswith("gl <54 & heart_rate <")
    more = cw.joint(STUDY, BOTH, (3, 1), fixed={"gl": [70, 181]}, candidates={"heart_rate": [60, 80, 100]})
    assert more.results["gl"] == cw.fit(Cohort.from_frame(STUDY), 3, fixed=[70, 181])
    pulse = Cohort.from_frame(STUDY, value="heart_rate")
    assert more.results["heart_rate"] == cw.fit(pulse, 1, candidates=[60, 80, 100])


def test_a_constant_signal_gets_no_threshold_of_a_total():
    with pytest.warns(cw.CutwiseWarning, match="steps: It gets no threshold"):
        found = cw.joint(STUDY.with_columns(steps=0), "gl,steps", 3)
    assert (len(found.thresholds["gl"]), found.time.shape) == (3, (4, 4, 1))


@pytest.mark.parametrize(
    "options", [{"hours": "22:00-06:00"}, {"by": "day"}, {"by": "weekend", "hours": "day"}, {"by": "visit"}]
)
def test_hours_and_periods_are_those_of_read(options):
    table = study(3, 1000).with_columns(visit=pl.when(pl.col("time").dt.day() < 16).then(2).otherwise(1))
    pulse = by_the_minute(table).with_columns(visit=table["visit"].gather(np.arange(len(table)).repeat(5)))
    found = cw.joint({"gl": table, "heart_rate": pulse}, k=(2, 2), as_="minutes", **options)
    for name, other_axis in (("gl", 2), ("heart_rate", 1)):
        cohort = Cohort.from_frame(table, value=name, **options)
        assert found.results[name] == cw.fit(cohort, 2)
        margins = cw.time_in_ranges(cohort, found.results[name], as_="minutes")
        assert found.table.select(pl.col(pl.String)).equals(margins.select(pl.col(pl.String)))
        assert_allclose(found.time.sum(axis=other_axis), margins.select(pl.col(pl.Float64)))
    assert found.n_pairs + sum(lost(found).values()) == len(table)


def test_minutes_with_steps_are_those_that_were_recorded():
    table = STUDY.filter(pl.col("time").dt.hour() >= 8)
    assert_allclose(cw.joint(table, "gl,steps", as_="minutes").time.sum(axis=(1, 2)), 16 * 60)
    assert_allclose(cw.joint(table, "gl,steps", as_="percent").time.sum(axis=(1, 2)), 100)


def test_time_weights_follow_the_slower_signal():
    is_late = pl.col("time").dt.day() == 15
    thinned = STUDY.filter(~is_late | (pl.col("time").dt.minute() % 15 == 0))
    found = cw.joint({"gl": thinned, "heart_rate": by_the_minute(STUDY)}, time_weighted=True)
    means = STUDY.group_by_dynamic("time", every="15m", group_by="id").agg(mean=pl.mean("heart_rate"))
    expected = thinned.join(means, ["id", "time"], "left", maintain_order="left").with_columns(
        heart_rate=pl.when(is_late).then("mean").otherwise("heart_rate").round(9), weight=1 + 2 * is_late
    )
    assert_allclose(found.time, counted(expected, found.thresholds, weight="weight"))
    assert found.results["gl"] == cw.fit(Cohort.from_frame(thinned, time_weighted=True), 2)
    assert found.left_out().is_empty()


def test_survey_weights_are_like_repeated_subjects():
    weights = pl.DataFrame({"id": ["p0", "p1", "p2", "p3"], "w": [1, 0, 2, 1]})
    found = cw.joint(STUDY, BOTH, 4, subjects=weights, survey_weights="w")
    repeated = pl.concat(
        [STUDY.filter(pl.col("id") != "p1"), STUDY.filter(id="p2").with_columns(id=pl.lit("p4"))]
    )
    plain = cw.joint(repeated, BOTH, 4)
    assert found.thresholds == plain.thresholds
    assert found.loss == pytest.approx(plain.loss)
    assert_allclose(found.mean_share, plain.mean_share)
    assert_allclose(found.to_dict()["means"][0]["time"], plain.mean_share)
    assert found.table.equals(plain.table.head(3))
    assert lost(found) == {"subject with a survey weight of zero": 576}


def test_the_notebook_view_has_the_grid_and_keeps_names_as_text():
    found = cw.joint(STUDY.rename({"heart_rate": "<b>x"}), ["gl", "<b>x"], 4)
    html = found._repr_html_()
    assert "<b>" not in html
    assert f"{found.mean_share[0, 0]:.1%}" in html
    assert "4 subjects, 2,304 pairs" in html


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signals": "gl"}, "must name two columns"),
        ({"signals": "gl,GL"}, "Both signals"),
        ({"signals": "gl,heartrat"}, "Did you mean 'heart_rate'"),
        ({"k": (1, 2, 3)}, "a number for each signal"),
        ({"k": 2.5}, "whole number"),
        ({"k": 3, "fixed": "consensus"}, "total for both signals"),
        ({"k": (3, 2), "fixed": "consensus"}, "For the signal gl: k = 3 is fewer"),
        ({"fixed": [70, 181]}, "which signal"),
        ({"fixed": {"pulse": [60]}}, "but the signals are"),
        ({"fixed": {"heart_rate": "consensus"}}, "heart_rate is not glucose"),
        ({"k": 3, "candidates": {"gl": [100], "heart_rate": [80]}}, "Use 2 or fewer"),
        ({"hours": {"gl": "night"}}, "acts on the pairs"),
        ({"value": "gl"}, "--signals names the columns"),
        ({"hour": "night"}, "Did you mean 'hours'"),
        ({"loss": "L2"}, "only for L1"),
        ({"sheet": "a"}, "option for files"),
        ({"align": "left"}, "--align"),
        ({"min_cover": 0.5}, "percentage"),
        ({"signals": "heart_rate,steps", "unit": "bpm"}, "which signal has which unit"),
        ({"data": Cohort.from_arrays([[1, 2]])}, "not the times"),
        ({"data": [STUDY, STUDY]}, "a mapping such as"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cw.CutwiseError, match=message):
        cw.joint(**{"data": STUDY, "signals": BOTH, **options})
