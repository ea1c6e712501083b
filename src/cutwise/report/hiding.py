"""Replace whatever could name a person before the analysis, so that no later step can show it."""

from dataclasses import replace

import numpy as np

from cutwise.analysis.study import Study
from cutwise.cohort import Cohort


def numbered(cohort: Cohort) -> Cohort:
    """The readings alone, with ids 1, 2, ... by rising mean, as the order of names is a clue to them."""
    tally = cohort._tally
    # Equal means are ordered by the readings too.
    order = tally.canonical_order()
    order = order[np.argsort(cohort.inspect()["mean"].to_numpy()[order], kind="stable")]
    ids = tuple(map(str, np.argsort(order) + 1))
    return Cohort(ids, cohort.unit, cohort.epoch_seconds, tally)


def without_names(study: Study) -> Study:
    """With no unmatched ids, and with numbers for groups that are named after files or folders."""
    group = study.group
    if group and study.is_grouped_by_path:
        group = replace(group, levels=tuple(f"{group.name} {n}" for n in range(1, len(group.levels) + 1)))
    return replace(study, group=group, without_row=(), without_readings=())
