"""`supervise`: its speed, and its error rates for simulated outcomes of real subjects."""

from functools import cache, partial
from itertools import product

import numpy as np
import polars as pl

import cutwise as cw
from benchmarks.baseline import Baseline
from benchmarks.measuring import duration, header, public_samples, row, timed, warm
from benchmarks.supervise_outcomes import Truth, best_without_noise, feature_of, subjects_of
from cutwise.analysis.effects import STEP
from cutwise.analysis.models import added_value, fit_model
from cutwise.analysis.supervise.candidates import Candidates, shares_below
from cutwise.analysis.supervise.inference import infer
from cutwise.analysis.supervise.search import search
from cutwise.cohort import tally_of
from cutwise.runtime import parallel, processes

RUNS = 1000
_RESAMPLES = 199
_GLUCOSE = [*product(("hall2018", "colas2019", "weinstock2016"), (1, 2)), ("colas2019", 3)]
_COUNTS = [("nhanes2005", 1), ("nhanes2005", 2)]
NULLS = {
    "normal": {"kind": "linear"},
    "skewed": {"kind": "linear", "skewed": True},
    "unequal spread": {"kind": "linear", "spread": "mean"},
    "skewed, unequal spread": {"kind": "linear", "skewed": True, "spread": "mean"},
    "skewed, spread by variability": {"kind": "linear", "skewed": True, "spread": "variability"},
    "binary": {"kind": "logistic"},
    "Cox": {"kind": "cox"},
    "Cox, censored by activity": {"kind": "cox", "spread": "mean"},
}
_MODELS = [
    ("linear", "hall2018"),
    ("linear", "colas2019"),
    ("linear", "weinstock2016"),
    ("logistic", "colas2019"),
    ("cox", "nhanes2005"),
]
_FEATURES = ("the top tenth", "a middle band", "the mean")
# A weak signal to compare power, and a strong one at which the spans rule most sets out.
_WEAK, _STRONG = 3.5, 8


class _Setting:
    def __init__(self, name, k, truth):
        self.subjects, self.truth = subjects_of(name), truth
        tally = tally_of(self.subjects.cohort)
        # Fewer candidates where there are hundreds, so that a thousand runs take seconds.
        parts = 100 if name in ("weinstock2016", "nhanes2005") else None
        self.candidates = Candidates.of(tally, tally.cuts([]), k, 0.05, parts)
        self.shares = shares_below(tally, self.candidates.cuts)
        self._expected, self._rows = truth.expected()
        self._effects = cache(self._true_effects)

    def runs(self, seed):
        random, covariate = np.random.default_rng(seed), self.subjects.covariate
        for _ in range(RUNS):
            response = self.truth.draw(random)
            found = search(self.candidates, self.shares, covariate, response)
            draws = {"resamples": _RESAMPLES, "seed": int(random.integers(2**32))}
            yield response, infer(found, self.shares, covariate, response, **draws)

    def _true_effects(self, places):
        columns = np.hstack((self.shares[:, places], self.subjects.covariate))[self._rows]
        return STEP * fit_model(columns, self._expected).slopes[:-1]

    def covers(self, inference, effects=None):
        """Whether all the intervals hold their effects. NaN if one was not given."""
        effects = self._effects(tuple(inference.search.places)) if effects is None else effects
        misses = np.abs(inference.estimates - effects) - inference.margins
        return np.nan if np.isnan(misses).any() else (misses <= 0).all()

    def p_of(self, columns, response, rows=slice(None)):
        covariate, response = self.subjects.covariate[rows], response.take(rows)
        if not response.can_be_fitted:
            return 1
        larger = fit_model(np.hstack((columns[rows], covariate)), response)
        return (added_value(fit_model(covariate, response), larger) or (0, 1))[1]

    def split_p(self, response, random):
        """Choose on one half, with half of the events, and test on the other."""
        order = np.lexsort((random.random(len(response)), response.values * (response.kind != "linear")))
        first, second = order[::2], order[1::2]
        found = search(
            self.candidates, self.shares[first], self.subjects.covariate[first], response.take(first)
        )
        return 1 if found is None else self.p_of(self.shares[:, found.places], response, second)


def null_row(piece):
    seed, (null, name, k) = piece
    setting = _Setting(name, k, Truth.of(subjects_of(name), **NULLS[null]))
    ps, covered = [], []
    with parallel.one_blas_thread():
        for _, inference in setting.runs([0, seed]):
            arms = inference.calibration.p_of_arms
            ps.append(
                (inference.naive_p, max(arms["permutation"], arms["sign flips"]), inference.calibration.p)
            )
            covered.append(setting.covers(inference, effects=0))
    rates = (*(np.array(ps) <= 0.05).mean(axis=0), np.nanmean(covered), np.isnan(covered).mean())
    return null, name, k, *map(_percent, rates)


def signal_row(piece):
    seed, ((kind, name), feature, signal) = piece
    subjects, random = subjects_of(name), np.random.default_rng([2, seed])
    setting = _Setting(
        name, 2, Truth.of(subjects, kind, signal=signal, feature=feature_of(subjects, feature))
    )
    best = best_without_noise(setting.truth, setting.candidates, setting.shares, subjects.covariate)
    ps, covered, located = [], [], []
    with parallel.one_blas_thread():
        for response, inference in setting.runs([1, seed]):
            if signal == _WEAK:
                of_mean = setting.p_of(subjects.mean[:, None], response)
                ps.append((inference.calibration.p, setting.split_p(response, random), of_mean))
            covered.append(setting.covers(inference))
            low, high = inference.spans.T
            located.append((((low <= best) & (best <= high)).all(), inference.kept.mean()))
    powers = map(_percent, (np.array(ps) <= 0.05).mean(axis=0)) if ps else ["-"] * 3
    return (
        kind,
        name,
        feature,
        signal,
        *powers,
        *map(_percent, (np.nanmean(covered), *np.mean(located, axis=0))),
    )


def _percent(share):
    return f"{100 * share:.1f}"


def _rows(work, settings):
    with processes.for_python_work(len(settings)):
        for cells in parallel.distribute(work, list(enumerate(settings))):
            row(*cells)
    print()


def speed():
    samples = public_samples("weinstock2016")
    cohort = cw.Cohort.from_arrays(samples, unit="mg/dL")
    response = Truth.of(subjects_of("weinstock2016"), "linear", spread="mean").draw(np.random.default_rng(0))
    table = pl.DataFrame({"id": cohort.ids, "y": response.values})
    header("k", "Sets", "Arms", "supervise", "One baseline L1 fit, same k", "Ratio")
    for k in (2, 3):
        seconds, found = warm(partial(cw.supervise, cohort, k, subjects=table, outcomes="y"), 1)
        theirs, _ = timed(partial(Baseline(samples, "L1").fit, k))
        (finding,) = found.findings
        row(
            k,
            f"{finding.sets:,}",
            len(finding.p_of_arms),
            duration(seconds),
            duration(theirs),
            f"{seconds / theirs:.2f}",
        )
    print()


def nulls():
    header("No effect", "Cohort", "k", "Naive p", "Two arms", "p", "Effects covered", "No interval")
    _rows(null_row, [(null, *each) for null in NULLS for each in (_COUNTS if "Cox" in null else _GLUCOSE)])


def signals():
    tests = ("Power", "Half-and-half", "Mean")
    header("Model", "Cohort", "Truth", "Signal", *tests, "Effects covered", "Spans covered", "Sets kept")
    _rows(
        signal_row, [*product(_MODELS, _FEATURES, [_WEAK]), *product(_MODELS, ["a middle band"], [_STRONG])]
    )


def main():
    speed()
    print(f"Percent of {RUNS:,} runs, with {_RESAMPLES} resamples, at the 5% level.\n")
    nulls()
    signals()
