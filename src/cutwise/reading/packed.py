"""A cohort with its account and design in one file, which opens without reading anything again."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from cutwise.cohort import Cohort, design_of, record_of, tally_of
from cutwise.errors import CutwiseError, notify
from cutwise.reading.options import Options, flag_of
from cutwise.reading.sources.paths import ALREADY_GIVEN, Skipped, Source
from cutwise.runtime import sealed
from cutwise.runtime.output import PathLike, guarding, protect
from cutwise.runtime.phrases import some
from cutwise.tally import Tally

_SUFFIXES = {".cutwise": sealed.COHORT, ".site": sealed.SITE}


def save(cohort: Cohort, path: PathLike) -> None:
    with guarding():
        protect(cohort.sources)
        sealed.save(path, sealed.COHORT, cohort)


def unpacked(entries: Sequence[Source | Skipped], options: Options) -> Cohort | None:
    """The packed cohort, if that is what was given. One that merely lies among readings is skipped later."""
    entries = [entry for entry in entries if isinstance(entry, Source) or entry.reason != ALREADY_GIVEN]
    sources = [entry for entry in entries if isinstance(entry, Source)]
    if len(entries) == len(sources) == 1 and _kind_of(sources[0]):
        protect([sources[0].file])
        cohort = sealed.load(sources[0].file, sealed.COHORT, Cohort, _is_sound)
        _refuse_options(sources[0].name, cohort, options)
        for notice in cohort.notices:
            notify(notice)
        return cohort
    if packs := [source.name for source in sources if source.is_named and _kind_of(source) is sealed.COHORT]:
        raise CutwiseError(
            f"A packed cohort ({some(packs, 3)}) cannot be joined to other files, since repeated readings "
            "and subjects could no longer be found. Give it alone, or pack all the original files together."
        )
    return None


def _kind_of(source: Source) -> sealed.Kind | None:
    """By its start or else its name, so that even a file that lost its start is called damaged."""
    try:
        with open(source.file, "rb") as file:
            kind = sealed.kind_of(file.read(sealed.HEAD_BYTES))
    except OSError:
        return None  # Reading it will say why.
    return kind or next(
        (kind for suffix, kind in _SUFFIXES.items() if source.name.lower().endswith(suffix)), None
    )


def _refuse_options(name: str, cohort: Cohort, options: Options) -> None:
    harmless = {"skip_unreadable": True, "unit": cohort.unit}
    given = [
        flag_of(each.name)
        for each in fields(Options)
        if getattr(options, each.name) not in (each.default, harmless.get(each.name, each.default))
    ]
    if given:
        flags = " and ".join(given)
        raise CutwiseError(
            f"{name} is a packed cohort, which holds counts and not the readings that {flags} would need. "
            f"Leave out {flags} if it was packed that way already. Otherwise give the original files, or "
            f"pack them again with {flags}."
        )


def _is_sound(cohort: Cohort) -> bool:
    """Kernels trust a tally, so that one from another program's file must be checked."""
    tally, design, details = tally_of(cohort), design_of(cohort), record_of(cohort).details
    survey = design.survey
    parts = [tally, tally.weights, details, design.periods, design.minutes, design.readings]
    parts += [survey.weights, survey.clusters] if survey else []
    return (
        len(cohort) > 0
        and all(part is None or len(part) == len(cohort) for part in parts)
        and len(set(zip(cohort.ids, design.periods or cohort.ids, strict=True))) == len(cohort)
        and (survey is None or 0 <= survey.clusters.min() <= survey.clusters.max() < len(survey.strata))
        and _is_a_tally(tally)
    )


def _is_a_tally(tally: Tally) -> bool:
    support, offsets, codes, ranks = tally.arrays
    found = [(np.ndim(array), np.asarray(array).dtype) for array in (support, offsets, codes, ranks)]
    if found != [(1, np.dtype(kind)) for kind in (np.float64, np.int64, np.int32, np.int64)]:
        return False
    if offsets[0] != 0 or not offsets[-1] == len(codes) == len(ranks) or (np.diff(offsets) <= 0).any():
        return False
    rises = (codes[1:] > codes[:-1]) & (ranks[1:] > ranks[:-1])
    rises[offsets[1:-1] - 1] = True
    weights = tally.each_weight
    return bool(
        rises.all()
        and codes[offsets[:-1]].min() >= 0
        and codes[offsets[1:] - 1].max() < len(support)
        and ranks[offsets[:-1]].min() > 0
        and np.isfinite(support).all()
        and (np.diff(support) > 0).all()
        and (np.isfinite(weights) & (weights > 0)).all()
    )
