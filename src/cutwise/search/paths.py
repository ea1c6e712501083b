"""Sets of thresholds as the paths of a layered graph, and the steps that narrow such a graph.

Layer 0 is the start of the curves, layer j the j-th threshold, and the last layer their end. The *vertex* of
a node in a layer is layer * nodes + node. A graph is its sorted rows of (tail, head), changed in place.
"""

from typing import NamedTuple

import numpy as np

from cutwise.losses.pair_bound import Indices
from cutwise.runtime.jit import subroutine
from cutwise.search.candidates import Candidates
from cutwise.tally import Floats, Ints


class Graph(NamedTuple):
    """What is known of the graph in hand."""

    nodes: int
    # By vertex: the number of paths from the start and to the end, or the least cost of one.
    forward: Floats
    backward: Floats
    # The rising vertices that lie on a path, and by vertex its place among them.
    live: Indices
    slots: Indices
    # The median node of each threshold over the paths.
    medians: Ints

    @staticmethod
    def empty(nodes: int, k: int) -> "Graph":
        forward, backward = np.empty((2, (k + 2) * nodes))
        live, slots = np.empty((2, (k + 2) * nodes), dtype=np.uint32)
        return Graph(nodes, forward, backward, live, slots, np.empty(k, dtype=np.int64))


def all_paths(candidates: Candidates, k: int) -> Indices:
    """The graph of the sets that hold the fixed places, and use the lowest of candidates that cut alike."""
    nodes = len(candidates) + 2
    walls = np.append(candidates.fixed + 1, nodes - 1)
    each = np.arange(nodes)
    is_edge = (each[:, np.newaxis] < each) & (each <= walls[np.searchsorted(walls[:-1], each, "right"), None])
    repeats = np.setdiff1d(np.flatnonzero(np.diff(candidates.cuts) == 0) + 2, walls)
    is_edge[:, repeats] &= each[:, np.newaxis] == repeats - 1
    edges = np.argwhere(is_edge).astype(np.uint32)
    is_first, is_last = edges[:, 0] == 0, edges[:, 1] == nodes - 1
    layers = [
        edges[is_first & ~is_last],
        *[edges[~is_first & ~is_last]] * (k - 1),
        edges[~is_first & is_last],
    ]
    return np.concatenate([own + np.array([at, at + 1], np.uint32) * nodes for at, own in enumerate(layers)])


@subroutine
def trim(edges: Indices, graph: Graph) -> tuple[int, int]:
    """Count the paths through each vertex and drop the edges on none. Give the edges and vertices left."""
    forward, backward, end = graph.forward, graph.backward, len(graph.forward) - 1
    for edge in range(len(edges)):
        forward[edges[edge, 0]] = forward[edges[edge, 1]] = 0
        backward[edges[edge, 0]] = backward[edges[edge, 1]] = 0
    backward[0], forward[0], backward[end] = 0, 1, 1
    for edge in range(len(edges)):
        forward[edges[edge, 1]] += forward[edges[edge, 0]]
    last, paths = np.uint32(end), 0.0
    for edge in range(len(edges) - 1, -1, -1):
        tail = edges[np.uint64(edge), 0]
        paths = (paths if tail == last else 0.0) + backward[edges[np.uint64(edge), 1]]
        backward[tail], last = paths, tail
    kept, vertices, last = np.uint64(0), 0, np.uint32(end)
    for edge in range(len(edges)):
        tail, head = edges[edge, 0], edges[edge, 1]
        if forward[tail] > 0 and backward[head] > 0:
            edges[kept, 0], edges[kept, 1] = tail, head
            kept += np.uint64(1)
            if tail != last:
                graph.live[vertices], graph.slots[tail], last = tail, vertices, tail
                vertices += 1
    graph.live[vertices], graph.slots[end] = end, vertices
    return np.int64(kept), vertices + 1  # type: ignore[return-value]


@subroutine
def find_medians(graph: Graph, vertices: int) -> int:
    """After `trim`. Give the last vertex of the lower half of the threshold that is spread most widely."""
    at, widest, middle = 1, -1.0, 0
    for layer in range(1, len(graph.medians) + 1):
        first, passed = at, 0.0
        low = median = high = at
        while at < vertices and graph.live[at] < (layer + 1) * graph.nodes:
            low = at if passed < 0.1 else low
            median = at if passed < 0.5 else median
            high = at if passed < 0.9 else high
            passed += graph.forward[graph.live[at]] * graph.backward[graph.live[at]] / graph.backward[0]
            at += 1
        graph.medians[layer - 1] = graph.live[median] - layer * graph.nodes
        width = np.int64(graph.live[high]) - np.int64(graph.live[low])
        if at - first > 1 and width > widest:
            widest, middle = float(width), int(graph.live[median if median < at - 1 else median - 1])
    return middle


@subroutine
def drop_dearer(edges: Indices, costs: Floats, graph: Graph, vertices: int, limit: float) -> int:
    """After `trim`, drop each edge whose cheapest path costs more than `limit`. Give the number left."""
    forward, backward = graph.forward, graph.backward
    for at in range(vertices):
        forward[graph.live[at]] = np.inf
    forward[0] = backward[len(backward) - 1] = 0
    for edge in range(len(edges)):
        cost, known = forward[edges[edge, 0]] + costs[edge], forward[edges[edge, 1]]
        forward[edges[edge, 1]] = cost if cost < known else known
    if forward[len(forward) - 1] > limit:
        return 0
    last, least = np.uint32(len(forward)), np.inf
    for edge in range(len(edges) - 1, -1, -1):
        tail, cost = edges[np.uint64(edge), 0], backward[edges[np.uint64(edge), 1]] + costs[np.uint64(edge)]
        least = least if tail == last and least < cost else cost
        backward[tail], last = least, tail
    kept = np.uint64(0)
    for edge in range(len(edges)):
        tail, head = edges[edge, 0], edges[edge, 1]
        edges[kept, 0], edges[kept, 1] = tail, head
        # Written so that a cost that is not a number drops nothing.
        kept += np.uint64(not forward[tail] + costs[edge] + backward[head] > limit)
    return np.int64(kept)  # type: ignore[return-value]


@subroutine
def copy_outside(edges: Indices, low: int, high: int, target: Indices) -> int:
    """Copy the edges that touch no vertex from `low` to before `high`, and give their number."""
    kept = np.uint64(0)
    for edge in range(len(edges)):
        tail, head = edges[edge, 0], edges[edge, 1]
        target[kept, 0], target[kept, 1] = tail, head
        kept += np.uint64(((tail < low) | (tail >= high)) & ((head < low) | (head >= high)))
    return np.int64(kept)  # type: ignore[return-value]


@subroutine
def starts_below(edges: Indices, graph: Graph, nodes: Ints) -> bool:
    """After `trim`: whether the lowest path comes before the path through these nodes."""
    vertex, layer = 0, 0
    for edge in range(len(edges)):
        if layer < len(nodes) and edges[edge, 0] == vertex:
            vertex = int(edges[edge, 1])
            if vertex != (layer + 1) * graph.nodes + nodes[layer]:
                return bool(vertex < (layer + 1) * graph.nodes + nodes[layer])
            layer += 1
    return False
