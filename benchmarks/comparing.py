"""What out-of-sample scores cost and how they vary, and how often design-based intervals cover."""

from functools import partial
from itertools import product

import numpy as np
import polars as pl

import cutwise as cw
from benchmarks.measuring import duration, header, public_file, row, simulated_samples, warm
from cutwise.analysis.effects import subjects_behind
from cutwise.analysis.models import Response, fit_model
from cutwise.analysis.sample import Sample
from cutwise.cohort import tally_of
from cutwise.fitting.weighting import weighted

RUNS = 1000


def _public(name, **options):
    return cw.read(public_file(name), **options), public_file(name).with_name("subjects.csv")


def _simulated(n):
    table = pl.DataFrame({"id": range(1, n + 1), "y": np.random.default_rng(0).normal(size=n)})
    return cw.Cohort.from_arrays(simulated_samples(n), unit="mg/dL"), table


def _cost(studies):
    header("Cohort", "Loss", "Without", "With", "Ratio")
    for name, (cohort, table), outcome, losses in studies:
        for loss in losses:
            run = partial(cw.compare, cohort, loss=loss, subjects=table, outcomes=outcome)
            without, with_them = (warm(partial(run, cv_repeats=repeats), 3)[0] for repeats in (0, 1))
            row(name, loss, duration(without), duration(with_them), f"{with_them / without:.1f}")


def _noise(studies):
    header("Cohort", "SD of the score over 20 seeds", "SD of its lead over the plain mean")
    for name, (cohort, table), outcome, _ in studies:
        runs = [
            cw.compare(cohort, k=2, subjects=table, outcomes=outcome, seed=seed).scores for seed in range(20)
        ]
        ours, mean = (
            np.array([each.filter(set=key)["out_of_sample"].item() for each in runs])
            for key in ("data-driven", "plain mean")
        )
        row(name, f"{ours.std(ddof=1):.3f}", f"{(ours - mean).std(ddof=1):.3f}")


def _coverage(cohort, table):
    """Simulated outcomes that are unrelated to the real shares, and alike within the real clusters."""
    cohort = weighted(
        cohort, subjects=table, survey_weights="WTMEC2YR", strata="SDMVSTRA", clusters="SDMVPSU"
    )
    sample, random = Sample.of(cohort), np.random.default_rng(0)
    survey, everyone = sample.survey, np.arange(len(sample))
    header("Thresholds", "Subjects behind each effect", "Model", "Intervals that cover", "Joint test rejects")
    for thresholds, kind in product(([100, 2020], [100, 2020, 5999]), ("linear", "logistic", "cox")):
        shares, covered, rejected = tally_of(cohort).shares(thresholds)[:, 1:], [], []
        for _ in range(RUNS):
            shared = 0.2 * random.normal(size=len(survey.strata))[survey.clusters]
            latent = random.normal(size=len(sample)) + shared
            values, times = (
                latent if kind == "linear" else (latent > 0.5) * 1.0,
                np.exp(-np.maximum(latent, 0.5)),
            )
            model = fit_model(shares, Response(kind, values, times, sample.weights))
            rows = sample.coefficients(model, everyone).rows("estimate")
            covered.append([each["low"] is not None and each["low"] <= 0 <= each["high"] for each in rows])
            rejected.append((sample.wald_test(model, model.is_determined, everyone) or (0, 1))[1] < 0.05)
        behind = subjects_behind(shares, len(thresholds), sample.weights).tolist()
        coverage = ", ".join(f"{share:.0%}" for share in np.mean(covered, axis=0))
        row(thresholds, behind, kind, coverage, f"{np.mean(rejected):.0%}")


def main():
    nhanes = _public("nhanes2005", value="counts", wear="choi")
    studies = [
        ("hall2018", _public("hall2018"), "ogtt.2hr", ("L1", "L2")),
        ("colas2019", _public("colas2019"), "T2DM", ("L1", "L2")),
        ("nhanes2005", nhanes, "BMI", ("L1",)),
    ]
    _cost([*studies, ("20,000 simulated", _simulated(20_000), "y", ("L1",))])
    print()
    _noise(studies)
    print()
    _coverage(*nhanes)
