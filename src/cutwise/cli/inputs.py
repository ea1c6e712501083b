"""The paths and the options for reading them, which every command shares."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from cutwise.cohort import Cohort

_FILES, _RULES = "Reading files", "Choosing readings"


def _option(panel: str, metavar: str, text: str, default: str | bool = False) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=default, rich_help_panel=panel)


def _switch(panel: str, flag: str, text: str) -> Any:
    return typer.Option(flag, help=text, rich_help_panel=panel)


@dataclass
class Inputs:
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH...", help="Device exports or tables: files, folders, zip archives or patterns."
        ),
    ]
    id: Annotated[str | None, _option(_FILES, "COLUMN", "Column of subject ids.")] = None
    value: Annotated[str | None, _option(_FILES, "COLUMN", "Column of readings, of any signal.")] = None
    time: Annotated[str | None, _option(_FILES, "COLUMN", "Column of times.")] = None
    unit: Annotated[
        str | None, _option(_FILES, "UNIT", "mg/dL, mmol/L, counts or any other. It converts nothing.")
    ] = None
    format: Annotated[
        str | None, _option(_FILES, "NAME", "Format of all files, such as long or libreview.", "by content")
    ] = None
    sheet: Annotated[str | None, _option(_FILES, "NAME", "The one sheet to read from a workbook.")] = None
    encoding: Annotated[str | None, _option(_FILES, "NAME", "Code page of the text, such as cp1251.")] = None
    date_order: Annotated[str | None, _option(_FILES, "dmy|mdy|ymd", "Where the dates do not show it.")] = (
        None
    )
    decimal: Annotated[str | None, _option(_FILES, "point|comma", "Where 1,234 could mean two things.")] = (
        None
    )
    id_from: Annotated[
        str | None, _option(_FILES, "name|folder", "Take ids from the path, and join files with the same id.")
    ] = None
    id_pattern: Annotated[
        str | None, _option(_FILES, "REGEX", "The same, where the id is this pattern's first group.")
    ] = None
    same_id: Annotated[
        str | None, _option(_FILES, "merge|separate", "Whether an id in two tables is one person or two.")
    ] = None
    skip_unreadable: Annotated[
        bool, _switch(_FILES, "--skip-unreadable", "Go on without the data files that cannot be read.")
    ] = False
    drop_repeats: Annotated[
        bool, _switch(_RULES, "--drop-repeats", "In tables too, count the same id, time and value once.")
    ] = False
    epoch: Annotated[float | None, _option(_RULES, "SECONDS", "Sum counts to epochs of this length.")] = None
    round_to: Annotated[
        float | None, _option(_RULES, "STEP", "Round readings, so that continuous data take less memory.")
    ] = None
    wear: Annotated[
        str | None,
        _option(
            _RULES,
            "RULE",
            "For glucose, keep subjects by consensus, paper or paper-aireadi. For counts, leave out "
            "non-wear and short days by troiano or choi.",
        ),
    ] = None
    min_days: Annotated[
        int | None, _option(_RULES, "N", "Days that --wear asks for.", "14; for counts 4 valid days")
    ] = None
    min_wear: Annotated[
        float | None, _option(_RULES, "PERCENT", "Wear that the consensus asks for.", "70")
    ] = None
    min_hours: Annotated[
        float | None, _option(_RULES, "N", "Wear that makes a day of counts valid.", "10")
    ] = None
    drop_flagged: Annotated[
        bool, _switch(_RULES, "--drop-flagged", "Leave out subjects that NHANES flags by PAXSTAT or PAXCAL.")
    ] = False
    drop_saturated: Annotated[
        bool, _switch(_RULES, "--drop-saturated", "Leave out counts of 32767 or more.")
    ] = False

    def read(self, *, pooled: bool = True) -> "Cohort":
        """Unless `pooled`, subjects keep their own units and epochs, which suits only inspection."""
        from cutwise.readers.options import Options
        from cutwise.readers.reading import read_files
        from cutwise.readers.sources import as_paths

        choices = {name: given for name, given in vars(self).items() if name != "paths"}
        return read_files(as_paths(self.paths), Options(**choices), pooled=pooled)
