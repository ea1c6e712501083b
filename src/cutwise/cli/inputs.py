"""The paths and the options for reading them, which every command shares."""

from dataclasses import Field, dataclass, field, fields
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cutwise.reading.options import Options, Rules, flag_of

if TYPE_CHECKING:
    from cutwise.cohort import Cohort


@dataclass(frozen=True, kw_only=True)
class Inputs(Options):
    paths: list[str] = field(kw_only=False)

    def read(self, *, pooled: bool = True) -> "Cohort":
        """Unless `pooled`, subjects keep their own units and epochs, which suits only inspection."""
        from cutwise.reading.files import read_files

        return read_files(self.paths, self, pooled=pooled)


def _parameter(option: Field[Any]) -> Parameter:
    about = option.metadata
    declaration = typer.Option(
        flag_of(option.name),
        metavar=about["metavar"] or None,
        help=about["help"],
        show_default=about.get("usual", False),
        rich_help_panel="Choosing readings" if hasattr(Rules, option.name) else "Reading files",
    )
    kind = list[str] | None if about.get("repeats") else option.type
    annotation = Annotated[kind, declaration]  # type: ignore[valid-type]
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=option.default, annotation=annotation)


_PATHS = typer.Argument(
    metavar="PATH...", help="Device exports or tables: files, folders, zip archives or patterns."
)
Inputs.__signature__ = Signature(  # type: ignore[attr-defined]
    [
        Parameter("paths", Parameter.KEYWORD_ONLY, annotation=Annotated[list[str], _PATHS]),
        *map(_parameter, fields(Options)),
    ]
)
