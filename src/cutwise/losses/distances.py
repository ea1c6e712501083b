"""Wasserstein distances between curves, from their differences."""

import numpy as np

from cutwise.losses.lanes import WIDTH, aligned_zeros, fma, load, padded, spread, store
from cutwise.losses.powers import raised, rooted
from cutwise.runtime import parallel
from cutwise.runtime.jit import kernel
from cutwise.tally import Floats

_GAPS_PER_CALL = 2**24


def tiled(rows: Floats, fill: float = 0.0) -> Floats:
    """`rows` as tiles of shape (columns, WIDTH), so that the lanes run over neighbouring rows."""
    tiles = aligned_zeros(padded(len(rows)), rows.shape[1]).reshape(-1, rows.shape[1], WIDTH)
    whole, rest = divmod(len(rows), WIDTH)
    tiles[:whole] = rows[: whole * WIDTH].reshape(whole, WIDTH, rows.shape[1]).transpose(0, 2, 1)
    tiles[whole:, :, :rest], tiles[whole:, :, rest:] = rows[whole * WIDTH :].T, fill
    return tiles


def distances(curves: Floats, others: Floats | None, p: float) -> Floats:
    """The distance from each of `curves` to each of `others`.

    With no others, the pairs i < j of `curves` are filled in, and the rest is zero.
    """
    columns = curves if others is None else others
    tiles = tiled(columns)
    table = np.zeros((len(curves), len(tiles) * WIDTH))
    step = max(1, _GAPS_PER_CALL // (curves.size * WIDTH))
    for first in range(0, len(tiles), step):
        parallel.checkpoint()
        _fill_distances(curves, tiles, p, first, min(first + step, len(tiles)), others is None, table)
    return table[:, : len(columns)]


def weighted_squares(gaps: Floats, rows: Floats, columns: Floats) -> float:
    """The sum of the squares of a table, each times the weights of its row and its column."""
    return float((np.einsum("ij,ij->i", gaps, gaps * columns) * rows).sum())


@kernel
def _fill_distances(
    curves: Floats, tiles: Floats, p: float, first: int, end: int, is_square: bool, table: Floats
) -> None:
    count, levels = curves.shape
    for tile in range(first, end):
        rows = (tile + 1) * WIDTH if is_square and (tile + 1) * WIDTH < count else count
        base, row = tile * levels * WIDTH, 0
        # Two rows at once hide the latency of the additions. More would not fit AVX2's registers.
        while p == 2 and row + 2 <= rows:
            a = b = spread(0.0)
            for level in range(levels):
                other = load(tiles, base + level * WIDTH)
                gap_a, gap_b = other - curves[row, level], other - curves[row + 1, level]
                a, b = fma(gap_a, gap_a, a), fma(gap_b, gap_b, b)
            for power in (a, b):
                store(table, row * table.shape[1] + tile * WIDTH, rooted(power / (levels - 1), 2.0))
                row += 1
        while row < rows:
            power = spread(0.0)
            for level in range(levels):
                power = power + raised(load(tiles, base + level * WIDTH) - curves[row, level], p)
            store(table, row * table.shape[1] + tile * WIDTH, rooted(power / (levels - 1), p))
            row += 1
        for row in range(tile * WIDTH, rows if is_square else 0):
            for column in range(tile * WIDTH, row + 1):
                table[row, column] = 0
