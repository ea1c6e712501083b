"""What every search is given, and what it gives back."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cutwise.losses import Measure
from cutwise.search.candidates import Candidates
from cutwise.tally import Floats, Tally

# Losses that differ by less than this share are ties, which go to the lowest thresholds.
TIE = 1e-12
# `exact` refuses beforehand what would take one core longer than this.
LONGEST_PROOF_SECONDS = 1800


@dataclass(frozen=True)
class EvolutionSettings:
    """The paper's settings of differential evolution. `population` is per free threshold."""

    population: int = 15
    crossover: float = 0.7
    mutation: tuple[float, float] = (0.5, 1.0)
    tolerance: float = 1e-5
    generations: int = 1000
    bounds: tuple[float, float] | None = None


@dataclass(frozen=True)
class Problem:
    """Find k thresholds, the `fixed` ones included, among the `given` candidates or else any."""

    tally: Tally
    measure: Measure
    k: int
    fixed: tuple[float, ...] = ()
    given: tuple[float, ...] | None = None
    seed: int = 0
    evolution: EvolutionSettings = field(default_factory=EvolutionSettings)

    @property
    def free(self) -> int:
        return self.k - len(self.fixed)

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates.of(self.tally, self.fixed, self.given)


@dataclass(frozen=True)
class Step:
    """One step of a stepwise method: the threshold that it added or removed, and what it minimised."""

    action: str
    threshold: float
    k: int
    criterion: float


@dataclass(frozen=True)
class Found:
    thresholds: tuple[float, ...]
    optimal: bool = False
    converged: bool | None = None
    path: tuple[Step, ...] = ()


def first_lowest(values: Floats, rounding: float = 0.0) -> int:
    """The first place whose value ties with the lowest."""
    lowest = values.min()
    return int(np.argmax(values <= lowest + TIE * abs(lowest) + rounding))
