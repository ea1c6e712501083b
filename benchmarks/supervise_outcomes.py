"""Simulated outcomes for the real subjects of public cohorts, and what they would show without noise."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl
from scipy import special, stats

import cutwise as cw
from benchmarks.measuring import public_file, public_samples
from cutwise.analysis import likelihoods
from cutwise.analysis.models import Response, fit_model
from cutwise.analysis.supervise.kernels import products
from cutwise.analysis.supervise.scores import Information
from cutwise.cohort import tally_of

# The log odds of an event, and its hazard in a follow-up of length one, for an average subject.
_LOG_ODDS = -1.6
_HAZARD = 0.22
_TIME_STEPS = 20


@dataclass(frozen=True, eq=False)
class Subjects:
    """The covariate, the mean reading and its coefficient of variation are standardised."""

    cohort: cw.Cohort
    covariate: np.ndarray
    mean: np.ndarray
    variability: np.ndarray


@cache
def subjects_of(name):
    samples, covariate = (
        _adults_with_wear(name) if name.startswith("nhanes") else (public_samples(name), None)
    )
    mean = stats.zscore([sample.mean() for sample in samples])
    if covariate is None:
        covariate = 0.5 * mean + 0.75**0.5 * np.random.default_rng(0).normal(size=len(mean))
    variability = stats.zscore([sample.std() / sample.mean() for sample in samples])
    return Subjects(cw.Cohort.from_arrays(samples), stats.zscore(covariate)[:, None], mean, variability)


def _adults_with_wear(name):
    """The worn minutes and the age of those with 600 such minutes and a known fate."""
    people = pl.read_csv(public_file(name).with_name("subjects.csv"), infer_schema_length=None)
    worn = pl.read_csv(public_file(name), columns=["id", "counts", "wear"]).filter(pl.col("wear") == 1)
    table = worn.group_by("id").agg("counts").join(people.drop_nulls("mortstat"), on="id").sort("id")
    table = table.filter(pl.col("counts").list.len() >= 600)
    return [counts.to_numpy() for counts in table["counts"]], table["Age"].to_numpy()


@dataclass(frozen=True, eq=False)
class Truth:
    """`predictor` is each subject's mean, log odds or log hazard. `spread` scales errors or censoring."""

    kind: str
    predictor: np.ndarray
    spread: np.ndarray
    is_skewed: bool = False

    @staticmethod
    def of(subjects, kind, *, skewed=False, spread=None, signal=0.0, feature=None):
        """`spread` names what it follows. `signal` is the feature's effect in nominal standard errors."""
        predictor = 0.5 * subjects.covariate[:, 0]
        if signal:
            rest = feature - fit_model(subjects.covariate, Response("linear", feature)).predict(
                subjects.covariate
            )
            chance = special.expit(_LOG_ODDS)
            information = {"linear": 1, "logistic": chance * (1 - chance), "cox": chance}[kind]
            predictor = predictor + signal * rest / np.sqrt(information * rest @ rest)
        scale = np.exp(getattr(subjects, spread).clip(-2, 2) / 2) if spread else np.ones(len(predictor))
        return Truth(kind, predictor, scale, skewed)

    def draw(self, random):
        n = len(self.predictor)
        if self.kind == "logistic":
            return Response("logistic", 1.0 * (random.random(n) < special.expit(_LOG_ODDS + self.predictor)))
        if self.kind == "cox":
            event = random.exponential(1 / (_HAZARD * np.exp(self.predictor)))
            last_seen = np.minimum(1, random.exponential(2 / self.spread))
            return Response("cox", 1.0 * (event <= last_seen), np.minimum(event, last_seen))
        errors = random.normal(size=n)
        if self.is_skewed:
            errors = (np.exp(errors) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))
        return Response("linear", self.predictor + self.spread * errors)

    def expected(self):
        """Each subject's possible fates, weighted by their chances, and the subject of each."""
        n = len(self.predictor)
        if self.kind == "linear":
            return Response("linear", self.predictor), np.arange(n)
        if self.kind == "logistic":
            chances = special.expit(np.outer([1, -1], _LOG_ODDS + self.predictor))
            return Response("logistic", np.repeat([1.0, 0.0], n), None, chances.ravel()), np.tile(
                np.arange(n), 2
            )
        hazard, steps = _HAZARD * np.exp(self.predictor), np.linspace(0, 1, _TIME_STEPS + 1)
        leaving = hazard + self.spread / 2
        present = np.exp(-np.outer(steps, leaving))
        gone = -np.diff(present, axis=0)
        chances = np.vstack((gone * hazard / leaving, gone * (1 - hazard / leaving), present[-1:]))
        events = np.repeat(np.arange(len(chances)) < _TIME_STEPS, n) * 1.0
        times = np.repeat([*steps[:-1], *steps[:-1], 1], n)
        return Response("cox", events, times, chances.ravel()), np.tile(np.arange(n), len(chances))


def feature_of(subjects, name):
    if name == "the mean":
        return subjects.mean
    tally = tally_of(subjects.cohort)
    levels = {"the top tenth": [0.9], "a middle band": [0.4, 0.6]}[name]
    return tally.shares(tally.pooled_quantiles(levels))[:, 1]


def best_without_noise(truth, candidates, shares, covariate):
    """The places of the set with the highest score statistic, if every fate came as often as expected."""
    response, rows = truth.expected()
    model = fit_model(covariate[rows], response)
    design = np.column_stack((np.ones(len(rows)), covariate[rows], shares[rows]))
    at = np.concatenate(([model.intercept], model.slopes, np.zeros(shares.shape[1])))
    if truth.kind == "linear":
        score, information = design.T @ (response.values - design @ at), design.T @ design
    else:
        if truth.kind == "cox":
            point = likelihoods.cox(design[:, 1:], response.values, response.times, response.weights)(at[1:])
        else:
            point = likelihoods.logistic(design, response.values, response.weights)(at)
        score, information = point.scores.sum(axis=0), point.information
    held = len(score) - shares.shape[1]
    between = information[:held, held:]
    rest = Information.of(
        information[held:, held:] - between.T @ np.linalg.solve(information[:held, :held], between), 0
    )
    total = np.append(score[held:] * rest.scale, (0, 0))
    return candidates.places(products(rest.correlation, candidates.runs, total, total).argmax(keepdims=True))[
        0
    ]
