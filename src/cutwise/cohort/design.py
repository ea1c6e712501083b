"""How a study was laid out: which part of the day counts, its periods, and how its subjects were sampled.

A *distribution* is a row of the tally: a subject, or under `by` one period of a subject.
"""

from dataclasses import dataclass, replace

from cutwise.tally import Floats, Ints


@dataclass(frozen=True, eq=False)
class Survey:
    """Without a column of clusters each subject is one, and without strata all lie in one."""

    weights_column: str
    strata_column: str | None
    clusters_column: str | None
    # For each distribution: its subject's weight, above zero, and the number of its cluster.
    weights: Floats
    clusters: Ints
    # The stratum of each cluster. Clusters with no readings stay, since they are part of the design.
    strata: Ints

    def take(self, places: Ints) -> "Survey":
        return replace(self, weights=self.weights[places], clusters=self.clusters[places])


@dataclass(frozen=True, eq=False)
class Design:
    # Such as 22:00-06:00. None is the whole day.
    hours: str | None = None
    by: str | None = None
    time_weighted: bool = False
    # The wear rule with its numbers, as a phrase such as "at least 14 days and 70% wear".
    wear: str | None = None
    # The period of each distribution, and all periods in their natural order.
    periods: tuple[str, ...] | None = None
    period_order: tuple[str, ...] = ()
    # For each distribution, the minutes a day that all its readings stand for. NaN where not known.
    minutes: Floats | None = None
    # For each distribution, the number of readings, where time weights make the tally count more.
    readings: Ints | None = None
    survey: Survey | None = None

    def take(self, places: Ints) -> "Design":
        return replace(
            self,
            periods=self.periods and tuple(self.periods[place] for place in places.tolist()),
            minutes=None if self.minutes is None else self.minutes[places],
            readings=None if self.readings is None else self.readings[places],
            survey=self.survey and self.survey.take(places),
        )
