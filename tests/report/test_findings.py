"""The words must follow the numbers, also when the data-driven thresholds lose."""

import numpy as np
import polars as pl
import pytest

import cutwise as cw
from cutwise.report import findings, wording
from tests.analysis import by_hand
from tests.analysis.small_study import cohort, samples, subjects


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


def test_a_share_is_never_rounded_to_none_or_all():
    assert [wording.percent(x) for x in (0, 1e-5, 0.99999, 1)] == ["0.0%", "<0.1%", ">99.9%", "100.0%"]
