"""Options that several commands share, other than those for reading files."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from cutwise.errors import CutwiseError

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Seed = Annotated[int, typer.Option(help="Seed for whatever is random. The same seed gives the same answer.")]
K = Annotated[
    str,
    typer.Option(
        "-k",
        "--k",
        metavar="N",
        help="Number of thresholds, fixed ones included, from 0 to 50; or auto, the elbow of the scree.",
    ),
]
Fixed = Annotated[
    str | None,
    typer.Option(metavar="T", help="Thresholds to keep as they are, such as 70,181, or a preset's name."),
]
THRESHOLDS_HELP = (
    "A list such as 70,181; a saved result; or a preset: consensus, consensus2, tight, pregnancy, "
    "troiano, freedson, evenson, cadence, cadence-bands, karas, or hildebrand- with adult or child, "
    "actigraph or geneactiv, and wrist or hip, as in hildebrand-adult-actigraph-wrist. "
    "Each threshold is the first value of the range above it."
)
Thresholds = Annotated[str, typer.Option("--thresholds", "-t", metavar="T", help=THRESHOLDS_HELP)]
Candidates = Annotated[
    str | None,
    typer.Option(
        metavar="LIST",
        help="Allow only these values, such as 60,70,80, or FIRST:LAST:STEP such as 50:250:5.",
        show_default="any",
    ),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a figure: .png, .svg or .pdf.")]
LOSS_HELP = (
    "What the ranges should keep. L1: the shape of each person's readings; use it to describe one "
    "population. L2: the differences between people; use it to tell groups apart or to relate to outcomes."
)
P_HELP = "Order of the Wasserstein distance. 1 gives less weight to large gaps."
GRID_HELP = "Number of quantile levels at which curves are compared."

_MOST_CANDIDATES = 10**6


@dataclass
class LossOptions:
    loss: Annotated[str, typer.Option(metavar="L1|L2", help=LOSS_HELP)] = "L1"
    p: Annotated[float, typer.Option("-p", "--p", help=P_HELP)] = 2
    grid: Annotated[int, typer.Option(help=GRID_HELP)] = 200

    def keywords(self) -> dict[str, Any]:
        return {"loss": self.loss, "p": self.p, "grid": self.grid}


def _survey(flag: str, text: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Survey weights")


@dataclass
class SurveyColumns:
    """For a command whose other options already give the table of subjects."""

    survey_weights: Annotated[
        str | None, _survey("--survey-weights", "The table's column of sampling weights, such as WTMEC2YR.")
    ] = None
    strata: Annotated[str | None, _survey("--strata", "Its column of strata, such as SDMVSTRA.")] = None
    clusters: Annotated[
        str | None, _survey("--clusters", "Its column of clusters within strata, such as SDMVPSU.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass
class _SubjectsTable:
    subjects: Annotated[
        Path | None, _survey("--subjects", "A table with a row per subject, joined on id.", "FILE")
    ] = None
    subjects_id: Annotated[
        str | None, _survey("--subjects-id", "Its column of ids, if that has no usual name.")
    ] = None


@dataclass
class SurveyOptions(SurveyColumns, _SubjectsTable):
    """For a command that has no other use for a table of subjects."""

    def __post_init__(self) -> None:
        if self.survey_weights is None and (self.subjects or self.subjects_id):
            raise CutwiseError(
                "Here the table of subjects only gives weights. Name their column with --survey-weights."
            )


def parse_k(text: str) -> int | str:
    if text.strip().lower() == "auto":
        return "auto"
    try:
        return int(text)
    except ValueError:
        raise CutwiseError(f"-k must be a whole number or auto, not {text!r}.") from None


def parse_numbers(text: str, flag: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")] if text.strip() else []
    except ValueError:
        raise CutwiseError(
            f"{flag} {text!r} is not a list of numbers. Separate them by commas, with a point for decimals."
        ) from None


def parse_candidates(text: str | None) -> list[float] | None:
    if text is None or ":" not in text:
        return None if text is None else parse_numbers(text, "--candidates")
    try:
        first, last, step = map(Decimal, text.split(":"))
        if step > 0 and 0 <= (steps := (last - first) / step) < _MOST_CANDIDATES:
            return [float(first + step * index) for index in range(int(steps) + 1)]
    except (ValueError, ArithmeticError):
        pass
    raise CutwiseError(
        f"--candidates {text!r} must be FIRST:LAST:STEP, rising, with at most {_MOST_CANDIDATES:,} values."
    )


def parse_thresholds(text: str | None, flag: str = "--thresholds") -> Any:
    """A list of numbers, a preset's name or a loaded result, as the library takes them."""
    from cutwise.fitting import load
    from cutwise.signals.presets import PRESETS, preset_name

    if text is None:
        return ()
    if name := preset_name(text):
        return name
    try:
        return parse_numbers(text, flag)
    except CutwiseError:
        if text.lower().endswith(".json") or Path(text).is_file():
            return load(text)
    raise CutwiseError(
        f"{flag} {text!r} is not a list of numbers (such as 70,181 or 3.9,10.1), a saved result, "
        f"or a preset ({', '.join(PRESETS)})."
    )
