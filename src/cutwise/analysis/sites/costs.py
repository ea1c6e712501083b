"""What one site shares: L1's segment costs on agreed candidates, summed over its subjects."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutwise.cohort import Cohort, design_of, owners_of, tally_of
from cutwise.errors import CutwiseError, notify
from cutwise.fitting import checks
from cutwise.fitting.evaluation import score
from cutwise.fitting.thresholds import reference_preset, resolve
from cutwise.fitting.weighting import design_settings, only_weighted
from cutwise.losses.segments import segment_costs
from cutwise.runtime import parallel, sealed
from cutwise.runtime.output import PathLike
from cutwise.signals.units import unit_label
from cutwise.tally import Floats, Ints, Tally

FEWEST_SUBJECTS = 10
# The file grows with their square, to 100 MB.
_MOST_CANDIDATES = 5001


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Site:
    """Sums over a site's subjects, with the settings that made them. `save` writes it for `pool`."""

    unit: str | None
    epoch_seconds: float | None
    decimals: int | None
    n_subjects: int
    n_readings: int
    candidates: tuple[float, ...]
    p: float
    grid: int
    wear: str | None
    hours: str | None
    by: str | None
    time_weighted: bool
    survey_weights: str | None
    strata: str | None
    clusters: str | None
    # The sum of the subjects' weights. Each field below is a weighted sum, which this divides into a mean.
    weight: float
    # Of the segment from node a to node b, for a < b, row by row. The nodes are start, candidates and end.
    costs: Floats
    # How far apart two sums of costs may lie by rounding alone.
    rounding: float
    # The share of time below each candidate.
    below: Floats
    # The loss of each published set for this unit.
    references: dict[str, float]

    def __repr__(self) -> str:
        unit = unit_label(self.unit, self.epoch_seconds) or "no stated unit"
        return f"<Site: {self.n_subjects:,} subjects, {len(self.candidates):,} candidates, {unit}>"

    def save(self, path: PathLike) -> None:
        """Write the file that `pool` takes. It holds no id, no file name and no subject's readings."""
        sealed.save(path, sealed.SITE, self)


def site(
    cohort: Cohort,
    *,
    candidates: Iterable[float],
    p: float = 2,
    grid: int = 200,
    subjects: Any = None,
    subjects_id: str | None = None,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Site:
    """All that `pool` needs of a cohort of 10 or more subjects, with nothing of any single one.

    `candidates` are the values that thresholds may take. They, and the other options, which are those of
    `fit`, must be the same at every site.
    """
    cohort = only_weighted(
        cohort,
        subjects=subjects,
        subjects_id=subjects_id,
        survey_weights=survey_weights,
        strata=strata,
        clusters=clusters,
    )
    measure, tally = checks.measure_for(cohort, "L1", p, grid), tally_of(cohort)
    weight = _total_weight(cohort)
    values = checks.rising_numbers(candidates, "candidates", repeats_allowed=True)
    if not 0 < len(values) <= _MOST_CANDIDATES:
        raise CutwiseError(
            f"A site takes from 1 to {_MOST_CANDIDATES:,} candidates, not {len(values):,}. Agree on a list "
            "such as 40:400:1 for mg/dL, or 0:10000:10 for counts."
        )
    cuts = tally.cuts(values)
    if np.isin(cuts, (0, len(tally.support))).all():
        notify("The candidates split none of the readings. Check that they are in the same unit.")
    presets = filter(None, dict.fromkeys(reference_preset(cohort, k) for k in (2, 4)))
    with parallel.using(executor, jobs):
        costs = segment_costs(tally, cuts, measure)
        references = {
            name: weight * score(tally, resolve(cohort, name), measure, 0).value for name in presets
        }
    return Site(
        unit=cohort.unit,
        epoch_seconds=cohort.epoch_seconds,
        decimals=tally.decimals,
        n_subjects=cohort.n_subjects,
        n_readings=cohort.n_readings,
        candidates=values,
        p=measure.p,
        grid=measure.grid,
        wear=design_of(cohort).wear,
        **design_settings(cohort),
        weight=weight,
        costs=weight * costs.table[above_diagonal(len(values) + 2)],
        rounding=weight * costs.rounding,
        below=weight * _mean_below(tally, cuts),
        references=references,
    )


def above_diagonal(nodes: int) -> np.ndarray:
    return ~np.tri(nodes, dtype=bool)


def load_site(path: PathLike) -> Site:
    return sealed.load(path, sealed.SITE, Site, _is_sound)


def _total_weight(cohort: Cohort) -> float:
    if cohort.n_subjects < FEWEST_SUBJECTS:
        raise CutwiseError(
            f"A site needs at least {FEWEST_SUBJECTS} subjects, so that its sums describe no single person, "
            f"and this one has {cohort.n_subjects}. Add subjects, or leave the site out."
        )
    survey = design_of(cohort).survey
    if survey is None:
        return float(cohort.n_subjects)
    weights = survey.weights[np.unique(owners_of(cohort), return_index=True)[1]]
    if (effective := weights.sum() ** 2 / (weights**2).sum()) < FEWEST_SUBJECTS - 1e-9:
        notify(
            f"The weights are so uneven that the sums rest on the equal of {effective:.1f} subjects, and say "
            "more about the heaviest of them. Consider that before you share the file."
        )
    return float(weights.sum())


def _mean_below(tally: Tally, cuts: Ints) -> Floats:
    """Without a row for each subject, which thousands of candidates would make too large."""
    shares = np.zeros(len(tally.support))
    for part in tally.chunks(8192):
        each_reading = np.repeat(part.each_weight / part.sizes, np.diff(part.offsets))
        shares += np.bincount(part.codes, each_reading * part.counts(), len(shares))
    running = np.concatenate(([0], np.cumsum(shares)))
    return np.asarray(running[cuts] / running[-1])


def _is_sound(found: Site) -> bool:
    count = len(found.candidates)
    return bool(
        found.costs.shape == ((count + 2) * (count + 1) // 2,)
        and found.below.shape == (count,)
        and count > 0
        and (np.diff(found.candidates) > 0).all()
        and all(np.isfinite(part).all() for part in (found.costs, found.below, found.weight, found.rounding))
        and found.weight > 0
        and found.n_subjects >= FEWEST_SUBJECTS
    )
