"""Powers and roots of lanes, quick for the orders that people use."""

from cutwise.losses.lanes import Lanes, at_least, spread, sqrt
from cutwise.runtime.jit import subroutine


@subroutine
def raised(gap: Lanes, p: float) -> Lanes:
    """|gap| ** p."""
    if p == 2:
        return gap * gap
    size = abs(gap)
    if p == 1:
        return size
    quarters = int(4 * p)
    if quarters != 4 * p:
        return size**p
    power = spread(1.0)
    for _ in range(quarters >> 2):
        power = power * size
    if quarters & 2:
        power = power * sqrt(size)
    if quarters & 1:
        power = power * sqrt(sqrt(size))
    return power


@subroutine
def rooted(power: Lanes, p: float) -> Lanes:
    """power ** (1 / p), with rounding errors below zero taken as zero."""
    power = at_least(power, 0.0)
    if p == 2:
        return sqrt(power)
    return power if p == 1 else power ** (1 / p)
