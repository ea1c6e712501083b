"""The files of research projects: cgmanalysis's cleaned tables and OhioT1DM."""

from dataclasses import replace

import numpy as np
import polars as pl

from cutwise.reading.formats.declared import Layout, declared
from cutwise.reading.formats.refusals import pasted
from cutwise.reading.rows import Origin
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.records import Records
from cutwise.reading.tables.table import find, matching
from cutwise.signals.units import MG_DL


def _has_id_on_top(document: Document, header: int) -> bool:
    """The id is in the first row, the start and the end in the next two, and then the column is empty."""
    table = document.table(header)
    place = find(table.names, "subjectid") or 0
    if (
        len(sample := table.sample(place).head(8)) < 4
        or matching(sample[3:], lambda text: text not in ("", "na")).any()
    ):
        return False
    cells = table.load([place, time := find(table.names, "timestamp") or 0])
    timed = np.flatnonzero(cells[time].cast(pl.String).str.contains(r"\d").fill_null(False))[3:]
    if (is_filled := matching(cells[place], lambda text: text not in ("", "na"))[timed]).any():
        raise pasted(cells.place(int(timed[is_filled.argmax()])))
    return True


def _with_patient(origin: Origin, document: Document) -> Origin:
    """A person's files for training and for testing have the same number."""
    assert isinstance(document, Records)
    root = document.whole.content["patient"]
    number = root["id"][0] if "id" in root.columns else None
    is_own = number and number.isdigit() and origin.table
    return replace(origin, name=number, table="OhioT1DM") if is_own else origin


_LAYOUTS = (
    # The id may be a name, so the file's name stands for it.
    Layout(
        name="cgmanalysis",
        value="sensorglucose",
        time="timestamp",
        marks=("subjectid",),
        test=_has_id_on_top,
        top=None,
        has_ids=False,
    ),
    Layout(
        name="ohio_t1dm",
        value="value",
        time="ts",
        test=lambda document, _: document.title == "patient/glucose_level/event",
        unit=MG_DL,
        date_order="dmy",
        complete=_with_patient,
    ),
)

FORMATS = [declared(layout) for layout in _LAYOUTS]
