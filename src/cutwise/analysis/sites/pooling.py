"""The exact optimum of L1 for the subjects of all sites, from the sum of their costs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from cutwise.analysis.sites.agreement import Sites, are_same, gather
from cutwise.analysis.sites.costs import Site, above_diagonal
from cutwise.errors import CutwiseError, notify
from cutwise.fitting import Result, checks
from cutwise.fitting.elbow import DEFAULT_MAX_K, elbow_of
from cutwise.fitting.scale import Scale
from cutwise.fitting.thresholds import Thresholds, resolve_on
from cutwise.runtime import notebook, progress
from cutwise.search.chains import Chains
from cutwise.signals.presets import PRESETS, consensus_for
from cutwise.signals.ranges import format_number
from cutwise.signals.units import COUNTS
from cutwise.tally import Ints


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Pooled(Result):
    """An ordinary result, with what only the pooling knows. `save` writes the result alone.

    `sites` has a row for each: its `loss` under the common thresholds, and its `own_loss` under the
    `own_thresholds` that it would have chosen. `ranges` and `reference` are as in `cutwise fit --json`.
    """

    sites: pl.DataFrame
    ranges: list[dict[str, Any]]
    reference: dict[str, Any] | None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    __hash__ = Result.__hash__

    def _repr_html_(self) -> str:
        return super()._repr_html_() + notebook.view("Sites", notebook.frame("", self.sites))


def pool(sites: Sites, k: int | str = 4, *, fixed: Thresholds | None = ()) -> Pooled:
    """The k thresholds that one `fit` to the subjects of all sites would find among their candidates.

    Args:
        sites: Files that `cutwise site` wrote, or what `cutwise.site` returned: a list, or a mapping by name.
        k, fixed: As in `fit`. Fixed thresholds must be among the candidates.
    """
    named = gather(sites)
    whole = _total(list(named.values()))
    kept = () if fixed is None else resolve_on(_scale_of(whole), fixed, "fixed thresholds")
    places = _places_of(whole, kept)
    if isinstance(k, str) and k == "auto":
        most = min(DEFAULT_MAX_K + len(kept), len(whole.candidates), checks.MOST_THRESHOLDS)
        scree = tuple(
            _result(whole, best, places, kept) for best in _optima(whole, places, range(len(kept), most + 1))
        )
        k = elbow_of(scree).k
        notify(f"Chose k = {k}, the elbow of the scree up to k = {most}.")
    k = checks.check_k(k, len(kept), len(whole.candidates) - len(kept), True)
    [common] = _optima(whole, places, [k])
    result, rows = _result(whole, common, places, kept), []
    with progress.task("Fitting each site", len(named)) as task:
        for name, each in named.items():
            own = _result(each, _optima(each, places, [k])[0], places, kept)
            rows.append(
                (name, each.n_subjects, each.n_readings, _loss(each, common), list(own.thresholds), own.loss)
            )
            task.advance()
    return Pooled(
        **vars(result),
        sites=pl.DataFrame(rows, schema=_COLUMNS, orient="row"),
        ranges=_ranges(whole, common, result.labels),
        reference=_reference(whole, result),
    )


_COLUMNS: dict[str, Any] = {
    "site": pl.String,
    "n_subjects": pl.Int64,
    "n_readings": pl.Int64,
    "loss": pl.Float64,
    "own_thresholds": pl.List(pl.Float64),
    "own_loss": pl.Float64,
}


def _total(sites: Sequence[Site]) -> Site:
    sums = ("n_subjects", "n_readings", "weight", "costs", "rounding", "below")
    totals: dict[str, Any] = {name: sum(getattr(each, name) for each in sites) for name in sums}
    decimals = [each.decimals for each in sites if each.decimals is not None]
    shared = [name for name in sites[0].references if all(name in each.references for each in sites)]
    return replace(
        sites[0],
        **totals,
        decimals=max(decimals) if len(decimals) == len(sites) else None,
        references={name: sum(each.references[name] for each in sites) for name in shared},
    )


def _scale_of(site: Site) -> Scale:
    def median() -> float:
        return site.candidates[int(np.abs(site.below - site.weight / 2).argmin())]

    return Scale(site.unit, site.epoch_seconds, site.decimals, median)


def _places_of(site: Site, fixed: Iterable[float]) -> Ints:
    candidates, places = np.array(site.candidates), []
    for value in fixed:
        nearest = int(np.abs(candidates - value).argmin())
        if nearest in places or not are_same(candidates[nearest], np.asarray(value), candidates):
            raise CutwiseError(
                f"The fixed threshold {format_number(value)} is not among the sites' candidates; the nearest "
                f"is {format_number(candidates[nearest])}. Use that, or add it to each site's candidates."
            )
        places.append(nearest)
    return np.array(places, dtype=np.int64)


def _optima(site: Site, fixed: Ints, ks: Sequence[int]) -> list[Ints]:
    nodes = len(site.candidates) + 2
    table = np.zeros((nodes, nodes))
    table[above_diagonal(nodes)] = site.costs / site.weight
    chains = Chains.of(table, fixed, max(ks), site.rounding / site.weight)
    return [chains.places(k)[0] for k in ks]


def _loss(site: Site, places: Ints) -> float:
    nodes = len(site.candidates) + 2
    starts, ends = np.concatenate(([0], places + 1)), np.concatenate((places + 1, [nodes - 1]))
    before_row = starts * (2 * nodes - starts - 1) // 2
    return max(float(site.costs[before_row + ends - starts - 1].sum()) / site.weight, 0.0)


def _result(site: Site, places: Ints, fixed_places: Ints, fixed: tuple[float, ...]) -> Result:
    as_given = dict(zip(fixed_places.tolist(), fixed, strict=True))
    shared = Result.__dataclass_fields__.keys() & vars(site).keys()
    return Result(
        **{name: getattr(site, name) for name in shared},
        thresholds=tuple(as_given.get(place, site.candidates[place]) for place in places.tolist()),
        loss=_loss(site, places),
        loss_se=None,
        optimal=True,
        converged=None,
        loss_name="L1",
        method="exact",
        fixed=fixed,
        seed=0,
    )


def _ranges(site: Site, places: Ints, labels: list[str]) -> list[dict[str, Any]]:
    shares = np.diff(np.concatenate(([0], site.below[places], [site.weight]))) / site.weight
    if empty := [label for label, share in zip(labels, shares, strict=True) if not share]:
        notify(f"No reading falls in the range {' or '.join(empty)}, so fewer thresholds would say the same.")
    return [
        {"range": label, "mean_time": share} for label, share in zip(labels, shares.tolist(), strict=True)
    ]


def _reference(site: Site, result: Result) -> dict[str, Any] | None:
    name = "troiano" if site.unit == COUNTS else consensus_for(result.k)
    if site.unit is None or name not in site.references:
        return None
    loss = site.references[name] / site.weight
    reduction = 1 - result.loss / loss if loss > 0 else None
    thresholds = list(map(float, PRESETS[name][site.unit]))
    return {"name": name, "thresholds": thresholds, "loss": loss, "reduction": reduction}
