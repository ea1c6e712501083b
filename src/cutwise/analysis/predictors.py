"""What a comparison's models know of each subject's readings, and how that is found again in each fold."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from cutwise.analysis import wasserstein
from cutwise.analysis.out_of_sample import MOST_REFITTED
from cutwise.analysis.sample import Members, Sample
from cutwise.analysis.threshold_sets import (
    DATA_DRIVEN,
    MEAN,
    POOLED,
    WASSERSTEIN,
    ThresholdSet,
    plain_means,
)
from cutwise.cohort import Cohort, taken, tally_of
from cutwise.errors import CutwiseError, held_notices
from cutwise.fitting import Result, fit
from cutwise.fitting.checks import check_k
from cutwise.fitting.search_problem import pose
from cutwise.losses.curves import quantile_curves
from cutwise.losses.pairs import PairLoss
from cutwise.search import l1_optimum, l2_search
from cutwise.tally import Floats, Ints

# Enough for every whole mg/dL that a glucose sensor reports.
_CANDIDATES = 400


class Predictors:
    """Each method gives named sets of columns, with a row for every subject."""

    def __init__(self, cohort: Cohort, sample: Sample, result: Result, sets: Sequence[ThresholdSet]) -> None:
        self._cohort, self._result = cohort, result
        self.sample, self.sets = sample, sets
        self._curves = sample.per_subject(quantile_curves(tally_of(cohort), wasserstein.GRID))
        self._means = sample.per_subject(plain_means(tally_of(cohort))[:, None])

    def for_subjects(self, members: Members) -> dict[str, Floats]:
        """With the thresholds of the whole cohort, and the principal components of these subjects."""
        # The shares add up to one, so one range says nothing that the others do not.
        found = {each.name: np.delete(each.shares, each.reference, axis=1) for each in self.sets}
        components = wasserstein.component_scores(self._curves, members, self.sample.weights)
        return found | {WASSERSTEIN: components, MEAN: self._means}

    def refitted(self, training: Ints) -> dict[str, Floats]:
        """With all that depends on readings taken from these subjects alone, where that can be done."""
        found, result = self.for_subjects(training), self._result
        drawn = training[np.argsort(self._lots[training])[:MOST_REFITTED]]
        part = taken(self._cohort, self.sample.distributions_of(drawn))
        searches: dict[str, Callable[[], tuple[float, ...]]] = {
            DATA_DRIVEN: lambda: quick_fit(part, result),
            POOLED: lambda: fit(part, k=result.k, method="naive").thresholds,
        }
        for name, search in searches.items():
            if found.pop(name, None) is not None:
                # A fold's notices would seem to be about the whole cohort.
                with held_notices(), suppress(CutwiseError):
                    found[name] = self.sample.per_subject(tally_of(self._cohort).shares(search()))[:, :-1]
        return found

    @property
    def units(self) -> Ints:
        """What stays together in a fold: a cluster, or else a subject."""
        survey = self.sample.survey
        return self._ranks if survey is None else _lowest(self._ranks, survey.clusters)[survey.clusters]

    @cached_property
    def _ranks(self) -> Ints:
        """The subjects, numbered by their readings so that the order of the files changes no draw."""
        ranks, owners = np.argsort(tally_of(self._cohort).canonical_order()), self.sample.owners
        return ranks if owners is None else np.argsort(np.argsort(_lowest(ranks, owners)))

    @cached_property
    def _lots(self) -> Floats:
        # Another stream than the folds'.
        return np.random.default_rng([self._result.seed, 1]).random(len(self.sample))[self._ranks]


def quick_fit(cohort: Cohort, like: Result) -> tuple[float, ...]:
    """Thresholds by the settings of `like`, from fewer candidates and for L2 one valley, with no proof."""
    problem = pose(
        cohort,
        loss=like.loss_name,
        fixed=like.fixed,
        p=like.p,
        grid=like.grid,
        candidates=None,
        seed=like.seed,
    )
    every = problem.candidates
    if check_k(like.k, len(like.fixed), len(every.free), are_given=False) == len(like.fixed):
        return like.fixed
    lattice = every.thresholds(every.lattice(_CANDIDATES))
    problem = replace(problem, k=like.k, given=lattice)
    candidates = problem.candidates
    if like.loss_name == "L1":
        return candidates.thresholds(l1_optimum.optima(candidates, problem.measure, [like.k])[0])
    if len(cohort) > l2_search.MOST_ON_ALL_PAIRS:
        return l2_search.search_by_blocks(problem).thresholds
    loss = PairLoss(problem.tally, candidates.cuts, problem.measure).tabulate()
    return candidates.thresholds(l2_search.quick_start(problem, loss))


def _lowest(values: Ints, places: Ints) -> Ints:
    lowest = np.full(places.max() + 1, values.max())
    np.minimum.at(lowest, places, values)
    return lowest
