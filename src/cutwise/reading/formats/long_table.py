"""A table with a row per reading, in a file or in a frame."""

import re
from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import DAY, HOUR, NO_TIME
from cutwise.reading.formats import base
from cutwise.reading.formats.columns import Columns, is_unnamed
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.labels import SENSORS_PACE, in_order
from cutwise.reading.formats.refusals import Unreadable
from cutwise.reading.formats.time_columns import When, find_times, is_series
from cutwise.reading.formats.unused import examine, worth_a_look
from cutwise.reading.formats.vocabulary import (
    ACTIVITY,
    GLUCOSE,
    METER,
    family_of,
    family_of_file,
    is_a_sensor,
    is_bookkeeping,
    is_only,
    names_a_sensor,
    signal_of,
    words,
)
from cutwise.reading.options import Rules
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import (
    MOST_LOOKED_AT,
    SAMPLED_ROWS,
    Cells,
    Mask,
    Table,
    distinct,
    find,
    key,
    tidy,
)
from cutwise.reading.tables.times import Times, clock_times, parse_times
from cutwise.runtime.phrases import listed, quoted
from cutwise.signals.units import (
    BPM,
    COUNTS,
    GLUCOSE_UNITS,
    MILLI_G,
    MIMS,
    PERCENT,
    STEPS,
    VECTOR_COUNTS,
    G,
    canonical_unit,
)
from cutwise.tally import Floats, Ints

_METERS_FILE = re.compile(r"\b(smbg|bgm|(gluco)?meter|finger ?(stick|prick)s?|calibrations?|ogtt)\b")
_OCCASIONAL = "occasional values"
_OF_A_METER = (
    "Its glucose values look like a meter's, not a sensor's, so a share of them is no share of time."
)
NO_TIMES = (
    "No column of times was found, so repeats, gaps and wear cannot be checked. If there is one, name it "
    "with --time."
)


def read_long_table(
    table: Table, columns: Columns, origin: Origin, rules: Rules, titles: Sequence[str] = ()
) -> Rows:
    """`titles` are the names of the file and the sheet, if the table is all of one."""
    names, value = table.names, columns.value
    when = find_times(table, columns, rules)
    is_glucose, unit = signal_of(names[value], rules)
    units = None if unit else find(names, f"(glucose|value|{key(names[value])})?units?|uom")
    flags, axes = quality_columns(table), axis_columns(names, unit)
    used = [columns.id, value, *when[:3], units, *flags, *axes]
    others = worth_a_look(table, used, rules, codes=is_glucose)
    cells = table.load([*used, *others])
    ids, times = base.optional(cells, columns.id), _times(cells, when, rules)
    origin = replace(origin, is_glucose=is_glucose, unit=unit).remarking(*when.remarks)
    if rules.value is None:
        labels = [at for at in others if table.sample(at).count() and not is_a_sensor(names[at])]
        _refuse_rivals(table, cells, columns, [*used, *labels], times, origin)

    def is_occasional(*excluded: Mask) -> bool:
        if not titles or times is None:
            return False
        if not excluded and not cells[value].null_count() and _is_paced(times.stamps):
            return False
        is_out = np.logical_or.reduce([~cells.is_filled(value), times.stamps == NO_TIME, *excluded])
        return _is_occasional(times.stamps, np.flatnonzero(~is_out), ids, titles)

    def signal_of_table() -> str | None:
        """For a column that does not itself say what it holds."""
        by_name = next(filter(None, map(family_of_file, (*titles, origin.source))), None)
        return by_name or (_OCCASIONAL if not rules.unit and is_occasional() else None)

    try:
        found = examine(cells, others, origin, rules, value=value, ids=ids, times=times)
    except CutwiseError as error:
        signal = signal_of_table() if is_unnamed(names[value]) else None
        raise Unreadable(str(error), replace(origin, signal=signal)) from None
    origin = found.origin
    if units is not None:
        origin, units = _with_units(origin, cells, units, is_unnamed(names[value]))
    if is_unnamed(names[value]) and not origin.signal:
        origin = replace(
            origin, signal=family_of_file(origin.source) if origin.is_glucose else signal_of_table()
        )
    if is_unnamed(names[value]) and not (units is not None or rules.unit or origin.unit or origin.is_glucose):
        origin = origin.remarking(
            f"The column {quoted(names[value])} names no signal. State its unit with --unit."
        )
    if origin.is_glucose and (
        any(is_only(_METERS_FILE, title) for title in titles) or is_occasional(*found.excluded.values())
    ):
        origin = replace(origin, signal=GLUCOSE, is_meter=True).remarking(_OF_A_METER)
    return extract(
        cells,
        origin.remarking(*[NO_TIMES] * (times is None)),
        rules,
        value=value,
        times=times,
        ids=ids,
        units=base.optional(cells, units),
        excluded=found.excluded,
        extras=base.axes_of(cells, axes),
        flagged=flagged_rows(cells, flags),
    )


def _is_occasional(stamps: Ints, rows: Ints, ids: pl.Series | None, titles: Sequence[str]) -> bool:
    if _is_paced(stamps[rows[:1000]]):
        return False
    if _METERS_FILE.search(title := words(" ".join(titles))) and not re.search(r"\b(cgm|sensor)\b", title):
        return True
    if len(rows) < 3:
        return False
    owners = np.zeros(len(stamps), dtype=np.int32) if ids is None else distinct(ids)[1]
    rows = in_order(rows, owners, stamps)
    gaps = np.diff(stamps[rows])[np.diff(owners[rows]) == 0]
    if len(gaps) and gaps.min() >= 20 * HOUR:
        return True
    if len(gaps := gaps[gaps > 0]) < 2 or not (stamps[rows] % DAY).any():
        return False
    return (
        bool(np.median(gaps) > SENSORS_PACE) and np.ptp(gaps) > 0 and not is_series(np.cumsum(gaps), 4 * HOUR)
    )


def _times(cells: Cells, when: When, rules: Rules) -> Times | None:
    if when.time is None:
        return None
    if when.day is not None:
        return clock_times(cells[when.time], lenient_numbers(cells[when.day]))
    return parse_times(cells[when.time], rules.date_order, base.optional(cells, when.date))


def _with_units(origin: Origin, cells: Cells, units: int, is_open: bool) -> tuple[Origin, int | None]:
    """A column named unit may also be a ward, or belong to a dose of insulin."""
    stated = {canonical_unit(tidy(text), of_glucose=origin.is_glucose) for text in distinct(cells[units])[0]}
    if origin.is_glucose or (is_open and origin.signal is None and stated <= {None, *GLUCOSE_UNITS}):
        is_stated = bool(stated & set(GLUCOSE_UNITS))
        return replace(origin, is_glucose=origin.is_glucose or is_stated), units if is_stated else None
    is_of_glucose = origin.signal is None and is_open and stated & set(GLUCOSE_UNITS)
    if is_of_glucose or stated & {BPM, PERCENT, MILLI_G, G, MIMS} or (is_open and origin.unit is None):
        return replace(origin, is_glucose=bool(is_of_glucose)), units
    return origin, None


def _refuse_rivals(
    table: Table,
    cells: Cells,
    columns: Columns,
    used: Container[int | None],
    times: Times | None,
    origin: Origin,
) -> None:
    """A usual name is not enough where another column looks more like the readings."""
    name = table.names[columns.value]
    if (
        origin.unit == COUNTS
        or names_a_sensor(name)
        or len(table.names) <= 1 + sum(at is not None for at in columns[1:])
    ):
        return
    is_filled = cells.is_filled(columns.value)
    is_mostly_empty = 2 * int(is_filled.sum()) < len(is_filled)
    is_sparse = is_mostly_empty and not (times is not None and _is_paced(times.stamps[is_filled]))
    rivals = [
        other
        for place, other in enumerate(table.names[:MOST_LOOKED_AT])
        if place not in used and _may_be_readings(other, _sample(table, place, is_sparse), origin.is_glucose)
    ]
    if not rivals:
        return
    numbers = lenient_numbers(cells[columns.value])
    is_constant = (
        len(numbers) >= 20 and np.nanmax(numbers, initial=0) and np.mean(np.diff(numbers) != 0) < 0.02
    ) or (origin.is_glucose and times is not None and _is_carried_forward(numbers, times.stamps))
    is_rivalled = any(is_a_sensor(each) or (is_unnamed(name) and "value" in key(each)) for each in rivals)
    if is_sparse or is_constant or is_rivalled or (origin.signal or family_of(name)) in (STEPS, ACTIVITY):
        raise CutwiseError(
            f"The readings could be in {quoted(name)} or in {listed(rivals)}. Name the right one with "
            "--value."
        )


def _is_carried_forward(numbers: Floats, stamps: Ints) -> bool:
    """Whether the values change as seldom as a meter's, in rows that come as often as a sensor's."""
    is_known = ~np.isnan(numbers) & (stamps != NO_TIME)
    numbers, stamps = numbers[is_known], stamps[is_known]
    changes = np.flatnonzero(np.diff(numbers))
    if not 1 < len(changes) < len(numbers) / 3 or not _is_paced(stamps):
        return False
    return bool(np.median(np.abs(np.diff(stamps[changes]))) > 3 * SENSORS_PACE)


def _is_paced(stamps: Ints) -> bool:
    """Whether they come as often as a sensor's readings."""
    return len(stamps) > 2 and bool(0 < np.median(np.abs(np.diff(stamps[:1000]))) <= SENSORS_PACE)


def _sample(table: Table, place: int, skips_empty: bool) -> pl.Series:
    """A sensor's column is empty while it warms up."""
    if not skips_empty:
        return table.sample(place)
    cells = table.load([place])
    return cells[place].slice(int(cells.is_filled(place).argmax()), SAMPLED_ROWS)


def _may_be_readings(name: str, sample: pl.Series, of_glucose: bool) -> bool:
    is_other = family_of(name) not in (None, GLUCOSE) or METER.search(words(name))
    if is_other or is_bookkeeping(name) or not (sample.dtype.is_numeric() or sample.dtype == pl.String):
        return False
    numbers = lenient_numbers(sample)
    numbers = numbers[~np.isnan(numbers)]
    if 2 * len(numbers) < len(sample) or len(np.unique(numbers)) < 3 or (np.diff(numbers) == 1).all():
        return False
    return not of_glucose or bool(np.quantile(numbers, 0.1) >= 2 and np.median(numbers) <= 600)


def axis_columns(names: Sequence[str], unit: str | None) -> list[int]:
    """Those from which a vector magnitude is computed."""
    axes = [find(names, f"axis{number}") for number in (1, 2, 3)] if unit == VECTOR_COUNTS else []
    return [] if None in axes else [place for place in axes if place is not None]


def quality_columns(table: Table) -> tuple[int | None, int | None]:
    return find(table.names, "paxstat"), find(table.names, "paxcal")


def flagged_rows(cells: Cells, columns: tuple[int | None, int | None]) -> Mask | None:
    """PAXSTAT 2 marks questionable data, and PAXCAL 2 or 9 a monitor not known to be calibrated."""
    flags = [pl.Series(lenient_numbers(cells[column]) > 1) for column in columns if column is not None]
    return (flags[0] | flags[-1]).to_numpy() if flags else None
