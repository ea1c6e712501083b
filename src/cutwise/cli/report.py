"""cutwise report"""

import re
import shlex
from dataclasses import dataclass, field, is_dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from cutwise.cli.comparing import OtherThresholds, StudyOptions, parse_sets, show_paragraph
from cutwise.cli.inputs import Inputs
from cutwise.cli.options import Fixed, K, LossOptions, Seed, parse_k, parse_thresholds
from cutwise.cli.running import as_command, notices
from cutwise.cli.terminal import say
from cutwise.errors import CutwiseError
from cutwise.runtime.output import check_writable, write_text
from cutwise.signals.presets import preset_name

_PANEL = "The page"
_USUAL_OUTPUT = Path("report.html")
_NUMBERS = re.compile(r"[0-9eE+., -]*")
# Texts that the page shows in any case. With --number-ids, any other text might be a name, and is hidden.
_SHOWN_ANYWAY = {"k", "loss", "unit", "group", "outcomes", "covariates", "log", "title"}
_FIXED_CHOICES = {
    "format",
    "encoding",
    "date_order",
    "decimal",
    "id_from",
    "same_id",
    "wear",
    "figure_format",
}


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
    seed: Seed = 0,
    page: PageOptions,
) -> None:
    """Write the thresholds, their stability, the comparisons and the methods as one page."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise CutwiseError(f"Cannot write {output}: end its name in .html. For a PDF, print the page.")
    check_writable(output, inputs=[*inputs.paths, *study.files()])
    request = Request(inputs, output, k, measure, fixed, thresholds, study, seed, page)
    html, finding = make_page(request)
    write_text(output, html)
    show_paragraph(finding)
    say(f"Saved {output}")


@dataclass
class Request:
    """The options of the command, by the same names."""

    inputs: Inputs
    output: Path = _USUAL_OUTPUT
    k: str = "4"
    measure: LossOptions = field(default_factory=LossOptions)
    fixed: str | None = None
    thresholds: list[str] | None = None
    study: StudyOptions = field(default_factory=StudyOptions)
    seed: int = 0
    page: PageOptions = field(default_factory=PageOptions)


def make_page(request: Request) -> tuple[str, str]:
    """The page and its main finding. Figures that were asked for as files are written."""
    from cutwise.analysis.study_plan import plan_study
    from cutwise.analysis.threshold_sets import named_thresholds
    from cutwise.report import contents, data_account, figures, findings, folders, hiding, page

    options, sets = request.page, parse_sets(request.thresholds)
    fitting = {"k": parse_k(request.k), "fixed": parse_thresholds(request.fixed, "--fixed")}
    if options.figures:
        folders.check_folder(options.figures)
    cohort = request.inputs.read()
    study = plan_study(cohort, **request.study.keywords())
    hidden = len(notices()) if options.number_ids else 0
    account = data_account.account_of(cohort, hide_names=options.number_ids, hidden_notices=hidden)
    if options.number_ids:
        cohort, study = hiding.numbered(cohort), hiding.without_names(study)
    found = contents.analyse(
        cohort,
        study,
        named_thresholds(cohort, sets),
        max_k=options.max_k,
        resamples=options.resamples,
        seed=request.seed,
        **fitting,
        **request.measure.keywords(),
    )
    html = page.render(
        found,
        account,
        title=options.title,
        notices=notices()[hidden:],
        command=_as_typed(request),
        is_numbered=options.number_ids,
    )
    if options.figures:
        folders.make_folder(options.figures)
        figures.save_all(figures.drawings(found), options.figures, options.figure_format)
        say(f"Saved the figures in {options.figures}")
    return html, findings.about_thresholds(found.comparison)


def _as_typed(request: Request) -> str:
    """The command line that makes this request. It follows the declared options, so none can be forgotten."""
    values: dict[str, Any] = {}
    for name, value in vars(request).items():
        values |= vars(value) if is_dataclass(value) else {name: value}
    alone = typer.Typer(add_completion=False)
    alone.command()(as_command(report))
    words = ["cutwise", "report"]
    for parameter in typer.main.get_command(alone).params:
        value = values.get(parameter.name or "")
        if value is not None and value != parameter.default:
            words += _words(parameter, value, request.page.number_ids)
    return shlex.join(words)


def _words(parameter: Any, value: Any, hide_names: bool) -> list[str]:
    flag = parameter.opts[0]
    if isinstance(value, bool):
        return [flag if value else parameter.secondary_opts[0]]
    items = value if isinstance(value, list | tuple) else [value]
    if parameter.param_type_name == "argument":
        return (
            ["PATH..."] if hide_names else [f"./{path}" if path.startswith("-") else path for path in items]
        )
    stand_in = "PAGE.html" if parameter.name == "output" else parameter.name.upper()
    texts = [stand_in if hide_names and _might_name(parameter.name, item) else str(item) for item in items]
    return [word for text in texts for word in (flag, text)]


def _might_name(option: str, value: Any) -> bool:
    if isinstance(value, int | float) or option in _SHOWN_ANYWAY | _FIXED_CHOICES:
        return False
    return option not in ("fixed", "thresholds") or not (preset_name(value) or _NUMBERS.fullmatch(value))
