"""Open sites' files, and refuse those whose sums cannot be added."""

import glob
import os
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from cutwise.analysis.sites.costs import Site, load_site
from cutwise.errors import CutwiseError, notify
from cutwise.fitting.weighting import option_text
from cutwise.runtime.output import PathLike, protect
from cutwise.signals.ranges import format_number
from cutwise.signals.units import unit_label
from cutwise.tally import Floats
from cutwise.tally.decimals import dust

Sites = Iterable[Site | PathLike] | Mapping[str, Site | PathLike]


def gather(sites: Sites | Site | PathLike) -> dict[str, Site]:
    """The sites by name: a key of the mapping, or else a path or a number."""
    if isinstance(sites, Mapping):
        given = [(str(name), each) for name, each in sites.items()]
    else:
        listed = sites if isinstance(sites, Iterable) and not isinstance(sites, str) else [sites]
        given = [
            (os.fspath(each) if isinstance(each, str | os.PathLike) else f"site {number}", each)
            for number, each in enumerate((match for item in listed for match in _expanded(item)), 1)
        ]
    if not given:
        raise CutwiseError("There is no site to pool. Give the files that cutwise site wrote.")
    named = [(name, _opened(each)) for name, each in given]
    for name, other in named[1:]:
        _check_alike(*named[0], name, other)
    for (name, one), (other_name, other) in combinations(named, 2):
        if name == other_name or _are_one_cohort(one, other):
            raise CutwiseError(
                f"{name} and {other_name} hold the same cohort, which would count twice. Give it once."
            )
    if len(columns := list(dict.fromkeys(str(each.survey_weights) for _, each in named))) > 1:
        notify(
            f"The sites' survey weights have different names ({', '.join(columns)}). They are "
            "taken to be on one scale."
        )
    return dict(named)


def are_same(values: Floats, others: Floats, candidates: Floats) -> np.ndarray:
    """But for floating-point dust, such as `numpy.arange` leaves."""
    return np.asarray(np.abs(values - others) <= dust(values, candidates))


def _expanded(given: Any) -> list[Any]:
    """Not every shell expands a pattern such as *.site."""
    if not isinstance(given, str | os.PathLike) or os.path.lexists(given):
        return [given]
    return sorted(glob.glob(os.path.expanduser(given))) or [given]


def _opened(given: Any) -> Site:
    if isinstance(given, Site):
        return given
    if not isinstance(given, str | os.PathLike):
        raise CutwiseError(f"A site is a path or what cutwise.site returns, not {type(given).__name__}.")
    protect([given])
    return load_site(given)


def _check_alike(name: str, one: Site, other_name: str, other: Site) -> None:
    def refuse(what: str, ours: str, theirs: str) -> CutwiseError:
        return CutwiseError(
            f"The sites differ in {what}: {name} was made {ours}, and {other_name} {theirs}. Their costs "
            "cannot be added. Agree on one, and run cutwise site again where it differs."
        )

    if (one.unit, one.epoch_seconds) != (other.unit, other.epoch_seconds):
        raise refuse("unit", _unit(one), _unit(other))
    ours, theirs = np.array(one.candidates), np.array(other.candidates)
    if len(ours) != len(theirs):
        raise refuse("candidates", _span(one), _span(other))
    if len(differing := np.flatnonzero(~are_same(ours, theirs, ours))):
        raise refuse("candidates", *(f"with {format_number(each[differing[0]])}" for each in (ours, theirs)))
    for option in ("p", "grid", "wear", "hours", "by", "time_weighted", "survey_weights"):
        first, second = getattr(one, option), getattr(other, option)
        # Each site has its own name for its column of weights.
        if first != second and not (option == "survey_weights" and first and second):
            raise refuse("settings", option_text(option, first), option_text(option, second))


def _unit(site: Site) -> str:
    return f"in {unit_label(site.unit, site.epoch_seconds)}" if site.unit else "with no stated unit (--unit)"


def _span(site: Site) -> str:
    low, high = map(format_number, (site.candidates[0], site.candidates[-1]))
    return f"with {len(site.candidates):,} from {low} to {high}"


def _are_one_cohort(one: Site, other: Site) -> bool:
    """Also if it was read twice, in another order or on another machine, which changes the last digits."""
    return (one.n_subjects, one.n_readings) == (other.n_subjects, other.n_readings) and all(
        np.allclose(
            ours / one.weight, theirs / other.weight, rtol=0, atol=1e-9 * np.abs(ours).max() / one.weight
        )
        for ours, theirs in ((one.below, other.below), (one.costs, other.costs))
    )
