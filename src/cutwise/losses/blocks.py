"""L2 for large cohorts, with no table of all pairs.

The pairs inside random blocks of subjects estimate L2 without bias, in time linear in the subjects. With
weights it is a ratio of two such estimates: of the weighted misfits, and of the weights.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cutwise.losses.curves import quantile_curves, summarised_curves
from cutwise.losses.distances import distances, weighted_squares
from cutwise.losses.measure import Measure
from cutwise.losses.pairs import PairLoss
from cutwise.runtime import parallel, progress
from cutwise.tally import Floats, Ints, Tally

BLOCK_SIZE = 256
_BLOCKS_PER_PIECE = 8
_SUBJECTS_PER_SIDE = 2048
# Scoring all pairs takes about a second at this size, for order 2.
_MOST_SUBJECTS_SCORED_WHOLE = 20_000


@dataclass(frozen=True)
class Score:
    """A loss, and its standard error if it is an estimate."""

    value: float
    standard_error: float | None = None


@dataclass(frozen=True)
class _Curves:
    full: Floats
    summarised: Floats
    weights: Floats


def random_blocks(tally: Tally, seed: int) -> list[Ints]:
    """The subjects in blocks of nearly equal size, the same whatever their order in the cohort."""
    order = np.random.default_rng(seed).permutation(tally.canonical_order())
    return np.array_split(order, -(-len(tally) // BLOCK_SIZE))


class BlockLoss:
    """L2 within the blocks. Nothing is kept between calls, so any worker can take any block."""

    def __init__(self, tally: Tally, cuts: Ints, measure: Measure, blocks: list[Ints]) -> None:
        self.cuts, self.measure = cuts, measure
        self._pieces = list(_pieces(tally.normalised(), blocks))
        self._mass = sum(_mass(block) for piece in self._pieces for block in piece)

    def screen(self, sets: Ints) -> Floats:
        used = np.unique(sets)
        work = partial(
            _screen_piece, cuts=self.cuts[used], sets=np.searchsorted(used, sets), measure=self.measure
        )
        return np.asarray(np.sum(list(parallel.distribute(work, self._pieces)), axis=0) / self._mass)


class KeptBlockLoss:
    """L2 within a few blocks whose distances stay in this process, for a search with many small steps."""

    def __init__(self, tally: Tally, cuts: Ints, measure: Measure, blocks: list[Ints]) -> None:
        tally = tally.normalised()
        self._losses = list(
            parallel.on_threads(lambda block: PairLoss(tally.take(block), cuts, measure).tabulate(), blocks)
        )
        self._masses = [_mass(loss.tally) for loss in self._losses]

    def screen(self, sets: Ints) -> Floats:
        values = list(parallel.on_threads(lambda loss: loss.screen(sets), self._losses))
        return np.asarray(np.average(values, axis=0, weights=self._masses))


def l2_score(tally: Tally, cuts: Ints, measure: Measure, seed: int, all_pairs: bool = False) -> Score:
    """L2 on all pairs where that is affordable or asked for, and otherwise its estimate."""
    if all_pairs or len(tally) <= _MOST_SUBJECTS_SCORED_WHOLE:
        return Score(_on_all_pairs(tally.normalised(), cuts, measure))
    return estimate(tally, cuts, measure, seed)


def estimate(tally: Tally, cuts: Ints, measure: Measure, seed: int) -> Score:
    # Not the blocks that a search with this seed has seen, on which its answer would look too good.
    blocks = random_blocks(tally, seed + 1)
    sums = np.zeros(3)
    with progress.task("Scoring thresholds", len(blocks) / _BLOCKS_PER_PIECE) as task:
        for part in parallel.distribute(
            partial(_score_piece, cuts=cuts, measure=measure), _pieces(tally.normalised(), blocks)
        ):
            sums += part
            task.advance()
    unseen = 1 - (len(blocks[0]) - 1) / (len(tally) - 1)
    mass, misfit, variance = sums.tolist()
    return Score(misfit / mass, (variance * unseen) ** 0.5 / mass)


def _mass(block: Tally) -> float:
    """What a block weighs beside the others: without weights, its size."""
    return 2 * block.pair_weight / (len(block) - 1)


def _pieces(tally: Tally, blocks: list[Ints]) -> Iterator[list[Tally]]:
    for first in range(0, len(blocks), _BLOCKS_PER_PIECE):
        yield [tally.take(block) for block in blocks[first : first + _BLOCKS_PER_PIECE]]


def _screen_piece(blocks: list[Tally], cuts: Ints, sets: Ints, measure: Measure) -> Floats:
    return np.asarray(sum(_mass(block) * PairLoss(block, cuts, measure).screen(sets) for block in blocks))


def _score_piece(blocks: list[Tally], cuts: Ints, measure: Measure) -> Floats:
    """The sums over blocks of mass and of mass * loss, and the variance of the latter about its mean."""
    sums = np.zeros(3)
    for block in blocks:
        size, pairs = len(block), len(block) * (len(block) - 1) / 2
        misfits = np.square(_gaps(_both_curves(block, cuts, measure), None, measure))
        weights = np.triu(np.outer(block.each_weight, block.each_weight), 1)
        mean = (misfits * weights).sum() / block.pair_weight
        excesses = (misfits - mean) * weights
        # Every subject is in one block, so subjects' own effects cancel, and only the rest adds error.
        effects = excesses.sum(axis=0) + excesses.sum(axis=1)
        rest = np.square(excesses).sum() - np.square(effects).sum() / (size - 2)
        sums += _mass(block), _mass(block) * mean, size**2 * max(rest, 0) / (pairs - size) / pairs
    return sums


def _on_all_pairs(tally: Tally, cuts: Ints, measure: Measure) -> float:
    sides = tally.chunks(_SUBJECTS_PER_SIDE)
    if len(sides) == 1:
        return _misfit_between((tally, None), cuts, measure) / tally.pair_weight
    pieces = [(a, b if j > i else None) for i, a in enumerate(sides) for j, b in enumerate(sides) if j >= i]
    misfit = 0.0
    with progress.task("Scoring thresholds on all pairs", len(pieces)) as task:
        for part in parallel.distribute(partial(_misfit_between, cuts=cuts, measure=measure), pieces):
            misfit += part
            task.advance()
    return misfit / tally.pair_weight


def _misfit_between(sides: tuple[Tally, Tally | None], cuts: Ints, measure: Measure) -> float:
    """The weighted sum of squared gaps over the pairs between two sides, or within one."""
    rows = [_both_curves(part, cuts, measure) for part in sides[0].chunks(BLOCK_SIZE)]
    if sides[1] is None:
        meetings = [
            (a, b if j > i else None) for i, a in enumerate(rows) for j, b in enumerate(rows) if j >= i
        ]
    else:
        columns = [_both_curves(part, cuts, measure) for part in sides[1].chunks(BLOCK_SIZE)]
        meetings = [(a, b) for a in rows for b in columns]

    def misfit(meeting: tuple[_Curves, _Curves | None]) -> float:
        a, b = meeting
        return weighted_squares(_gaps(a, b, measure), a.weights, (b or a).weights)

    return sum(parallel.on_threads(misfit, meetings))


def _both_curves(tally: Tally, cuts: Ints, measure: Measure) -> _Curves:
    grid = measure.grid
    return _Curves(quantile_curves(tally, grid), summarised_curves(tally, cuts, grid), tally.each_weight)


def _gaps(rows: _Curves, columns: _Curves | None, measure: Measure) -> Floats:
    full, summarised = (None, None) if columns is None else (columns.full, columns.summarised)
    return distances(rows.summarised, summarised, measure.p) - distances(rows.full, full, measure.p)
