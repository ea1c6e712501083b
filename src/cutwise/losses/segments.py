"""L1 as a sum of segment costs: between two neighbouring knots, a line depends on those two alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cutwise.losses import segment_kernels
from cutwise.losses.curves import knots, quantile_curves
from cutwise.losses.measure import Measure
from cutwise.runtime import memory, parallel, progress
from cutwise.tally import Floats, Ints, Tally

_SUBJECTS_PER_PIECE = 2048
# Slices keep the tables in cache, and let Ctrl-C in between.
_CELLS_PER_SLICE = 2**15
_SECONDS_PER_SLICE = 0.1
# Differences of prefix sums lose about this much of the sums' size.
_ROUNDING = 2e-14


@dataclass(frozen=True)
class SegmentCosts:
    """table[a, b] is what a straight segment from node a to node b adds to L1, for a < b.

    Node 0 is the start of the curves, node c + 1 the cut c, and the last node their end. Sums of costs
    that differ by less than `rounding` are ties.
    """

    table: Floats
    rounding: float


def seconds_for(subjects: int, cuts: int, measure: Measure) -> float:
    """Roughly the time of `segment_costs` on one core, to tell what can be afforded."""
    per_level = 1e-10 if measure.p == 1 else 3e-10 if 4 * measure.p % 1 == 0 else 1e-8
    per_segment = 5e-10 if measure.p == 2 else per_level * measure.grid / 3
    return subjects * (cuts + 2) ** 2 / 2 * per_segment


def segment_costs(tally: Tally, cuts: Ints, measure: Measure) -> SegmentCosts:
    tally = tally.normalised()
    pieces, nodes = tally.chunks(_SUBJECTS_PER_PIECE), len(cuts) + 2
    at_once = min(len(pieces), 2 * parallel.thread_count())
    memory.require(
        (3 * at_once + 1) * 8 * nodes**2,
        f"The table of costs for {len(cuts):,} candidates",
        "Use the default method, give fewer candidates, or round the readings.",
    )
    work = partial(_piece_costs, cuts=cuts, measure=measure, subjects=len(tally))
    with progress.task("Scoring all ranges", len(tally)) as task:
        if len(pieces) == 1 and parallel.current_executor() is None:
            table, spread = work(tally, task=task)
        else:
            table, spread = np.zeros((nodes, nodes)), 0.0
            outcomes = parallel.distribute(work, pieces)
            for piece, (part, part_spread) in zip(pieces, outcomes, strict=True):
                table += part
                spread += part_spread
                task.advance(len(piece))
    return SegmentCosts(table, rounding_for(spread / len(tally), measure))


def spread_of(quantiles: Floats, weights: Floats | float = 1.0) -> float:
    """The weighted sum over subjects of the mean square of their quantiles about the median."""
    centred = quantiles - quantiles[:, (quantiles.shape[1] - 1) // 2, np.newaxis]
    return float((np.einsum("ij,ij->i", centred, centred) * weights).sum() / quantiles.shape[1])


def rounding_for(spread: float, measure: Measure) -> float:
    """The tolerance for ties, from the subjects' mean spread."""
    return _ROUNDING * spread if measure.p == 2 else float((_ROUNDING * spread**0.5) ** measure.p)


def unit_costs(tally: Tally, units: Ints, cuts: Ints, measure: Measure, rows: range) -> Floats:
    """Costs times the tally's weights, summed over each unit's subjects, for segments that start in `rows`.

    The entry [unit, a - rows.start, b - rows.start] is for the segment from node a to node b.
    """
    nodes = len(cuts) + 2
    sums = np.zeros((int(units.max()) + 1, len(rows), nodes - rows.start))
    work, done = segment_kernels.work_table(nodes), 0
    for part, quantiles, table in _slices(tally, cuts, measure):
        own = units[done : done + len(part)]
        segment_kernels.add_costs_by_unit(
            quantiles, table, part.each_weight, measure.p, own, rows.start, work, sums
        )
        done += len(part)
    sums /= measure.grid + 1
    return sums


def _slices(tally: Tally, cuts: Ints, measure: Measure) -> Iterator[tuple[Tally, Floats, Floats]]:
    size = min(
        _CELLS_PER_SLICE // (len(cuts) + measure.grid),
        _SECONDS_PER_SLICE / seconds_for(1, len(cuts), measure),
    )
    for part in tally.chunks(max(1, int(size))):
        parallel.checkpoint()
        yield part, quantile_curves(part, measure.grid), knots(part, cuts, measure.grid)


def _piece_costs(
    tally: Tally, cuts: Ints, measure: Measure, subjects: int, task: progress.Task | None = None
) -> tuple[Floats, float]:
    """This piece's share of the mean costs over all the `subjects`, and its sum of spreads."""
    nodes = len(cuts) + 2
    inner, (heads, tails) = segment_kernels.cost_table(nodes, nodes), np.zeros((2, nodes, nodes))
    # Threads share out the rows, so each cost is summed in the order of the subjects however many there are.
    shares = parallel.thread_count() if seconds_for(len(tally), len(cuts), measure) > 2e-3 else 1

    def add_share(share: int) -> float:
        rows, work, spread = np.arange(share, nodes, shares), segment_kernels.work_table(nodes), 0.0
        for part, quantiles, table in _slices(tally, cuts, measure):
            segment_kernels.add_costs(
                quantiles, table, part.each_weight, measure.p, rows, work, inner, heads, tails
            )
            if share == 0:
                spread += spread_of(quantiles, part.each_weight)
                if task is not None:
                    task.advance(len(part))
        return spread

    spread = sum(parallel.on_threads(add_share, range(shares)))
    segment_kernels.fold(inner, heads, tails, 1 / (subjects * (measure.grid + 1)))
    return inner[:, :nodes], spread
