"""Read two signals, fit each, and count the time in the cells of their grid."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

import numpy as np

from cutwise.analysis.joint import sharing
from cutwise.analysis.joint.grid import Joint
from cutwise.analysis.time_in_ranges import checked_scale, times_of
from cutwise.cohort import Cohort, record_of, tally_of
from cutwise.errors import CutwiseError, held_notices, notify
from cutwise.fitting import Result, checks, fit
from cutwise.fitting.elbow import best_for_each_k
from cutwise.fitting.search_problem import pose
from cutwise.fitting.thresholds import Thresholds, resolve
from cutwise.fitting.weighting import only_weighted
from cutwise.reading.formats.one_of_two import OneOfTwo
from cutwise.reading.formats.vocabulary import ACTIVITY, GLUCOSE, family_of
from cutwise.reading.paired.account import Loss
from cutwise.reading.paired.cohorts import Paired, read_paired
from cutwise.reading.paired.options import Names, by_signal, options_of, two_names
from cutwise.reading.paired.windows import Window
from cutwise.runtime import parallel
from cutwise.signals.presets import PRESET_EPOCH_SECONDS, PRESETS, preset_name
from cutwise.signals.units import COUNTS, EPOCH_UNITS, GLUCOSE_UNITS
from cutwise.tally import Floats, Ints

_USUAL_K = 2


def joint(
    data: Any,
    signals: str | Sequence[str] | None = None,
    k: int | Sequence[int] | None = None,
    *,
    fixed: Mapping[str, Thresholds] | str | None = None,
    candidates: Mapping[str, Iterable[float]] | None = None,
    grid: int = 200,
    as_: str = "proportion",
    align: str = "start",
    min_cover: float = 0,
    subjects: Any = None,
    subjects_id: str | None = None,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    **reading: Any,
) -> Joint:
    """Thresholds for each of two signals, and each subject's time in every cell of their grid.

    The faster signal is brought to the slower one's times by its mean, or for counts and steps its sum.
    Time with only one signal is left out, and counted in `left_out()`.

    Args:
        data: Paths or a frame that hold both signals, or a mapping from each signal to its own.
        signals: The two columns, such as ["gl", "heart_rate"]. By default, the keys of the mapping.
        k: A number of thresholds for each signal, such as (3, 2); or a total, which is shared out so that
            the least is lost. Fixed ones count. By default a signal has only its fixed ones, or else two.
        fixed: Thresholds to keep, by signal, such as {"gl": "consensus"}.
        candidates: The values that free thresholds may take, by signal.
        grid, subjects, subjects_id, survey_weights, strata, clusters, executor, jobs: As in `fit`.
        as_: "proportion" or "percent" of the paired time, or "minutes" a day.
        align: Whether a slower reading's time is the "start", "middle" or "end" of its interval.
        min_cover: The percentage of that interval that the faster readings must cover to give a mean.
        reading: The options of `read`. One that is for a single signal is a mapping, such as
            missing={"heart_rate": 0}.
    """
    names = two_names(list(data) if signals is None and isinstance(data, Mapping) else signals)
    if not reading.keys().isdisjoint(("loss", "p")):
        raise CutwiseError("Two signals' losses add up only for L1 with p = 2. Leave out loss= and p=.")
    own = {option: value for option, value in reading.items() if isinstance(value, Mapping)}
    options = options_of(
        names, {option: value for option, value in reading.items() if option not in own}, own
    )
    survey = {
        "subjects": subjects,
        "subjects_id": subjects_id,
        "survey_weights": survey_weights,
        "strata": strata,
        "clusters": clusters,
    }
    with parallel.using(executor, jobs):
        return fit_jointly(
            data,
            options,
            Window(align, min_cover),
            k=k,
            fixed=fixed,
            candidates=candidates,
            grid=grid,
            as_=as_,
            survey=survey,
        )


def fit_jointly(
    data: Any,
    options: Sequence[OneOfTwo],
    window: Window,
    *,
    k: Any,
    fixed: Any,
    candidates: Any,
    grid: int,
    as_: str,
    survey: Mapping[str, Any],
) -> Joint:
    """`joint`, once each signal has its options."""
    names, scale, counts = (options[0].name, options[1].name), checked_scale(as_), _checked_k(k)
    kept = _for_each(names, _preset_by_signal(options, fixed), "--fixed")
    allowed = _for_each(names, candidates, "--candidates")
    paired = read_paired(data, options, window)
    said = list(paired.notices)
    with _noting(said):
        cohorts = [
            only_weighted(cohort, **{"subjects": None, "survey_weights": None, **survey})
            for cohort in paired.cohorts
        ]
    settings: list[dict[str, Any]] = []
    for name, cohort, thresholds, values in zip(names, cohorts, kept, allowed, strict=True):
        with _noting(said, name):
            _check_preset(name, cohort, thresholds)
            given = () if thresholds is None else resolve(cohort, thresholds, "fixed thresholds")
            values = (
                None if values is None else checks.rising_numbers(values, "candidates", repeats_allowed=True)
            )
        settings.append({"fixed": given, "candidates": values, "grid": grid})
    variances = [sharing.pooled_variance(tally_of(cohort)) for cohort in cohorts]
    splits = []
    if isinstance(counts, int):
        splits = sharing.splits(counts, _screes(counts, names, cohorts, settings, said), variances)
        counts = [result.k for result in sharing.best(splits).results]
        for name in (name for name, count in zip(names, counts, strict=True) if not count):
            with _noting(said, name):
                notify(
                    "It gets no threshold, since each removes more from the other. To choose, give -k as A,B."
                )
    results: list[Result] = []
    for at, (name, cohort, own) in enumerate(zip(names, cohorts, settings, strict=True)):
        usual = _USUAL_K if kept[at] is None else len(own["fixed"])
        with _noting(said, name):
            results.append(fit(cohort, usual if counts is None else counts[at], **own))
    lost = [Loss(None, each.id, None, each.reason, each.rows) for each in record_of(cohorts[0]).omissions]
    return Joint(
        signals=names,
        results=dict(zip(names, results, strict=True)),
        as_=scale,
        notices=tuple(said),
        _cohort=cohorts[0],
        _counts=_counts(paired, cohorts[0], results),
        _wholes=_wholes(cohorts, scale),
        _variances=tuple(variances),
        _combined=paired.combined,
        _window=window,
        _splits=tuple(splits),
        _omissions=(*paired.omissions, *lost),
    )


@contextmanager
def _noting(said: list[str], name: str | None = None) -> Iterator[None]:
    """Give and keep each new notice, and name the signal in notices and errors."""
    try:
        with held_notices() as notices:
            yield
    except CutwiseError as error:
        raise CutwiseError(f"For the signal {name}: {error}" if name else str(error)) from None
    for notice in notices:
        if (notice := f"{name}: {notice}" if name else notice) not in said:
            said.append(notice)
            notify(notice)


def _checked_k(k: Any) -> int | list[int] | None:
    if k is None:
        return None
    if not isinstance(k, Iterable):
        return checks.whole_number(k, "k", 0, 2 * checks.MOST_THRESHOLDS)
    if isinstance(k, str | Mapping) or len(counts := list(k)) != 2:
        raise CutwiseError(
            f"k must be a total such as 5, or a number for each signal such as (3, 2), not {k!r}."
        )
    return [checks.whole_number(count, "k", 0, checks.MOST_THRESHOLDS) for count in counts]


def _preset_by_signal(options: Sequence[OneOfTwo], fixed: Any) -> Any:
    """A preset needs no signal's name where it suits only one."""
    if isinstance(fixed, str) and (preset := preset_name(fixed)):
        is_for_glucose = not PRESETS[preset].keys().isdisjoint(GLUCOSE_UNITS)
        suited = [
            o.name
            for o in options
            if (o.kind.is_glucose if is_for_glucose else o.kind.unit in PRESETS[preset])
        ]
        if len(suited) == 1:
            return {suited[0]: preset}
    return fixed


def _check_preset(name: str, cohort: Cohort, thresholds: Any) -> None:
    """With no unit, a pulse would pass for glucose, and minutes of counts may have been summed here."""
    preset = preset_name(thresholds) if isinstance(thresholds, str) else None
    if preset is None:
        return
    family = GLUCOSE if COUNTS not in PRESETS[preset] else ACTIVITY
    if cohort.unit is None and family_of(name) not in (family, None):
        raise CutwiseError(f"{name} is not {family}, which the preset {preset} is for. Give numbers instead.")
    if family == ACTIVITY and cohort.unit == COUNTS and (cohort.epoch_seconds or 0) > PRESET_EPOCH_SECONDS:
        raise CutwiseError(
            f"The preset {preset} is for counts per minute, and the paired counts are totals over "
            f"{cohort.epoch_seconds:g} s. Give thresholds for such totals as numbers."
        )


def _for_each(names: Names, given: Any, flag: str) -> list[Any]:
    if given is not None and not isinstance(given, Mapping):
        raise CutwiseError(
            f"{flag} must say which signal it is for, as in {flag} {names[0]}=... "
            f"(in Python, {flag[2:]}={{{names[0]!r}: ...}})."
        )
    found = by_signal(names, given or {}, flag)
    return [found.get(name) for name in names]


def _screes(
    total: int, names: Names, cohorts: Sequence[Cohort], settings: Sequence[dict[str, Any]], said: list[str]
) -> list[tuple[Result, ...]]:
    n_fixed = sum(len(own["fixed"]) for own in settings)
    if total < n_fixed:
        raise CutwiseError(
            f"k = {total} is fewer than the {n_fixed} fixed thresholds. It is the total for both "
            "signals, and "
            f"counts the fixed ones too, so use {n_fixed} or more."
        )
    screes = []
    for name, cohort, own in zip(names, cohorts, settings, strict=True):
        with _noting(said, name):
            problem = pose(cohort, loss="L1", p=2, seed=0, **own)
            screes.append(best_for_each_k(cohort, problem, total - n_fixed + len(own["fixed"])))
    return screes


def _counts(paired: Paired, weighted: Cohort, results: Sequence[Result]) -> Ints:
    """Weighting only ever leaves out whole subjects."""
    kept = set(weighted.ids)
    counts = paired.counts(results[0].thresholds, results[1].thresholds)
    return counts[[name in kept for name in paired.cohorts[0].ids]]


def _wholes(cohorts: Sequence[Cohort], scale: str) -> Floats:
    """What each distribution's cells add up to. Totals over epochs know the minutes that were recorded."""
    if scale == "minutes":
        return times_of(next((c for c in cohorts if c.unit in EPOCH_UNITS), cohorts[0]), (), scale)[:, 0]
    return np.full(len(cohorts[0]), 100.0 if scale == "percent" else 1.0)
