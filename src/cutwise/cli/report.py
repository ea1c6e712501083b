"""cutwise report"""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from cutwise.cli.apply import apply
from cutwise.cli.comparing import OtherThresholds, StudyOptions, parse_sets, show_paragraph
from cutwise.cli.evaluate import evaluate
from cutwise.cli.inputs import Inputs
from cutwise.cli.options import AsJson, Fixed, K, LossOptions, Seed, SurveyColumns, parse_k, parse_thresholds
from cutwise.cli.running import as_command
from cutwise.cli.terminal import say, show_json

if TYPE_CHECKING:
    from cutwise.report.making import Report
    from cutwise.report.recipe import Recipe

_PANEL = "The page"
_USUAL_OUTPUT = Path("report.html")


def _option(text: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel=_PANEL, **more)


@dataclass
class PageOptions:
    title: Annotated[str, _option("Its heading.", metavar="TEXT")] = "Data-driven thresholds"
    number_ids: Annotated[
        bool, _option("Replace ids by numbers, and show no names of files.", "--number-ids")
    ] = False
    max_k: Annotated[
        int | None, _option("The most thresholds in the scree; 0 for no scree.", min=0, show_default="8 free")
    ] = None
    resamples: Annotated[int, _option("Bootstrap resamples; 0 for no bootstrap.", min=0)] = 1000
    supervise: Annotated[
        int, _option("Also choose this many thresholds for each outcome, as supervise does.", min=0, max=3)
    ] = 0
    figures: Annotated[Path | None, _option("Also write each figure as a file.", metavar="FOLDER")] = None
    figure_format: Annotated[Literal["png", "svg", "pdf"], _option("The format of those files.")] = "png"


def report(
    *,
    inputs: Inputs,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = _USUAL_OUTPUT,
    k: K = "4",
    measure: LossOptions,
    fixed: Fixed = None,
    thresholds: OtherThresholds = None,
    study: StudyOptions,
    survey: SurveyColumns,
    seed: Seed = 0,
    page: PageOptions,
    as_json: AsJson = False,
) -> None:
    """Write the thresholds, their stability, the comparisons and the methods as one page."""
    made = make_report(Request(inputs, output, k, measure, fixed, thresholds, study, survey, seed, page))
    if as_json:
        show_json(made.to_dict())
    else:
        show_paragraph(made.finding)
    if page.figures:
        say(f"Saved the figures in {page.figures}")
    say(f"Saved {output}")


@dataclass
class Request:
    """The options of the command, by the same names."""

    inputs: Inputs
    output: Path | None = None
    k: str = "4"
    measure: LossOptions = field(default_factory=LossOptions)
    fixed: str | None = None
    thresholds: list[str] | None = None
    study: StudyOptions = field(default_factory=StudyOptions)
    survey: SurveyColumns = field(default_factory=SurveyColumns)
    seed: int = 0
    page: PageOptions = field(default_factory=PageOptions)


def make_report(request: Request) -> "Report":
    from cutwise.report.making import make

    return make(
        request.inputs.read,
        _recipe(request),
        output=request.output,
        k=parse_k(request.k),
        fixed=parse_thresholds(request.fixed, "--fixed"),
        thresholds=parse_sets(request.thresholds),
        seed=request.seed,
        **request.measure.keywords(),
        **request.study.keywords(),
        **request.survey.keywords(),
        **vars(request.page),
    )


def _recipe(request: Request) -> "Recipe":
    from cutwise.report.recipe import Recipe, for_the_loss, for_the_times

    values: dict[str, Any] = {}
    for name, value in vars(request).items():
        values |= vars(value) if is_dataclass(value) else {name: value}
    reading, is_hidden = vars(request.inputs), request.page.number_ids
    return Recipe.of(
        _as_typed(report, values, is_hidden),
        (
            f"{_as_typed(apply, reading | for_the_times(values), is_hidden)} --thresholds ",
            " --output time-in-ranges.csv",
        ),
        (f"{_as_typed(evaluate, reading | for_the_loss(values), is_hidden)} --thresholds ", ""),
        is_shell=True,
    )


def _as_typed(command: Callable[..., None], values: Mapping[str, Any], hide_names: bool) -> str:
    """The command line with these values. It follows the declared options, so none can be forgotten."""
    alone = typer.Typer(add_completion=False)
    alone.command()(as_command(command))
    words = ["cutwise", command.__name__]
    for parameter in typer.main.get_command(alone).params:
        value = values.get(parameter.name or "")
        if value is not None and value != parameter.default:
            words += _words(parameter, value, hide_names)
    return shlex.join(words)


def _words(parameter: Any, value: Any, hide_names: bool) -> list[str]:
    from cutwise.report.recipe import might_name

    flag = parameter.opts[0]
    if isinstance(value, bool):
        return [flag if value else parameter.secondary_opts[0]]
    items = value if isinstance(value, list | tuple) else [value]
    if parameter.param_type_name == "argument":
        return (
            ["PATH..."] if hide_names else [f"./{path}" if path.startswith("-") else path for path in items]
        )
    stand_in = "PAGE.html" if parameter.name == "output" else parameter.name.upper()
    texts = [stand_in if hide_names and might_name(parameter.name, item) else str(item) for item in items]
    return [word for text in texts for word in (flag, text)]
