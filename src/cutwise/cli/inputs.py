"""The paths and the options for reading them, which every command shares."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from cutwise.cohort import Cohort

_PANEL = "Reading"


@dataclass
class Inputs:
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Files of readings.")]
    id: Annotated[str | None, typer.Option(help="Column of subject ids.", rich_help_panel=_PANEL)] = None
    value: Annotated[str | None, typer.Option(help="Column of readings.", rich_help_panel=_PANEL)] = None
    time: Annotated[str | None, typer.Option(help="Column of times.", rich_help_panel=_PANEL)] = None
    unit: Annotated[str | None, typer.Option(help="Unit of the readings.", rich_help_panel=_PANEL)] = None

    def read(self) -> "Cohort":
        from cutwise.readers import read

        return read(**vars(self))
