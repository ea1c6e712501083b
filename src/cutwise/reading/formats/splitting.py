"""Split a table's rows among subjects: by id, by stated unit and by visit."""

import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cutwise.errors import CutwiseError
from cutwise.reading.options import Rules
from cutwise.reading.rows import Origin, Subject
from cutwise.reading.tables.table import Cells, Mask, distinct, distinct_as, named, tidy
from cutwise.runtime.phrases import listed, quoted
from cutwise.signals.units import COUNTS, GLUCOSE_UNITS, STEPS, canonical_unit

_NO_ID = re.compile(r"|NA|NaN|nan|NULL|null|N/A|n/a|<NA>|#N/A|#[A-Z/0]+[!?]")


def by_id(cells: pl.Series) -> tuple[list[str], NDArray[Any]]:
    return distinct_as(cells, lambda text: "" if _NO_ID.fullmatch(name := tidy(text)) else name)


def disown(names: list[str], owners: NDArray[Any], mask: Any) -> tuple[list[str], NDArray[Any]]:
    """What such rows have in the column of ids is nobody's id."""
    names = names if "" in names else [*names, ""]
    used, owners = np.unique(np.where(mask, names.index(""), owners), return_inverse=True)
    return [names[place] for place in used], owners


def by_unit(
    subjects: list[Subject], owners: NDArray[Any], units: pl.Series, is_out: Mask, cells: Cells
) -> tuple[list[Subject], NDArray[Any]]:
    """A subject for each id and stated unit. Grouping makes them one again."""
    texts, codes = distinct(units)
    origin = subjects[0].origin if subjects else Origin()
    stated = (None if _NO_ID.fullmatch(tidy(text)) else tidy(text) for text in texts)
    spelled = [canonical_unit(text, of_glucose=origin.is_glucose) for text in stated]
    if origin.signal == STEPS:
        spelled = [STEPS if unit == COUNTS else unit for unit in spelled]
    used = np.unique(codes[~is_out]).tolist()
    if (
        not origin.is_glucose
        and len(kinds := list(dict.fromkeys(filter(None, (spelled[c] for c in used))))) > 1
    ):
        raise CutwiseError(
            f"The column {quoted(units.name)} has {listed(kinds)}, so the rows hold several signals. "
            "Choose one, "
            f'such as with --where "{units.name}={tidy(texts[spelled.index(kinds[0])])}".'
        )
    for code in used if origin.is_glucose else ():
        if spelled[code] not in (*GLUCOSE_UNITS, None):
            raise CutwiseError(
                f"At {cells.place(int(np.argmax((codes == code) & ~is_out)))}, the unit is "
                f"{quoted(texts[code])}, and glucose must be in mg/dL or mmol/L. "
                "Correct such rows, or keep the others with --where."
            )
    if not used:
        return subjects, owners
    # A row that is left out takes the unit of one of its subject's readings.
    usual = np.full(len(subjects), used[0])
    usual[owners[~is_out]] = codes[~is_out]
    codes = np.where(is_out, usual[owners], codes)
    pairs, owners = np.unique(owners.astype(np.int64) * len(texts) + codes, return_inverse=True)
    usual_unit = origin.unit if origin.is_glucose or not kinds else kinds[0]
    return [
        subjects[pair // len(texts)]._replace(unit=spelled[pair % len(texts)] or usual_unit)
        for pair in pairs.tolist()
    ], owners


def by_visit(
    subjects: list[Subject],
    owners: NDArray[Any],
    cells: Cells,
    rules: Rules,
    leave_out: Callable[[str, Mask], None],
) -> tuple[list[Subject], NDArray[Any]]:
    """A subject for each id and value of the column that --by names."""
    origin = subjects[0].origin if subjects else Origin()
    if rules.by_column is None and cells.table and named(cells.table.names, str(rules.by)):
        origin = origin.remarking(
            f"--by {rules.by} does not use the column of that name. For that, give --by column:{rules.by}."
        )
        subjects = [subject._replace(origin=origin) for subject in subjects]
    if rules.by == "folder":
        if origin.source is None:
            raise CutwiseError("A frame lies in no folder. Name a column of it with by=.")
        folder = tidy(os.path.basename(os.path.dirname(os.path.abspath(origin.source))))
        return [subject._replace(visit=folder) for subject in subjects], owners
    if rules.by_column is None:
        return subjects, owners
    visits, codes = by_id(cells.other(rules.by_column, "--by"))
    if "" in visits:
        leave_out(f"row with no {rules.by_column}", codes == visits.index(""))
    pairs, owners = np.unique(owners.astype(np.int64) * len(visits) + codes, return_inverse=True)
    count = len(visits)
    return [subjects[pair // count]._replace(visit=visits[pair % count]) for pair in pairs.tolist()], owners
