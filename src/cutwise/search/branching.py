"""Branch and bound for L2 of order 2: a stretch of depth-first work on one branch."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cutwise.losses.pair_bound import Anchored, Indices, fill_costs, set_anchor, set_factors
from cutwise.losses.pair_kernels import Pairs
from cutwise.runtime.jit import kernel, subroutine
from cutwise.search.paths import Graph, copy_outside, drop_dearer, find_medians, starts_below, trim
from cutwise.tally import Floats, Ints

# A branch is bounded again, and not split, while that leaves less than this share of its paths.
_WORTH_ANOTHER_BOUND = 0.6
_MOST_OPEN = 256
_MOST_RIVALS = 64


class Branch(NamedTuple):
    """A graph of sets that are still open, and how many splits made it."""

    edges: Indices
    depth: int


class Target(NamedTuple):
    """What a set must beat. Losses are the plain sums of the kernels."""

    # The root of the best loss, and how far screening may err in such a root.
    root: float
    error: float
    rounding: float
    fixed: Ints
    # The best nodes if their loss is nothing, since then only a lower set can win. Otherwise empty.
    unbeatable: Ints


@dataclass(frozen=True)
class Stretch:
    """What is left of a branch, the sets of nodes that came close to the best, and the work that it took."""

    branches: list[Branch]
    rivals: Ints
    work: float


class _Stack(NamedTuple):
    # The graph at height h has the edges from offsets[h] to before offsets[h + 1].
    edges: Indices
    offsets: Ints
    depths: Ints


class _Segments(NamedTuple):
    nodes: Indices
    starts: Indices
    stops: Indices
    costs: Floats


def advance(pairs: Pairs, k: int, grid: int, target: Target, allowance: float, branch: Branch) -> Stretch:
    """Work on a branch until it is closed or the allowance is spent."""
    size, graph = len(branch.edges), Graph.empty(pairs.knots.shape[1], k)
    offsets, depths = np.zeros((2, _MOST_OPEN + 1), dtype=np.int64)
    stack = _Stack(np.empty((4 * size + 4096, 2), dtype=np.uint32), offsets, depths)
    stack.edges[:size], offsets[1], depths[0] = branch.edges, size, branch.depth
    ends = min(size + 1, len(graph.live)) + k
    starts, stops = np.empty((2, size + k + 1), dtype=np.uint32)
    segments = _Segments(np.empty(ends, dtype=np.uint32), starts, stops, np.empty(len(starts)))
    rivals, scratch = np.empty((_MOST_RIVALS, k), dtype=np.int64), Anchored.empty(pairs, k, grid, ends)
    height, found, work = _advance(pairs, target, allowance, stack, graph, scratch, segments, rivals)
    left = [Branch(stack.edges[offsets[h] : offsets[h + 1]].copy(), int(depths[h])) for h in range(height)]
    return Stretch(left, rivals[:found], work)


@kernel
def _advance(
    pairs: Pairs,
    target: Target,
    allowance: float,
    stack: _Stack,
    graph: Graph,
    scratch: Anchored,
    segments: _Segments,
    rivals: Ints,
) -> tuple[int, int, float]:
    offsets, root = stack.offsets, target.root
    height, found, work, paths_before = 1, 0, 0.0, np.inf
    while height:
        first = offsets[height - 1]
        size, vertices = trim(stack.edges[first : offsets[height]], graph)
        offsets[height], edges, paths = first + size, stack.edges[first : first + size], graph.backward[0]
        if not size or (len(target.unbeatable) and not starts_below(edges, graph, target.unbeatable)):
            height, paths_before = height - 1, np.inf
            continue
        middle = find_medians(graph, vertices)
        if paths >= _WORTH_ANOTHER_BOUND * paths_before:
            _split(stack, height, middle, graph.nodes)
            height, paths_before = height + 1, np.inf
            continue
        is_full = first + 2 * size >= len(stack.edges) or height == _MOST_OPEN or found == len(rivals)
        if is_full or work >= allowance:
            break
        loss = set_anchor(pairs, graph.medians, scratch)
        if loss <= _ceiling(root, target) and _holds(graph.medians, target.fixed):
            for at in range(len(graph.medians)):
                rivals[found, at] = graph.medians[at]
            found, root = found + 1, root if root * root < loss else loss**0.5
        work += _work_of(len(pairs.full), len(scratch.ramps.table), len(graph.medians), vertices, size)
        offsets[height], paths_before = first, paths
        if paths > 1:
            ceiling = _ceiling(root, target)
            bound = set_factors(
                pairs, scratch, (ceiling / loss) ** 0.5 if ceiling < loss else 1.0, target.rounding
            )
            limit = ceiling - bound + _cost_edges(pairs, scratch, edges, graph, vertices, segments)
            offsets[height] += drop_dearer(edges, segments.costs, graph, vertices, limit)
    return height, found, work


@subroutine
def _work_of(tiles: int, levels: int, k: int, vertices: int, edges: int) -> float:
    """The work of one bound. A unit is about a nanosecond of one core."""
    return (
        1500 + 20 * edges + tiles * (14 * levels + (k + 4) * 130 * (tiles + 2) + 40 * vertices + 16 * edges)
    )


@subroutine
def _ceiling(root: float, target: Target) -> float:
    """Sets up to this loss may tie with the best."""
    return ((root if root > target.error else target.error) + 2 * target.error) ** 2 * (1 + 1e-9)


@subroutine
def _holds(nodes: Ints, fixed: Ints) -> bool:
    found = 0
    for at in range(len(nodes)):
        found += found < len(fixed) and nodes[at] == fixed[found]
    return found == len(fixed)


@subroutine
def _cost_edges(
    pairs: Pairs, scratch: Anchored, edges: Indices, graph: Graph, vertices: int, segments: _Segments
) -> float:
    """Fill in the costs of the edges, and give the cost of the anchor's own path."""
    nodes, starts, stops, costs = segments
    size, k = len(edges), len(graph.medians)
    for at in range(vertices):
        nodes[at] = graph.live[at] % np.uint32(graph.nodes)
    for edge in range(size):
        starts[edge], stops[edge] = graph.slots[edges[edge, 0]], graph.slots[edges[edge, 1]]
    starts[size], stops[size + k] = 0, vertices - 1
    for at in range(k):
        stops[size + at] = starts[size + at + 1] = graph.slots[(at + 1) * graph.nodes + graph.medians[at]]
    fill_costs(pairs, scratch, nodes[:vertices], starts, stops, costs[: size + k + 1])
    own = 0.0
    for at in range(k + 1):
        own += costs[size + at]
    return own


@subroutine
def _split(stack: _Stack, height: int, middle: int, nodes: int) -> None:
    """Replace the top graph by its paths above the vertex `middle`, and put the others on top of them."""
    edges, offsets, depths = stack
    first, end, layer = offsets[height - 1], offsets[height], middle // nodes
    lower = copy_outside(edges[first:end], middle + 1, (layer + 1) * nodes, edges[end:])
    offsets[height] = first + copy_outside(edges[first:end], layer * nodes, middle + 1, edges[first:])
    offsets[height + 1] = offsets[height] + copy_outside(
        edges[end : end + lower], 0, 0, edges[offsets[height] :]
    )
    depths[height] = depths[height - 1] = depths[height - 1] + 1
