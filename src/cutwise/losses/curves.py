"""Quantile curves, their knots, and the summarised curves between the knots.

Positions are in grid steps: level m, from 0 to grid + 1, is the probability m / (grid + 1).
"""

import math

import numpy as np
from numpy.typing import NDArray

from cutwise.runtime.jit import kernel
from cutwise.tally import Floats, Ints, Tally

Codes = NDArray[np.int32]


def quantile_curves(tally: Tally, grid: int) -> Floats:
    """Each subject's type 7 quantiles, of shape (subjects, grid + 2)."""
    curves = np.empty((len(tally), grid + 2))
    _fill_quantiles(*tally.arrays, curves)
    return curves


def knots(tally: Tally, cuts: Ints, grid: int) -> Floats:
    """Position and height of each subject's knots, of shape (2, subjects, len(cuts) + 2).

    The knots, or *nodes*, are the start of the curve, one for each of the rising `cuts`, and its end.
    """
    table = np.empty((2, len(tally), len(cuts) + 2))
    _fill_knots(*tally.arrays, np.ascontiguousarray(cuts, dtype=np.int64), grid + 1, table)
    return table


def summarised_curves(tally: Tally, cuts: Ints, grid: int) -> Floats:
    """Each subject's curve drawn straight between its knots, of shape (subjects, grid + 2)."""
    curves = np.empty((len(tally), grid + 2))
    _fill_lines(knots(tally, cuts, grid), curves)
    return curves


@kernel
def _fill_quantiles(support: Floats, offsets: Ints, codes: Codes, ranks: Ints, curves: Floats) -> None:
    steps = curves.shape[1] - 1
    for subject in range(len(curves)):
        entry, last = offsets[subject], offsets[subject + 1] - 1
        for level in range(steps + 1):
            place = level * (ranks[last] - 1) / steps
            before = int(place)
            while entry + 4 < last and ranks[np.uint64(entry + 4)] <= before:
                entry += 4
            # The last steps are counted, since no processor could predict a branch here.
            start = entry
            for ahead in range(4):
                entry += ranks[np.uint64(min(start + ahead, last))] <= before
            value = support[np.uint32(codes[np.uint64(entry)])]
            if ranks[np.uint64(entry)] == before + 1 and entry < last:
                value += (place - before) * (support[codes[entry + 1]] - value)
            curves[subject, level] = value


@kernel
def _fill_knots(
    support: Floats, offsets: Ints, codes: Codes, ranks: Ints, cuts: Ints, steps: int, table: Floats
) -> None:
    for subject in range(table.shape[1]):
        first, end = offsets[subject], offsets[subject + 1]
        lowest, highest = support[codes[first]], support[codes[end - 1]]
        position, height, entry = 0.0, lowest, first
        table[0, subject, 0], table[1, subject, 0] = position, height
        for node in range(len(cuts)):
            if entry < end and codes[entry] < cuts[node]:
                # Find the last entry below the cut. It is often the very next one.
                span = end - entry if entry + 1 < end and codes[entry + 1] < cuts[node] else 1
                while span > 1:
                    half = span >> 1
                    entry += half * (codes[entry + half] < cuts[node])
                    span -= half
                share = ranks[entry] / ranks[end - 1]
                below = support[codes[entry]]
                entry += 1
                upper = support[codes[entry]] if entry < end else below
                # The type 7 quantile at this share lies between the readings on either side of the cut.
                position, height = share * steps, upper - share * (upper - below)
            table[0, subject, node + 1], table[1, subject, node + 1] = position, height
        table[0, subject, len(cuts) + 1], table[1, subject, len(cuts) + 1] = steps, highest


@kernel
def _fill_lines(table: Floats, curves: Floats) -> None:
    last = table.shape[2] - 1
    for subject in range(len(curves)):
        for node in range(last):
            start, height = table[0, subject, node], table[1, subject, node]
            end = table[0, subject, node + 1]
            slope = (table[1, subject, node + 1] - height) / (end - start)
            for level in range(math.ceil(start), math.ceil(end)):
                curves[subject, np.uint64(level)] = height + slope * (level - start)
        curves[subject, curves.shape[1] - 1] = table[1, subject, last]
