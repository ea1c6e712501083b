"""Which of two signals each option of reading is for."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from difflib import get_close_matches
from typing import Any

from cutwise.errors import CutwiseError
from cutwise.reading.formats.one_of_two import OneOfTwo
from cutwise.reading.formats.vocabulary import signal_of
from cutwise.reading.options import COUNT_RULES, GLUCOSE_RULES, Options, Rules, flag_of
from cutwise.reading.tables.table import named
from cutwise.runtime.phrases import listed, quoted
from cutwise.signals.units import EPOCH_UNITS, GLUCOSE_UNITS, Signal, canonical_unit

Names = tuple[str, str]

# These cut or weigh the pairs, so they cannot differ.
_OF_PAIRS = ("hours", "by", "time_weighted")
_FOR_TOTALS = ("epoch", "drop_saturated", "drop_flagged")
_WEAR_NUMBERS = ("min_days", "min_wear", "min_hours")


def two_names(signals: Any) -> Names:
    given = signals.split(",") if isinstance(signals, str) else signals
    names = list(given) if isinstance(given, Iterable) else []
    if len(names) != 2 or not all(isinstance(name, str) and name.strip() for name in names):
        raise CutwiseError(
            f"--signals (signals=) must name two columns, such as gl,heart_rate, not {signals!r}."
        )
    first, second = (name.strip() for name in names)
    if named([first], second):
        raise CutwiseError(f"Both signals are {quoted(first)}. Name two different ones, or use fit for one.")
    return first, second


def by_signal(names: Names, given: Mapping[Any, Any], option: str) -> dict[str, Any]:
    """The same values, under the signals' own spellings."""
    found = {}
    for name, value in given.items():
        places = named(names, str(name))
        if len(places) != 1:
            raise CutwiseError(
                f"{option} names the signal {quoted(name)}, but the signals are {listed(names)}. Use "
                "one of those."
            )
        found[names[places[0]]] = value
    return found


def options_of(
    names: Names, given: Mapping[str, Any], own: Mapping[str, Mapping[str, Any]]
) -> list[OneOfTwo]:
    """`given` is for whichever signals it suits, and `own` has by option what is for one signal alone."""
    defaults = {each.name: each.default for each in fields(Options)}
    for option in (*given, *own):
        if option not in defaults:
            near = get_close_matches(option, defaults, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else "They are those of cutwise.read."
            raise CutwiseError(f"There is no option of reading {option!r}. {hint}")
    shared = {option: value for option, value in given.items() if value is not defaults[option]}
    chosen: dict[str, dict[str, Any]] = {name: {} for name in names}
    for option, values in own.items():
        if option in _OF_PAIRS:
            raise CutwiseError(f"{flag_of(option)} acts on the pairs of readings. Give it once, for both.")
        for name, value in by_signal(names, values, flag_of(option)).items():
            chosen[name][option] = value

    def give(option: str, value: Any, takers: Iterable[str]) -> None:
        for name in takers:
            chosen[name].setdefault(option, value)

    if "value" in shared:
        raise CutwiseError(
            "--signals names the columns here. If one has another name than its signal, "
            f"{how_for(names[1], 'value')}."
        )
    for name, unit in _units(names, shared.pop("unit", None), chosen).items():
        give("unit", unit, [name])
    kinds = {name: _kind(name, chosen[name].get("unit")) for name in names}
    for option in ("wear", *_FOR_TOTALS):
        if option in shared:
            value = shared.pop(option)
            wants_glucose = option == "wear" and Rules(wear=value).wear in GLUCOSE_RULES
            give(option, value, _of_kind(kinds, wants_glucose) or names)
    for option in _WEAR_NUMBERS:
        if option in shared:
            give(option, shared.pop(option), _judged(option, chosen) or names)
    for name in names:
        # A column called value does not say that it holds steps, which must be summed.
        if chosen[name].setdefault("value", name) != name:
            give("unit", kinds[name].unit, [name])
    return [OneOfTwo(name=name, **(shared | chosen[name])) for name in names]


def how_for(name: str, option: str) -> str:
    flag = flag_of(option).removeprefix("--")
    return f"give it as --for {name}:{flag}=... (in Python, {option}={{{name!r}: ...}})"


def _kind(name: str, unit: Any) -> Signal:
    rules = Rules(unit=unit)
    kind = signal_of(name, rules)
    return kind._replace(unit=rules.unit or kind.unit)


def _of_kind(kinds: Mapping[str, Signal], glucose: bool) -> list[str]:
    return [
        name for name, kind in kinds.items() if (kind.is_glucose if glucose else kind.unit in EPOCH_UNITS)
    ]


def _units(names: Names, given: Any, chosen: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """One for each signal in turn, or a single one for the signal that it can only be meant for."""
    if given is None:
        return {}
    units = list(given) if isinstance(given, list | tuple) else str(given).split(",")
    if len(units) == 2:
        return dict(zip(names, units, strict=True))
    if len(units) == 1:
        is_of_glucose = canonical_unit(str(units[0])) in GLUCOSE_UNITS
        takers = [name for name in names if "unit" not in chosen[name]]
        takers = [
            name for name in takers if len(takers) == 1 or _kind(name, None).is_glucose == is_of_glucose
        ]
        if len(takers) == 1:
            return {takers[0]: units[0]}
    raise CutwiseError(
        f"--unit {given} does not say which signal has which unit. Give one for each, in the order of "
        "--signals, such as --unit mg/dL,bpm."
    )


def _judged(option: str, chosen: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The signals whose wear rule this number adjusts."""
    rules = {"min_days": ("consensus", *COUNT_RULES), "min_wear": ("consensus",), "min_hours": COUNT_RULES}
    wear = {name: Rules(wear=own.get("wear")).wear for name, own in chosen.items()}
    judged = [name for name, rule in wear.items() if rule in rules[option]]
    return judged or [name for name, rule in wear.items() if rule is None]


def before_pairing(options: OneOfTwo) -> OneOfTwo:
    """Without what is done to the pairs: a window must not cut into a mean, nor rounding precede it."""
    is_visit = options.by_column is not None or options.by == "folder"
    return replace(options, hours=None, by=options.by if is_visit else None, round_to=None)
