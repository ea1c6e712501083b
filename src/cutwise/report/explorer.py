"""What the page's script needs to score any thresholds at once, in a size that no cohort can make grow.

L1 is a sum of the costs of the segments between neighbouring thresholds. So with the mean cost of each
segment on the page, the loss is that of all subjects, with their weights, and needs none of their readings.
"""

from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from cutwise.analysis.compare import Comparison
from cutwise.analysis.periods import places_by_period
from cutwise.cohort import Cohort, design_of, owners_of, tally_of
from cutwise.losses import Measure
from cutwise.losses.segments import seconds_for, segment_costs
from cutwise.plots import style
from cutwise.plots.scale import Scale, mean_readings, time_below, time_between
from cutwise.report.wording import counted, period
from cutwise.search.chains import Chains
from cutwise.signals.presets import PRESETS
from cutwise.tally import Floats, Ints, Tally
from cutwise.tally.decimals import dust, shortest_between

# Enough for every value of any glucose sensor.
_MOST_STOPS = 480
_FEWEST_STOPS = 60
_MOST_SECONDS = 60
_MOST_BARS = 250
_MOST_COLUMNS = 6
_MOST_THRESHOLDS = 10
_LONGEST_NAME = 60
# Of the eight bytes of a cost, the first six hold eleven digits.
_BYTES_KEPT = 6


@dataclass(frozen=True)
class Explorer:
    data: dict[str, Any]
    # What the reader should know of how the numbers were made.
    notes: list[str]


def prepare(cohort: Cohort, comparison: Comparison) -> Explorer:
    tally, result, sets = tally_of(cohort), comparison.result, comparison.thresholds
    measure, scale = Measure("L1", result.p, result.grid), Scale.of(tally)
    values, cuts = _stops(cohort, scale, measure, sets)
    is_thinned = len(cuts) < len(tally.support)
    costs = segment_costs(tally, cuts, measure)
    # The first cut is the start of the curves over again, and a cut above all readings is their end.
    segments = costs.table[1:, 1:][np.triu_indices(len(cuts) + 1, 1)]
    most = max(min(_MOST_THRESHOLDS, len(cuts)), *map(len, sets.values()))
    chains = Chains.of(costs.table, np.zeros(0, dtype=np.int64), most, costs.rounding)
    tolerance = dust(tally.support, tally.support)
    below = time_below(tally)
    shown = style.evenly(np.argsort(mean_readings(tally), kind="stable"), _MOST_BARS)
    data = {
        "decimals": tally.decimals,
        "stops": values.tolist(),
        # A threshold makes a stop's cut if it is above its floor and not above its ceiling.
        "floors": [None, *(tally.support + tolerance)[np.append(cuts[1:], len(tally.support)) - 1].tolist()],
        "ceilings": (tally.support + tolerance)[cuts].tolist(),
        "costs": _packed(np.where(segments > costs.rounding, segments, 0)),
        "best": [values[chains.places(k)[0]].tolist() for k in range(min(most, len(cuts)) + 1)],
        "isThinned": is_thinned,
        "sets": [[_short(name), list(each)] for name, each in sets.items()],
        "colours": [list(map(to_hex, style.range_colours(k + 1))) for k in range(most + 1)],
        "axis": _axis(tally, scale, below),
        "columns": [
            [_short(name), _rounded(np.append(each[cuts], 1))]
            for name, each in (("Mean time", below), *_columns(cohort, comparison))
        ],
        "names": [_short(style.name_of(cohort, place)) for place in shown.tolist()],
        "counts": tally.take(shown).counts_in_ranges(cuts[1:]).tolist(),
    }
    return Explorer(data, _notes(cohort, measure, len(cuts), len(shown)))


def _stops(
    cohort: Cohort, scale: Scale, measure: Measure, sets: Mapping[str, tuple[float, ...]]
) -> tuple[Floats, Ints]:
    """The values that a threshold can stop at, and their cuts: all there are, or else round numbers."""
    tally = tally_of(cohort)
    affordable = _MOST_STOPS * (_MOST_SECONDS / seconds_for(len(tally), _MOST_STOPS, measure)) ** 0.5
    count = int(np.clip(affordable, _FEWEST_STOPS, _MOST_STOPS))
    if len(tally.support) <= count:
        cuts = np.arange(len(tally.support))
        return np.array([tally.threshold_at(cut) for cut in cuts.tolist()]), cuts
    presets = [value for by_unit in PRESETS.values() for value in by_unit.get(cohort.unit or "", ())]
    known = [value for each in sets.values() for value in each] + presets + [tally.threshold_at(0)]
    count = max(count - len(known), _FEWEST_STOPS)
    spread = scale.even(tally.support[0], tally.support[-1], count - count // 3)
    edges = np.union1d(spread, tally.pooled_quantiles(np.linspace(0, 1, count // 3)))
    round_numbers = [_roundest(low, high, tally.decimals) for low, high in pairwise(edges)]
    values = np.array([*known, *round_numbers], dtype=np.float64)
    cuts, first = np.unique(tally.cuts(values), return_index=True)
    return values[first][cuts < len(tally.support)], cuts[cuts < len(tally.support)]


def _roundest(low: float, high: float, decimals: int | None) -> float:
    value = shortest_between(float(low), float(high))
    return value if decimals is None else round(value, decimals)


def _columns(cohort: Cohort, comparison: Comparison) -> list[tuple[str, Floats]]:
    """The mean time below each cut for each group and each period, where they are few enough to show."""
    tally, survey = tally_of(cohort), design_of(cohort).survey

    def means(members: Mapping[str, Ints], weights: Floats) -> list[tuple[str, Floats]]:
        if len(members) > _MOST_COLUMNS:
            return []
        return [
            (name, time_below(tally, weights * np.isin(np.arange(len(tally)), places)))
            for name, places in members.items()
        ]

    groups = style.members_of(cohort.ids, comparison.group_of) if comparison.group_of else {}
    groups.pop(style.NO_GROUP, None)
    periods = places_by_period(cohort, owners_of(cohort)) if cohort.periods else {}
    periods = {period(label, comparison.result): places for label, places in periods.items()}
    # Within one period, a subject has its whole weight.
    return means(groups, tally.each_weight) + means(
        periods, survey.weights if survey else np.ones(len(tally))
    )


def _axis(tally: Tally, scale: Scale, below: Floats) -> dict[str, Any]:
    edges = scale.bin_edges(tally)
    if scale.linear_to:
        ticks = np.append(0, scale.linear_to * 10.0 ** np.arange(8))
    else:
        ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(edges[0], edges[-1]))
    return {
        "linearTo": scale.linear_to,
        "edges": edges.tolist(),
        "shares": _rounded(time_between(tally, below, edges)),
        "ticks": [[tick, f"{tick:z,.10g}"] for tick in ticks.tolist() if edges[0] <= tick <= edges[-1]],
    }


def _notes(cohort: Cohort, measure: Measure, stops: int, bars: int) -> list[str]:
    tally, survey = tally_of(cohort), design_of(cohort).survey
    weighted = f", weighted by {survey.weights_column}" if survey else ""
    notes = [
        f"The histogram, the mean times and the loss (p = {measure.p:g}, grid of {measure.grid:,}) are of "
        f"all {counted(cohort.n_subjects, 'subject')}{weighted}."
    ]
    if stops < len(tally.support):
        notes.append(
            f"Thresholds here stop at {stops:,} of the {len(tally.support):,} distinct values, and move to "
            "the nearest of those. The lowest loss is the lowest among them."
        )
    if bars < len(tally):
        notes.append(
            f"The bars are {bars} of the {counted(len(tally), style.row_noun(cohort))}, evenly spaced by "
            "mean reading."
        )
    return notes


def _packed(numbers: Floats) -> str:
    return b64encode(numbers.astype(">f8").view(np.uint8).reshape(-1, 8)[:, :_BYTES_KEPT].tobytes()).decode()


def _rounded(shares: Floats) -> list[float]:
    return list(np.round(shares, 12).tolist())


def _short(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"
