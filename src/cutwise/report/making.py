"""A whole analysis, from readings to one page."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cutwise.analysis.bootstrap import Bootstrap
from cutwise.analysis.compare import Comparison
from cutwise.analysis.scree import Scree
from cutwise.analysis.study_plan import plan_study
from cutwise.analysis.supervise import Supervision
from cutwise.analysis.supervise.candidates import MOST_FREE
from cutwise.analysis.threshold_sets import named_thresholds
from cutwise.cohort import Cohort
from cutwise.errors import CutwiseError, held_notices, notify
from cutwise.fitting import Result, checks
from cutwise.fitting.thresholds import Thresholds
from cutwise.fitting.weighting import weighted
from cutwise.plots.style import FORMATS
from cutwise.reading.files import read
from cutwise.report import contents, data_account, findings, folders, hiding, page, recipe, tables
from cutwise.report import figures as drawing
from cutwise.runtime import notebook, parallel
from cutwise.runtime.output import PathLike, check_writable, guarding, protect, write_text


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The page, and the analyses that it shows.

    html: the page. `output` is where it was written, if anywhere, and `figures` the files of its figures.
    finding: its first sentences.
    scree, bootstrap, supervision: None if they were left out.
    """

    html: str
    output: Path | None
    figures: tuple[Path, ...]
    finding: str
    comparison: Comparison
    scree: Scree | None
    bootstrap: Bootstrap | None
    supervision: Supervision | None

    @property
    def result(self) -> Result:
        return self.comparison.result

    def save(self, path: PathLike) -> None:
        """Write the page."""
        write_text(_page_path(path), self.html)

    def to_dict(self) -> dict[str, Any]:
        """Where the files are and what was found, as plain values that JSON can hold."""
        return {
            "output": self.output and str(self.output),
            "figures": list(map(str, self.figures)),
            "finding": self.finding,
            "thresholds": list(self.result.thresholds),
            "intervals": self.bootstrap and [list(each) for each in self.bootstrap.intervals],
            "elbow": self.scree and self.scree.elbow,
            "result": self.result.to_dict(),
            "supervision": self.supervision and self.supervision.to_dict(),
        }

    def __repr__(self) -> str:
        return f"<Report: {self.output or 'not saved'}; {repr(self.result)[len('<Result: ') :]}"

    def _repr_html_(self) -> str:
        losses = tables.losses(self.comparison)
        where = f"The page is {self.output}." if self.output else "To write the page: .save('report.html')"
        grid = notebook.Grid(losses.title, losses.header, losses.rows, losses.text_columns)
        return notebook.view("Report", self.finding, grid, where)


def report(
    cohort: Cohort | PathLike | Iterable[PathLike],
    output: PathLike | None = None,
    *,
    k: int | str = 4,
    loss: str = "L1",
    fixed: Thresholds | None = (),
    thresholds: Any = (),
    subjects: Any = None,
    subjects_id: str | None = None,
    group: str | None = None,
    outcomes: str | Iterable[str] = (),
    follow_up: str | Iterable[str] | None = None,
    covariates: str | Iterable[str] = (),
    log: str | Iterable[str] = (),
    cv_repeats: int = 1,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    p: float = 2,
    grid: int = 200,
    seed: int = 0,
    title: str = "Data-driven thresholds",
    number_ids: bool = False,
    max_k: int | None = None,
    resamples: int = 1000,
    supervise: int = 0,
    figures: PathLike | None = None,
    figure_format: str = "png",
    executor: Executor | None = None,
    jobs: int | None = None,
    **reading: Any,
) -> Report:
    """The thresholds, their stability, the comparisons and the methods, as one page that needs no network.

    cohort: a cohort; or files, which are then read with the options of `read` that are given here.
    output: the page to write, ending in .html. Without it, see the report's `html` and `save`.
    title: the page's heading.
    number_ids: replace ids by numbers, and show no names of files.
    max_k: the most thresholds in the scree; 0 leaves it out.
    resamples: those of the bootstrap; 0 leaves it out.
    supervise: also choose this many thresholds, 1 to 3, for each outcome, as `cutwise.supervise` does.
    figures: a folder to write each figure into, as `figure_format`: "png", "svg" or "pdf".

    The other options are those of `compare`.
    """
    options = {name: given for name, given in locals().items() if name in _DEFAULTS}
    _check_reading(cohort, reading)
    paths: list[Any] = []
    if not isinstance(cohort, Cohort):
        paths = [cohort] if isinstance(cohort, str | os.PathLike) else list(cohort)
    changed = {name: value for name, value in options.items() if not _is_default(name, value)}
    code = recipe.in_python(paths[0] if len(paths) == 1 else paths or cohort, reading, changed)
    with parallel.using(executor, jobs), guarding(searched=paths):
        return make(
            cohort if isinstance(cohort, Cohort) else partial(read, paths, **reading), code, **options
        )


_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(report).parameters.items()
    if name not in ("cohort", "executor", "jobs", "reading")
}


def make(source: Cohort | Callable[[], Cohort], code: recipe.Recipe, **given: Any) -> Report:
    """`report`, for a caller that reads the cohort and writes the code to repeat it in its own way."""
    options = _DEFAULTS | given

    def taken(*names: str) -> dict[str, Any]:
        return {name: options.pop(name) for name in names}

    output, folder, suffix = _checked_outputs(**taken("output", "figures", "figure_format"))
    title, is_numbered, sets = taken("title", "number_ids", "thresholds").values()
    analyses = taken("k", "loss", "fixed", "p", "grid", "seed", "max_k", "resamples", "supervise")
    checks.whole_number(analyses["supervise"], "supervise", 0, MOST_FREE)
    checks.whole_number(analyses["resamples"], "resamples", 0)
    survey = taken("survey_weights", "strata", "clusters")
    table = {name: options[name] for name in ("subjects", "subjects_id")}
    about_data: list[str] = []
    about_analyses: list[str] = []

    cohort = source if isinstance(source, Cohort) else source()
    protect([*cohort.sources, *(each for each in table.values() if isinstance(each, str | os.PathLike))])
    if output:
        check_writable(output)
    with _kept_in(about_data):
        cohort = weighted(cohort, **table, **survey)
        study = plan_study(cohort, **options)
        sets = named_thresholds(cohort, sets)
    about_data = list(dict.fromkeys((*cohort.notices, *about_data)))
    account = data_account.account_of(
        cohort, hide_names=is_numbered, hidden_notices=len(about_data) if is_numbered else 0
    )
    if is_numbered:
        cohort, study, about_data = hiding.numbered(cohort), hiding.without_names(study, cohort.ids), []
    with _kept_in(about_analyses):
        found = contents.analyse(cohort, study, sets, **analyses)
    notices = list(dict.fromkeys(about_data + about_analyses))
    html = page.render(
        found, account, title=str(title), notices=notices, recipe=code, is_numbered=is_numbered
    )
    files: list[Path] = []
    if folder:
        folders.make_folder(folder)
        files = drawing.save_all(drawing.drawings(found), folder, suffix)
    if output:
        write_text(output, html)
    finding = findings.about_thresholds(found.comparison)
    return Report(
        html, output, tuple(files), finding, found.comparison, found.scree, found.bootstrap, found.supervision
    )


def _is_default(name: str, value: Any) -> bool:
    # An array or a frame has no single answer to ==.
    return isinstance(value, str | int | float | tuple | None) and value == _DEFAULTS[name]


def _check_reading(cohort: Any, reading: dict[str, Any]) -> None:
    if unknown := [name for name in reading if name not in inspect.signature(read).parameters]:
        raise TypeError(f"report() got an unexpected keyword argument {unknown[0]!r}")
    if isinstance(cohort, Cohort) and reading:
        raise CutwiseError(
            f"{next(iter(reading))} is an option for reading, and this cohort has been read already. Give "
            "the option to cutwise.read, or give report the files."
        )
    if hasattr(cohort, "columns") or not isinstance(cohort, str | os.PathLike | Iterable):
        checks.require_cohort(cohort)


def _checked_outputs(output: Any, figures: Any, figure_format: Any) -> tuple[Path | None, Path | None, str]:
    if figure_format not in FORMATS:
        raise CutwiseError(f"figure_format must be one of {', '.join(FORMATS)}, not {figure_format!r}.")
    if figures is not None:
        folders.check_folder(figures := Path(figures))
    if output is not None:
        check_writable(output := _page_path(output))
    return output, figures, figure_format


def _page_path(path: PathLike) -> Path:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise CutwiseError(f"Cannot write {path}: end its name in .html. For a PDF, print the page.")
    return Path(path)


@contextmanager
def _kept_in(notices: list[str]) -> Iterator[None]:
    """Keep the block's notices for the page, whichever the caller ignores, and then give them as usual."""
    held: list[str] = []
    try:
        with held_notices() as held:
            yield
    finally:
        notices += held
        for notice in dict.fromkeys(held):
            notify(notice)
