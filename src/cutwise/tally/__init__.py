"""Readings reduced to each subject's distinct values and their counts."""

from cutwise.tally.counts import Floats, Ints, Tally

__all__ = ["Floats", "Ints", "Tally"]
