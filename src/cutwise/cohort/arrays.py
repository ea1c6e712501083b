"""Check arrays of readings and tally them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cutwise.cohort.record import MISSING, NO_READINGS, Omission, Record
from cutwise.errors import CutwiseError, notify
from cutwise.tally import Floats, Tally


def tally_arrays(
    samples: Mapping[Any, ArrayLike] | Iterable[ArrayLike],
) -> tuple[tuple[str, ...], Tally, Record]:
    """The ids of the subjects with readings, their tally, and what was left out."""
    from cutwise.tally.samples import tally_samples

    readings = _by_id(samples)
    record = Record()
    # The usual case, with nothing missing, then needs one pass over the readings.
    tally = tally_samples(list(readings.values())) if readings else None
    if tally is None:
        readings, record = _without_missing(readings)
        tally = tally_samples(list(readings.values()))
        assert tally is not None
    return tuple(readings), tally, record


def _by_id(samples: Any) -> dict[str, Floats]:
    if hasattr(samples, "columns"):
        raise CutwiseError("This is a data frame. Use Cohort.from_frame for it.")
    if isinstance(samples, str | bytes) or not isinstance(samples, Iterable):
        raise CutwiseError(
            "Give a mapping of id to readings, or a sequence with the readings of each subject."
        )
    pairs = samples.items() if hasattr(samples, "items") else enumerate(samples, start=1)
    named = [(str(name), sample) for name, sample in pairs]
    readings = {name: _numbers(name, sample) for name, sample in named}
    if len(readings) < len(named):
        twice = Counter(name for name, _ in named).most_common(1)[0][0]
        raise CutwiseError(f"Two subjects have the id {twice!r}. Ids are text; give each subject its own.")
    return readings


def _numbers(name: str, sample: Any) -> Floats:
    try:
        array = np.asanyarray(sample)
        if array.dtype.kind not in "iufOSU":
            raise TypeError(f"they are of type {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise CutwiseError(
            f"The readings of subject {name!r} are not all numbers ({error}). "
            "Use None or NaN for a missing reading."
        ) from None
    if array.ndim != 1:
        raise CutwiseError(
            f"Subject {name!r} needs a flat list of readings, not {array.ndim} dimensions. "
            "Give one list for each subject."
        )
    return np.ascontiguousarray(array.filled(np.nan) if isinstance(array, np.ma.MaskedArray) else array)


def _without_missing(readings: dict[str, Floats]) -> tuple[dict[str, Floats], Record]:
    kept, missing = {}, {}
    for name, sample in readings.items():
        if np.isinf(sample).any():
            raise CutwiseError(
                f"Subject {name!r} has an infinite reading, at index {np.isinf(sample).argmax()}. "
                "Correct it, or mark it as missing with NaN."
            )
        present = sample[~np.isnan(sample)]
        if len(present):
            kept[name] = present
        if len(present) < len(sample) or not len(present):
            missing[name] = len(sample) - len(present)
    if not kept:
        raise CutwiseError("There are no readings. Give at least one subject with a number.")
    notices = []
    if total := sum(missing.values()):
        notices.append(f"Left out {total:,} missing reading(s).")
    if empty := [name for name in missing if name not in kept]:
        notices.append(f"Left out {len(empty):,} subject(s) with no readings: {', '.join(empty[:10])}.")
    for notice in notices:
        notify(notice)
    omissions = [Omission(name, None, MISSING, count) for name, count in missing.items() if count]
    omissions += [Omission(name, None, NO_READINGS, 0) for name in empty]
    return kept, Record(omissions=tuple(omissions), notices=tuple(notices))
