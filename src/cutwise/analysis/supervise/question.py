"""One outcome, the subjects that have it, and the thresholds to find for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutwise.analysis.models import Response
from cutwise.analysis.subjects import Variable, complete
from cutwise.analysis.supervise.candidates import Candidates, shares_below
from cutwise.analysis.supervise.search import Search, search
from cutwise.cohort import Cohort, taken, tally_of
from cutwise.errors import CutwiseError
from cutwise.tally import Floats, Ints


@dataclass(frozen=True, eq=False)
class Question:
    """`cohort` has only the subjects with the outcome and all covariates, a row of `covariates` each."""

    cohort: Cohort
    outcome: Variable
    response: Response
    covariates: Floats
    fixed: tuple[float, ...]
    free: int
    min_share: float

    @staticmethod
    def of(
        cohort: Cohort,
        outcome: Variable,
        covariates: Sequence[Variable],
        fixed: tuple[float, ...],
        free: int,
        min_share: float,
    ) -> "Question":
        response = outcome.response()
        columns = np.hstack([np.empty((len(cohort), 0)), *(each.predictors() for each in covariates)])
        # An order that follows from the data, so that the order of the files changes no random draw.
        order = tally_of(cohort).canonical_order()
        used = order[complete([outcome, *covariates])[order]]
        response, columns = response.take(used), columns[used]
        needed = int((columns != columns[:1]).any(axis=0).sum()) + len(fixed) + free + 3
        if len(used) < needed or not response.can_be_fitted:
            raise CutwiseError(
                f"The outcome {outcome.name!r} needs at least {needed} subjects, "
                f"{'some with the event' if response.kind == 'cox' else 'not all with the same value'}; "
                f"{len(used):,} have it{' and all the covariates' if covariates else ''}. "
                "Check the column and the ids, or use fewer thresholds or covariates."
            )
        return Question(taken(cohort, used), outcome, response, columns, fixed, free, min_share)

    @property
    def k(self) -> int:
        return self.free + len(self.fixed)

    @cached_property
    def fixed_cuts(self) -> Ints:
        return tally_of(self.cohort).cuts(self.fixed)

    @cached_property
    def adjusting(self) -> Floats:
        """The columns of the model that the free thresholds must add to."""
        return np.hstack((shares_below(tally_of(self.cohort), self.fixed_cuts), self.covariates))

    def searched(self) -> tuple[Search, Floats]:
        """The search on all subjects, and their shares below its candidates."""
        tally = tally_of(self.cohort)
        candidates = Candidates.of(tally, self.fixed_cuts, self.free, self.min_share)
        if not candidates.count:
            raise CutwiseError(
                f"No set of {self.free} free threshold(s) leaves {100 * self.min_share:g}% of the mean time "
                f"in each range beside them, among the subjects with {self.outcome.name!r}. Use a smaller k, "
                "or a smaller --min-share (min_share=)."
            )
        shares = shares_below(tally, candidates.cuts)
        if (found := search(candidates, shares, self.adjusting, self.response)) is None:
            raise CutwiseError(
                f"No thresholds can add to the model of {self.outcome.name!r}: the covariates and fixed "
                "thresholds already give the outcome exactly, or the subjects' times in ranges do not differ "
                "enough. Use a smaller k, or fewer covariates."
            )
        return found, shares

    def best_cuts(self, subjects: Ints) -> Ints:
        """The cuts that these subjects alone would choose: only the fixed ones, if they allow no others."""
        tally = tally_of(self.cohort).take(subjects)
        candidates = Candidates.of(tally, self.fixed_cuts, self.free, self.min_share)
        shares = shares_below(tally, candidates.cuts)
        found = search(candidates, shares, self.adjusting[subjects], self.response.take(subjects))
        return (
            self.fixed_cuts if found is None else np.union1d(self.fixed_cuts, candidates.cuts[found.places])
        )
