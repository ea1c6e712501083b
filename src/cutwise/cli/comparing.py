"""The options that `compare` and `report` share."""

import shutil
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from cutwise.cli.options import THRESHOLDS_HELP, parse_thresholds
from cutwise.cli.terminal import show

_PANEL = "Groups and outcomes"

OtherThresholds = Annotated[
    list[str] | None,
    typer.Option(
        "--thresholds", "-t", metavar="T", help=f"Another set to compare; may be repeated. {THRESHOLDS_HELP}"
    ),
]


def _column(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="COLUMN", help=text, rich_help_panel=_PANEL)


@dataclass
class StudyOptions:
    subjects: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A table with a row per subject, joined on id.", rich_help_panel=_PANEL
        ),
    ] = None
    subjects_id: Annotated[
        str | None, _column("--subjects-id", "Its column of ids, if that has no usual name.")
    ] = None
    group: Annotated[
        str | None,
        _column(
            "--group",
            "Its column of groups. Or, with no table: source or folder, where each subject was read.",
        ),
    ] = None
    outcomes: Annotated[
        list[str] | None, _column("--outcome", "A column of numbers, or of two values; may be repeated.")
    ] = None
    follow_up: Annotated[
        list[str] | None,
        _column(
            "--follow-up",
            "The time to the event or to censoring, for a Cox model of an outcome of two values.",
        ),
    ] = None
    covariates: Annotated[
        list[str] | None, _column("--covariate", "A column to adjust the models for; may be repeated.")
    ] = None
    log: Annotated[
        list[str] | None,
        _column("--log", "An outcome or covariate to take the logarithm of; may be repeated."),
    ] = None
    cv_repeats: Annotated[
        int,
        typer.Option(
            help="How often to cross-validate the models in five folds; 0 leaves that out.",
            rich_help_panel=_PANEL,
        ),
    ] = 1

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def files(self) -> list[Path]:
        return [self.subjects] if self.subjects else []


def show_paragraph(text: str) -> None:
    width = min(100, shutil.get_terminal_size().columns)
    show("\n" + textwrap.fill(text, width, break_on_hyphens=False, break_long_words=False))


def parse_sets(texts: list[str] | None) -> list[Any]:
    return [parse_thresholds(text) for text in texts or ()]
