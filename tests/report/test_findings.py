"""The words must follow the numbers, also when the data-driven thresholds lose."""

import numpy as np
import polars as pl
import pytest

import cutwise as cw
from cutwise.report import analysis_methods, findings, tables, wording
from tests.analysis import by_hand
from tests.analysis.small_study import cohort, in_periods, samples, subjects


def compared(outcome, **options):
    table = subjects().with_columns(y=pl.Series(outcome))
    return cw.compare(cohort(), k=2, subjects=table, outcomes="y", **options)


@pytest.mark.parametrize(("truth", "verdict"), [("consensus2", "worse than"), (None, "better than")])
def test_the_set_that_made_the_outcome_is_said_to_win(truth, verdict):
    shares = cw.time_in_ranges(cohort(), truth or cw.fit(cohort(), k=2)).to_series(2).to_numpy()
    (text,) = findings.about_outcomes(compared(shares + np.random.default_rng(0).normal(0, 0.01, 60)))
    assert f"they fit {verdict} the consensus thresholds" in text


def test_noise_is_not_called_a_finding():
    found = compared(np.random.default_rng(1).normal(size=60), group="site")
    assert "no clear relation" in findings.about_outcomes(found)[0]
    assert "No range differs" in findings.about_groups(found)[0]


def test_perfect_separation_is_named():
    above = by_hand.shares(samples().values(), cw.fit(cohort(), k=2).thresholds)[:, 0] > 0.5
    assert "perfect separation" in findings.about_outcomes(compared(above))[0]


def test_thresholds_that_lose_more_are_said_to():
    text = findings.about_thresholds(cw.compare(cohort(), k=1, fixed=[45]))
    more = cw.evaluate(cohort(), [45]) / cw.evaluate(cohort(), "consensus2") - 1
    assert f"loses {more:.1%} more than the consensus thresholds (70, 181)" in text


def test_an_outcome_that_the_mean_made_gives_the_ranges_no_lead():
    means = np.array([each.mean() for each in samples().values()])
    (text,) = findings.about_outcomes(compared(means + np.random.default_rng(0).normal(0, 3, 60)))
    assert "no clear lead over the plain mean" in text


def test_noise_is_not_said_to_be_predicted():
    (text,) = findings.about_outcomes(compared(np.random.default_rng(1).normal(size=60)))
    assert "do not predict it in new subjects" in text
    assert "clearest effect" not in text


def test_people_are_shown_ratios():
    found = cw.compare(cohort(), k=2, subjects=subjects(), outcomes="died", follow_up="months")
    table = tables.of_outcome(found, found.outcomes.row(0, named=True))[0]
    estimate, low, high = np.exp(found.effects.select("estimate", "low", "high").row(0))
    assert table.header[4] == "Hazard ratio"
    assert table.rows[0][3:6] == ("10", f"{estimate:.2f}", f"{low:.2f} to {high:.2f}")
    assert "Efron" in " ".join(analysis_methods.sentences(found))


@pytest.mark.parametrize(
    ("rise", "said"), [(0, "No data-driven range changes"), (30, "from visit 1 to visit 2")]
)
def test_a_change_is_named_only_if_there_is_one(rise, said):
    random = np.random.default_rng(0)
    parts = {
        (name, str(visit + 1)): random.choice(readings, 100) + rise * visit
        for name, readings in samples().items()
        for visit in range(2)
    }
    assert said in findings.about_periods(cw.compare(in_periods(parts, "visit", "12"), k=2))[0]


def test_a_column_named_group_is_not_named_twice():
    found = cw.compare(cohort(), k=1, subjects=subjects(), group="group")
    assert tables.of_groups(found)[0].title == "Thresholds fitted to each group"
    assert analysis_methods.sentences(found)[0].startswith("The groups were compared")


def test_a_share_is_never_rounded_to_none_or_all():
    assert [wording.percent(x) for x in (0, 1e-5, 0.99999, 1)] == ["0.0%", "<0.1%", ">99.9%", "100.0%"]
