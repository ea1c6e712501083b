"""The code that repeats a report, and the code that uses other thresholds on the same readings."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from cutwise.cohort import Cohort
from cutwise.signals.presets import preset_name

# Options whose text the page shows in any case, or that have a few fixed choices. Where ids are hidden, any
# other text might name a person, so a new option is hidden until it is listed here.
_HARMLESS = {
    *("k", "loss", "unit", "title", "figure_format"),
    *("group", "outcomes", "covariates", "log", "follow_up", "survey_weights", "strata", "clusters"),
    *("format", "encoding", "date_order", "decimal", "id_from", "same_id", "wear", "hours", "by"),
}
_SURVEY = ("subjects", "subjects_id", "survey_weights", "strata", "clusters")


@dataclass(frozen=True)
class Use:
    """Code that lacks only the thresholds, which go between `before` and `after`."""

    purpose: str
    before: str
    after: str


@dataclass(frozen=True)
class Recipe:
    repeat: str
    uses: tuple[Use, Use]
    # What goes between thresholds, and what stands for none.
    separator: str
    nothing: str

    @staticmethod
    def of(repeat: str, times: tuple[str, str], loss: tuple[str, str], *, is_shell: bool) -> "Recipe":
        uses = Use("Each subject's time in these ranges", *times), Use("Their L1 loss", *loss)
        return Recipe(repeat, uses, *((",", "''") if is_shell else (", ", "")))


def might_name(option: str, value: Any) -> bool:
    """Whether this value of an option is free text, which a page with hidden ids must not show."""
    if isinstance(value, Real) or option in _HARMLESS:
        return False
    if option not in ("fixed", "thresholds") or not isinstance(value, str):
        return True
    return not (preset_name(value) or set(value) <= set("0123456789eE+., -"))


def for_the_times(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a report's options that `apply` needs, beside the reading ones, to have the same subjects."""
    return {name: options[name] for name in _SURVEY if name in options and options.get("survey_weights")}


def for_the_loss(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that `evaluate` needs, to give the explorer's loss."""
    measure = {
        name: options[name] for name, usual in (("p", 2), ("grid", 200)) if options.get(name, usual) != usual
    }
    return measure | for_the_times(options)


def in_python(source: Any, reading: Mapping[str, Any], options: Mapping[str, Any]) -> Recipe:
    """`options` are those that differ from their defaults."""
    is_hidden = bool(options.get("number_ids"))

    def keywords(given: Mapping[str, Any]) -> str:
        return "".join(f", {name}={_code(name, value, is_hidden)}" for name, value in given.items())

    cohort = "cohort"
    if not isinstance(source, Cohort):
        cohort = f"cw.read({_code('paths', source, is_hidden)}{keywords(reading)})"
    return Recipe.of(
        f"cw.report({cohort}{keywords(options)})",
        (f"cw.time_in_ranges({cohort}, [", f"]{keywords(for_the_times(options))})"),
        (f"cw.evaluate({cohort}, [", f"]{keywords(for_the_loss(options))})"),
        is_shell=False,
    )


def _code(option: str, value: Any, is_hidden: bool) -> str:
    """The value as Python, or a name in capitals for one that is hidden or cannot be written, as a frame."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if value is None or isinstance(value, bool):
        return repr(value)
    if isinstance(value, Real):
        return str(int(value)) if isinstance(value, Integral) else str(value)
    if isinstance(value, str):
        return option.upper() if is_hidden and might_name(option, value) else repr(str(value))
    if isinstance(value, Mapping) and option != "subjects" and not is_hidden:
        pairs = (f"{str(name)!r}: {_code(option, each, is_hidden)}" for name, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if option in ("fixed", "thresholds"):
        value = getattr(value, "thresholds", value)
        value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and not (is_hidden and option == "paths"):
        return _listed(_code(option, each, is_hidden) for each in value)
    return option.upper()


def _listed(items: Iterable[str]) -> str:
    return f"[{', '.join(items)}]"
