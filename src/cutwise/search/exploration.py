"""The search for L2: find the valleys on a coarse lattice, then look closely at the best of them."""

from dataclasses import replace
from itertools import chain, combinations, islice, product

import numpy as np

from cutwise.search.candidates import Candidates
from cutwise.search.descent import Descent, Point
from cutwise.search.l1_optimum import optima
from cutwise.search.problem import Problem
from cutwise.search.valleys import follow
from cutwise.tally import Ints

_MOST_STARTS = 60
_JUMPS_FOLLOWED = 5
_VALLEYS_POLISHED = 3
# The last look at each threshold tries every candidate between its neighbours, if they are no more.
_PLACES_SCANNED = 400
# A scan that is spaced out skips stretches of so many steps, if both ends lose so many times the best.
_STRETCH, _HOPELESS = 4, 1.25


def explore(
    descent: Descent,
    candidates: Candidates,
    problem: Problem,
    *,
    subjects: Ints | None = None,
    most_kicks: int = 40,
) -> list[Point]:
    """Local minima, best first. The starts come from `subjects`, by default all."""
    size = len(candidates)
    valleys = valleys_of(descent, candidates, problem, subjects)
    minima = polished(descent, valleys, size)
    random = np.random.default_rng(problem.seed)
    for _ in range(min(_kicks(problem), most_kicks)):
        start = kicked(descent, minima[0], size, random, 0.7, 0)
        minima = descent.ranked(minima + polished(descent, [start], size, minima[0]))
    # With many subjects the loss is smooth, and each look costs more.
    stride = max(size // _PLACES_SCANNED, min(len(problem.tally) // 100, 4), 1)
    while (better := _scanned(descent, minima[0], size, stride)) != minima[0]:
        minima = descent.ranked(minima + polished(descent, [better], size))
    return descent.ranked(minima + valleys)[:8]


def valleys_of(
    descent: Descent, candidates: Candidates, problem: Problem, subjects: Ints | None = None
) -> list[Point]:
    """The best local minima on a coarse lattice."""
    lattice = candidates.lattice(max(24, 8 * problem.k))
    places = lattice.tolist()
    minima = descent.settle(descent.ranked(_starts(candidates, problem, lattice, subjects))[:4], places)
    left: set[Point] = set()
    while minima[0] not in left:
        left.add(minima[0])
        minima = descent.ranked(minima + descent.settle(_jumps(descent, minima[0], places), places))
    return close_to_best(descent, minima, 1.0)[:_VALLEYS_POLISHED]


def polished(descent: Descent, points: list[Point], size: int, rival: Point | None = None) -> list[Point]:
    """Follow each valley with shrinking strides, and drop the points that fall too far behind."""
    rivals, margin = [rival] if rival else [], 0.1
    for stride in strides(max(size // 70, 2), 4):
        reach = 4 if stride > max(size // 160, 1) else 7
        points = descent.ranked(follow(descent, points, stride, reach))
        if stride > 1:
            points = [point for point in close_to_best(descent, rivals + points, margin) if point != rival]
        margin = max(margin / 4, 0.005)
    return points


def strides(first: int, factor: int) -> list[int]:
    steps = [max(first, 1)]
    while steps[-1] > 1:
        steps.append(max(steps[-1] // factor, 1))
    return steps


def close_to_best(descent: Descent, points: list[Point], margin: float) -> list[Point]:
    points = descent.ranked(points)
    return [point for point in points if descent.known[point] <= (1 + margin) * descent.known[points[0]]]


def _starts(candidates: Candidates, problem: Problem, lattice: Ints, subjects: Ints | None) -> list[Point]:
    """The subsets of the lattice's L1 optima with k, k + 1 and k + 2 thresholds."""
    coarse = candidates.only(lattice)
    if subjects is not None:
        coarse = replace(coarse, tally=problem.tally.take(subjects))
    starts: list[Point] = []
    for best in optima(coarse, problem.measure, range(problem.k, min(problem.k + 2, len(coarse)) + 1)):
        free = np.setdiff1d(lattice[best], candidates.fixed).tolist()
        starts += islice(combinations(free, problem.free), _MOST_STARTS)
    return starts


def _jumps(descent: Descent, point: Point, lattice: list[int]) -> list[Point]:
    """The most promising ways to move one threshold to another valley."""
    far = lattice[:: -max(len(lattice) // 16, 1)]
    lines = [sorted({point, *descent.moved(point, position, far)}) for position in range(len(point))]
    descent.learn(near for line in lines for near in line)
    bottoms = []
    for line in lines:
        values = [np.inf, *(descent.known[near] for near in line), np.inf]
        bottoms += [near for at, near in enumerate(line) if values[at] > values[at + 1] <= values[at + 2]]
    return descent.ranked(set(bottoms) - {point})[:_JUMPS_FOLLOWED]


def _scanned(descent: Descent, point: Point, size: int, stride: int) -> Point:
    """The best move of one threshold, however far, between its neighbours; or of two by a little."""
    walls = (-1, *point, size)
    lines = [
        list(descent.moved(point, at, range(walls[at] + 1, walls[at + 2], stride)))
        for at in range(len(point))
    ]
    if stride > 1:
        lines = _low_stretches(descent, lines, _HOPELESS * descent.known[point])
    near = [descent.open_offsets(point, at, 1, 3) for at in range(len(point))]
    pairs = (
        (*point[:at], point[at] + first, point[at + 1] + second, *point[at + 2 :])
        for at in range(len(point) - 1)
        for first, second in product(near[at], near[at + 1])
        if point[at] + first < point[at + 1] + second
    )
    return descent.best([point, *chain.from_iterable(lines), *pairs])


def _low_stretches(descent: Descent, lines: list[list[Point]], ceiling: float) -> list[list[Point]]:
    """The stretches of the lines that have an end below the ceiling."""
    stretches = [line[at : at + _STRETCH + 1] for line in lines for at in range(0, len(line), _STRETCH)]
    descent.learn(end for own in stretches for end in (own[0], own[-1]))
    return [own for own in stretches if min(descent.known[own[0]], descent.known[own[-1]]) <= ceiling]


def _kicks(problem: Problem) -> int:
    """Fresh tries: there are more valleys where thresholds are many, subjects few or values fine."""
    subjects = len(problem.tally)
    wanted = 12 * problem.free**2 // min(subjects, 200)
    wanted += 8 * max(problem.free - 4, 0) * 400 // max(subjects, 400)
    return min(2 * wanted, 160 * 400 // max(subjects, 400) // problem.free)


def kicked(
    descent: Descent, point: Point, size: int, random: np.random.Generator, slide: float, jitter: float
) -> Point:
    """`point` with its thresholds slid together, and jittered singly, by shares of the gaps between them."""
    order = np.arange(1, len(point) + 1)
    shifts = np.linspace(random.uniform(-slide, slide), random.uniform(-slide, slide), len(point))
    if jitter:
        shifts += random.normal(0, jitter, len(point))
    slid = np.interp(order + shifts, range(len(point) + 2), [0, *point, size - 1]).round().astype(int)
    for old, new in zip(point, slid.tolist(), strict=True):
        point = next(descent.moved(point, point.index(old), [new]), point)
    return point
