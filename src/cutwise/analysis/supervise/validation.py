"""How the supervised thresholds and their plainer rivals do on subjects that had no part in choosing them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from cutwise.analysis.out_of_sample import cross_validate
from cutwise.analysis.supervise.candidates import shares_below
from cutwise.analysis.supervise.question import Question
from cutwise.analysis.threshold_sets import COVARIATES_ONLY, plain_means
from cutwise.cohort import taken, tally_of
from cutwise.errors import CutwiseError, held_notices
from cutwise.fitting import fit
from cutwise.tally import Floats, Ints

SUPERVISED = "supervised"
UNSUPERVISED = "unsupervised"
MEAN = "mean"

_REPEATS = 10
# Repeats average out the luck of the split, of which a large cohort has little.
_MOST_SUBJECTS_SCORED = 20_000


@dataclass(frozen=True)
class Validation:
    """The score of each model, None where some training part had no such model."""

    scores: dict[str, float | None]
    repeats: int


def validate(question: Question, published: Mapping[str, tuple[float, ...]], seed: int) -> Validation:
    """The candidates, the search, the L1 fit and every model are made afresh in each training part."""
    tally = tally_of(question.cohort)
    unchanging = {name: tally.shares(thresholds)[:, :-1] for name, thresholds in published.items()}
    unchanging[MEAN] = plain_means(tally)[:, None]
    if question.covariates.shape[1]:
        unchanging[COVARIATES_ONLY] = question.covariates[:, :0]

    def features(training: Ints) -> dict[str, Floats]:
        sets = {SUPERVISED: shares_below(tally, question.best_cuts(training))}
        # A training part may have too few distinct values for k thresholds.
        with held_notices(), suppress(CutwiseError):
            result = fit(taken(question.cohort, training), question.k, fixed=question.fixed)
            sets[UNSUPERVISED] = tally.shares(result.thresholds)[:, :-1]
        return sets | unchanging

    repeats = min(_REPEATS, max(1, _MOST_SUBJECTS_SCORED // len(tally)))
    (scores,) = cross_validate([question.response], question.covariates, features, repeats=repeats, seed=seed)
    return Validation({name: scores.get(name) for name in (SUPERVISED, UNSUPERVISED, *unchanging)}, repeats)
