"""Numbers in the cells of a table of subjects, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.tally import Floats


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands} '’\xa0\u202f][0-9]{{3}})+)"
    return re.compile(rf"[+−-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def has_decimal_comma(cells: Iterable[str | None]) -> bool:
    return any(cell and "," in cell and _marks(cell) == {","} for cell in cells)


def numbers_in(cells: Sequence[str | None], where: str, *, is_point_in_doubt: bool) -> Floats:
    """NaN for a cell with no number. One decimal mark has to fit the whole column.

    1,234 is read only if another cell shows what its comma means. So is 1.234 if `is_point_in_doubt`.
    """
    marks = {cell: _marks(cell) for cell in dict.fromkeys(cells) if cell is not None}
    numeric = [cell for cell, possible in marks.items() if possible]
    fitting = [mark for mark in _SPELLINGS if all(mark in marks[cell] for cell in numeric)]
    # A column with words in it is either of categories, or is refused for those words.
    if len(numeric) == len(marks):
        if not fitting:
            point, comma = (next(cell for cell in numeric if marks[cell] == {mark}) for mark in _SPELLINGS)
            raise CutwiseError(f"{where} has both {point!r} and {comma!r}. Use one decimal mark throughout.")
        # Beside 5,6, a bare 1.234 is as likely a slip as it is a thousand.
        doubtful = "." if fitting == [","] else "" if fitting == ["."] else ",." if is_point_in_doubt else ","
        for cell in numeric:
            if len(marks[cell]) == 2 and set(doubtful) & set(cell):
                raise CutwiseError(
                    f"{where} has {cell!r}, whose mark could be for decimals or for thousands. Save the "
                    "table with commas between cells, decimal points and no thousands marks, or as .xlsx."
                )
    values = {cell: _value(cell, fitting[0] if fitting else min(marks[cell])) for cell in numeric}
    return np.array([values.get(cell or "", np.nan) for cell in cells], dtype=np.float64)


def _marks(cell: str) -> set[str]:
    """The decimal marks with which the cell is a number."""
    return {mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)}


def _value(cell: str, mark: str) -> float:
    value = float(re.sub(rf"[^0-9eE+{mark}-]", "", cell.replace("−", "-")).replace(",", "."))
    return value if np.isfinite(value) else np.nan
