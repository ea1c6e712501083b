"""Which loss is meant."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """The loss by name ("L1" or "L2"), the order of its distance, and the size of its grid."""

    name: str
    p: float
    grid: int
