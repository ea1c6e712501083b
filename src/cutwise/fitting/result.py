"""Fitted thresholds, and their file."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from itertools import pairwise
from pathlib import Path
from typing import Any

from cutwise._version import __version__
from cutwise.errors import CutwiseError
from cutwise.losses.text import format_loss
from cutwise.runtime import notebook
from cutwise.runtime.output import PathLike, write_text
from cutwise.signals.ranges import format_thresholds, range_labels
from cutwise.signals.units import unit_label

_FORMAT = "cutwise-result"
_FORMAT_VERSION = 2
_DESIGN = ("hours", "by", "time_weighted", "survey_weights", "strata", "clusters")
# A result with none of these is saved as version 1, which every cutwise opens. With any of them it is saved
# as version 2, so that a cutwise which would ignore them refuses it.
_SINCE_VERSION_2 = (*_DESIGN, "supervision")
_SETTINGS = ("loss_name", "method", "p", "grid", "fixed", "candidates", "seed", "evolution", *_DESIGN)
_LARGEST_FILE = 64 * 2**20


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """Thresholds, their loss on the cohort that they were fitted to, and how they were found.

    Each threshold is the first value of the range above it. `optimal` is true only if no other choice of
    candidates has a lower loss. `loss_se` is None unless the loss is an estimate, and `converged` is None
    unless the method is "de". `path` has a stepwise method's steps. `hours`, `by`, `time_weighted`,
    `survey_weights`, `strata` and `clusters` are the options of those names. `supervision` is None unless
    the thresholds were chosen for an outcome, which it then names under "outcome".
    """

    thresholds: tuple[float, ...]
    loss: float
    loss_se: float | None
    optimal: bool
    converged: bool | None
    unit: str | None
    epoch_seconds: float | None
    decimals: int | None
    n_subjects: int
    n_readings: int
    loss_name: str
    method: str
    p: float
    grid: int
    fixed: tuple[float, ...]
    candidates: tuple[float, ...] | None
    seed: int
    evolution: dict[str, Any] | None = field(default=None, hash=False)
    path: tuple[dict[str, Any], ...] = field(default=(), hash=False)
    cutwise_version: str = __version__
    # A pickle from before these fields finds their defaults on the class, so none may be a default_factory.
    hours: str | None = None
    by: str | None = None
    time_weighted: bool = False
    survey_weights: str | None = None
    strata: str | None = None
    clusters: str | None = None
    supervision: dict[str, Any] | None = field(default=None, hash=False)

    @property
    def k(self) -> int:
        return len(self.thresholds)

    @property
    def labels(self) -> list[str]:
        """The ranges with their true edges, such as <70, 70-180 and >=181."""
        return range_labels(self.thresholds, self.decimals)

    def __repr__(self) -> str:
        thresholds = (
            f"{format_thresholds(self.thresholds)} {unit_label(self.unit, self.epoch_seconds)}".strip()
        )
        proof = "proved optimal" if self.optimal else "not proved optimal"
        return f"<Result: {thresholds}; {self.loss_name} = {format_loss(self.loss)}, {proof}>"

    def _repr_html_(self) -> str:
        unit = unit_label(self.unit, self.epoch_seconds)
        estimate = "" if self.loss_se is None else f" (standard error {self.loss_se:.2g})"
        facts = {
            "Thresholds": f"{format_thresholds(self.thresholds)} {unit}".strip(),
            "Fixed": format_thresholds(self.fixed) if self.fixed else None,
            "Chosen for": self.supervision and self.supervision["outcome"],
            f"{self.loss_name} loss": format_loss(self.loss) + estimate,
            "Proved optimal": "yes" if self.optimal else "no",
            "Subjects": f"{self.n_subjects:,}",
            "Readings": f"{self.n_readings:,}",
            "Hours": self.hours,
            "By": self.by,
            "Weighted by time": "yes" if self.time_weighted else None,
            "Survey weights": self.survey_weights,
        }
        return notebook.view("Thresholds", notebook.facts(facts), f"Ranges: {', '.join(self.labels)}")

    def to_dict(self) -> dict[str, Any]:
        """What `save` writes."""
        content = json.loads(json.dumps({each.name: getattr(self, each.name) for each in fields(Result)}))
        version = 2 if any(content[name] for name in _SINCE_VERSION_2) else 1
        content = {name: value for name, value in content.items() if _is_in(version, name)}
        settings = {"k": self.k} | {name: content.pop(name) for name in _SETTINGS if name in content}
        return {"format": _FORMAT, "format_version": version, **content, "settings": settings}

    def save(self, path: PathLike) -> None:
        """Write the result as JSON, which `cutwise.load` opens. It holds no readings and no ids."""
        write_text(path, json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n")


def load(path: PathLike) -> Result:
    """Open a result that `Result.save` or `cutwise fit -o` wrote."""
    try:
        with Path(path).open("rb") as file:
            content = json.loads(file.read(_LARGEST_FILE))
    except OSError as error:
        raise CutwiseError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not valid JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise _damaged(path, f'it lacks "format": "{_FORMAT}"')
    version = content.get("format_version")
    if type(version) is not int or version < 1:
        raise _damaged(path, "format_version is missing or invalid")
    if version > _FORMAT_VERSION:
        raise CutwiseError(
            f"{path} was saved by a newer cutwise, in format version {version}; this one reads up to "
            f"{_FORMAT_VERSION}. Upgrade cutwise."
        )
    settings = content.get("settings")
    if not isinstance(settings, dict):
        raise _damaged(path, "settings is missing or invalid")
    values = {}
    for name, is_valid in _VALID.items():
        source = settings if name in _SETTINGS else content
        if name not in source and not _is_in(version, name):
            continue
        if name not in source or not is_valid(source[name]):
            raise _damaged(path, f"{name} is missing or invalid")
        values[name] = source[name] if name == "supervision" else _with_tuples(source[name])
    result = Result(**values)
    if settings.get("k") != result.k or not set(result.fixed) <= set(result.thresholds):
        raise _damaged(path, "its thresholds do not agree with its settings")
    return result


def _is_in(version: int, name: str) -> bool:
    return version >= 2 or name not in _SINCE_VERSION_2


def _damaged(path: PathLike, cause: str) -> CutwiseError:
    return CutwiseError(f"{path} is damaged or is not a cutwise result ({cause}). Fit and save it again.")


def _with_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _with_tuples(part) for name, part in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


_Check = Callable[[Any], bool]


def _number(lowest: float = -math.inf) -> _Check:
    return lambda value: type(value) in (int, float) and lowest <= value and abs(value) < 1e308


def _whole(lowest: int, highest: float = math.inf) -> _Check:
    return lambda value: type(value) is int and lowest <= value <= highest


def _of(kind: type) -> _Check:
    return lambda value: isinstance(value, kind)


def _or_none(check: _Check) -> _Check:
    return lambda value: value is None or check(value)


def _rising(value: Any) -> bool:
    return isinstance(value, list) and all(map(_number(), value)) and all(a < b for a, b in pairwise(value))


_VALID: dict[str, _Check] = {
    "thresholds": _rising,
    "loss": _number(0),
    "loss_se": _or_none(_number(0)),
    "optimal": _of(bool),
    "converged": _or_none(_of(bool)),
    "unit": _or_none(_of(str)),
    "epoch_seconds": _or_none(_number(0)),
    "decimals": _or_none(_whole(0, 10)),
    "n_subjects": _whole(1),
    "n_readings": _whole(1),
    "loss_name": lambda value: value in ("L1", "L2"),
    "method": _of(str),
    "p": _number(1),
    "grid": _whole(1),
    "fixed": _rising,
    "candidates": _or_none(_rising),
    "seed": _whole(0),
    "evolution": _or_none(_of(dict)),
    "path": lambda value: isinstance(value, list) and all(isinstance(step, dict) for step in value),
    "cutwise_version": _of(str),
    "hours": _or_none(_of(str)),
    "by": _or_none(_of(str)),
    "time_weighted": _of(bool),
    "survey_weights": _or_none(_of(str)),
    "strata": _or_none(_of(str)),
    "clusters": _or_none(_of(str)),
    "supervision": _or_none(lambda value: isinstance(value, dict) and isinstance(value.get("outcome"), str)),
}
