"""Replace whatever could name a person before the analysis, so that no later step can show it."""

from dataclasses import replace

import numpy as np

from cutwise.analysis.study_plan import Study
from cutwise.analysis.subjects import Variable
from cutwise.cohort import Cohort, tally_of


def numbered(cohort: Cohort) -> Cohort:
    """The readings alone, with ids 1, 2, ... by rising mean, as the order of names is a clue to them."""
    tally = tally_of(cohort)
    # Equal means are ordered by the readings too.
    order = tally.canonical_order()
    order = order[np.argsort(cohort.inspect()["mean"].to_numpy()[order], kind="stable")]
    ids = tuple(map(str, np.argsort(order) + 1))
    return Cohort(ids, cohort.unit, cohort.epoch_seconds, tally)


def without_names(study: Study) -> Study:
    """With no unmatched ids, and with numbers for categories that are named after files or folders."""
    return replace(
        study,
        group=study.group and _without_paths(study.group),
        outcomes=list(map(_without_paths, study.outcomes)),
        covariates=list(map(_without_paths, study.covariates)),
        without_row=(),
        without_readings=(),
    )


def _without_paths(variable: Variable) -> Variable:
    numbers = tuple(f"{variable.name} {number}" for number in range(1, len(variable.levels) + 1))
    return replace(variable, levels=numbers) if variable.are_levels_paths else variable
