"""Philips Actiware and Actical. The epochs are the last table, below a long preamble."""

from collections.abc import Callable

from cutwise.reading.formats.declared import Layout, Rule, declared, has_columns
from cutwise.reading.formats.extraction import HEADING
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import key
from cutwise.signals.units import COUNTS

_FIRST_COLUMN = "line|zeile|ligne|lijn"
_OFF_WRIST = "offwriststatus|statusnichtamhandgelenk|statusnietompols"


def _mentions(word: str) -> Callable[[Document, int], bool]:
    """Some exports lack the sections on top, and are known by their header alone."""

    def test(document: Document, header: int) -> bool:
        return has_columns(document, "elapsed|" + _FIRST_COLUMN, "date|datum") or any(
            word in key("".join(row)) for row in document.rows[:6]
        )

    return test


_LAYOUTS = (
    Layout(
        name="actiware",
        value="activity|aktivitt|activit|activiteit",
        time="time|zeit|heure|tijd",
        marks=(_FIRST_COLUMN, "date|datum"),
        test=_mentions("actiware"),
        date="date|datum",
        rules=(Rule(_OFF_WRIST, "1", "off the wrist"),),
        codes={"kZ": "NaN"},
        is_glucose=False,
        unit=COUNTS,
        sections=_FIRST_COLUMN.encode(),
        title=rb"(fichier d.exportation )?actiware",
    ),
    Layout(
        name="actical",
        value="activity",
        time="time",
        marks=("epoch", "elapsed", "date"),
        subheading="counts",
        test=_mentions("actical"),
        date="date",
        rules=(Rule("time", "|time", HEADING),),
        is_glucose=False,
        unit=COUNTS,
        sections=rb"epoch ?#",
        title=rb"actical list export",
    ),
)

FORMATS = [declared(layout) for layout in _LAYOUTS]
