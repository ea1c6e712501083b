"""Which signal a study's files are about, so that tables of the others can be passed over."""

from collections.abc import Iterable
from typing import NamedTuple

from cutwise.reading.formats.vocabulary import ACTIVITY, GLUCOSE, PULSE, family_of, family_of_unit
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin
from cutwise.reading.sources.paths import Source
from cutwise.reading.tables.table import key
from cutwise.signals.units import STEPS

_RANKS = {GLUCOSE: 1, ACTIVITY: 2, STEPS: 3, PULSE: 4}
_OTHER, _METER = 5, 6
# Fitabase exports the same steps several times over. The table with a row per minute is the one to read.
_COPIES = {
    ("fitabase_wide", "activityhour"): (0.1, "in rows of an hour"),
    ("fitabase", "activityhour"): (0.2, "by the hour"),
    ("fitabase", "activityday"): (0.3, "by the day"),
}


class Standing(NamedTuple):
    """Files with a lower rank make those with a higher one side tables."""

    rank: float
    signal: str
    # A file of glucose or activity that the user named is never passed over.
    is_kept: bool

    def gives_way_to(self, best: "Standing | None") -> bool:
        return best is not None and best.rank < self.rank and not self.is_kept

    def reason(self, best: "Standing") -> str:
        return f"a side table, of {self.signal}, beside files of {best.signal}; to read it, give it by itself"


def standing_of(origin: Origin, source: Source, options: Options) -> Standing | None:
    """None for a signal that is not known, and so may be the same as any other."""
    if origin.signal is None:
        return None
    wanted = (options.value and family_of(options.value)) or family_of_unit(options.unit)
    if origin.is_meter:
        return Standing(_METER, "meter values", False)
    rank = _RANKS.get(origin.signal, _OTHER)
    is_kept = source.is_named and rank <= _RANKS[ACTIVITY] and not (options.value and wanted)
    behind, how = _COPIES.get((origin.format, key(origin.columns[1] or "")), (0, ""))
    rank = 0 if origin.signal == wanted else rank
    return Standing(rank + behind, f"{origin.signal} {how}".strip(), is_kept)


def best_of(standings: Iterable[Standing | None]) -> Standing | None:
    return min(filter(None, standings), default=None)
