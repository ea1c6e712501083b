"""Tandem's t:connect, with several tables in one file, and Tandem Source, with a file for each."""

from functools import partial

from cutwise.reading.formats import base
from cutwise.reading.formats.declared import Layout, Rule, companion, declared, has_columns, only
from cutwise.reading.tables.documents import Document

_SERIAL = "serialnumber|seri[ei]?n?num+er|n.*ros?de?s.?rie|numerodiserie"
_DESCRIPTION = "descri[pz].*|beschreibung|(be|om)schrijving|beskriv.*"
_RULES = (Rule(_DESCRIPTION, "bg|calibration", base.CALIBRATION), only(_DESCRIPTION, "egv"))


def _may_be_tandem(document: Document, header: int) -> bool:
    """Only such a file is searched to its end for the table of readings."""
    return has_columns(document, _SERIAL) or any("Tandem" in "".join(row[:1]) for row in document.rows[:3])


def _has_rows_of(kind: str, document: Document, header: int) -> bool:
    """The headers follow the account's language, and the words in the third column do not."""
    return any(row[2:3] == [kind] for row in document.rows[header + 1 :])


def _is_other_table(document: Document) -> bool:
    if has_columns(document, _SERIAL, _DESCRIPTION) and _has_rows_of("BG", document, 0):
        return not _has_rows_of("EGV", document, 0)
    about = "bg(mgdl|mmoll)|.*(basal|bolus|deliver).*"
    return has_columns(document, _SERIAL, "(event|completion)datetime", about) and not has_columns(
        document, "readings.*|.*(cgm|sensor|glucose).*"
    )


FORMATS = [
    declared(
        Layout(
            name="tandem",
            value="readings(cgmbgm|mgdl|mmoll)",
            time="eventdatetime",
            marks=("devicetype", "serialnumber", "description"),
            test=_may_be_tandem,
            rules=_RULES,
            date_order="mdy",
            sections=rb"(device ?)?type",
            title=rb"tandem diabetes care",
        )
    ),
    declared(
        Layout(
            name="tandem",
            value=".*(mgdl|mmoll)",
            time=".*(dat[aeou]|fecha).*",
            marks=(_SERIAL, _DESCRIPTION),
            test=partial(_has_rows_of, "EGV"),
            rules=_RULES,
        )
    ),
    companion("tandem", "a Tandem table of meter values or insulin", _is_other_table),
]
