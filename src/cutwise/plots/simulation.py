"""The figures of the paper's simulation study."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cutwise.cohort import tally_of
from cutwise.losses.curves import quantile_curves
from cutwise.plots.style import BLUE, GREY, VERMILION, evenly, footnote, is_leftmost, panels, set_title
from cutwise.signals.ranges import format_number
from cutwise.simulation.mixtures import LIMITS, TRUE_THRESHOLDS
from cutwise.simulation.replicate import Replicate
from cutwise.simulation.study import Design
from cutwise.simulation.tables import method_name

_PANEL = 2.8
_MOST_CURVES = 200


def study_figures(design: Design, fits: pl.DataFrame) -> Iterator[tuple[str, Figure]]:
    """Each figure, with a name for its file."""
    yield "quantile-curves", _curves(design)
    scored = fits.filter(pl.col("method") != "oracle")
    groups = scored.partition_by("setting", "subjects", "loss_name", "k", as_dict=True, maintain_order=True)
    for (setting, subjects, loss, k), own in groups.items():
        yield f"thresholds-setting{setting}-n{subjects}-{loss or 'paa'}-k{k}", _thresholds(design, own)


def _grid(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    width = max(_PANEL * min(columns, 8), 4.0)
    return panels(
        rows * columns, width, 2.3, narrowest=width / (min(columns, 8) + 0.5), sharex=True, sharey=True
    )


def _curves(design: Design) -> Figure:
    figure, grid = _grid(len(design.settings), len(design.noises))
    subjects = max(design.subjects)
    cells = [(setting, noise) for setting in design.settings for noise in design.noises]
    for axes, (setting, noise) in zip(grid, cells, strict=True):
        tally = tally_of(Replicate(setting, subjects, noise, 0).cohort())
        curves = quantile_curves(tally.take(evenly(np.arange(subjects), _MOST_CURVES)), 200)
        axes.plot(np.linspace(0, 1, curves.shape[1]), curves.T, color=BLUE, alpha=0.2, linewidth=0.6)
        for threshold in TRUE_THRESHOLDS:
            axes.axhline(threshold, color=GREY, linestyle="--", linewidth=0.8)
        set_title(axes, f"Setting {setting}, noise {format_number(noise)}")
        axes.set_xlabel("Quantile level")
        axes.set_ylabel("Simulated reading" if is_leftmost(axes) else "")
    footnote(
        figure, f"{min(subjects, _MOST_CURVES)} subjects of the first replicate. Dashed: the true thresholds."
    )
    return figure


def _thresholds(design: Design, fits: pl.DataFrame) -> Figure:
    methods = fits["method"].unique(maintain_order=True).to_list()
    figure, grid = _grid(len(methods), len(design.noises))
    cells = [(method, noise) for method in methods for noise in design.noises]
    setting, subjects, loss, k = fits.select("setting", "subjects", "loss_name", "k").row(0)
    for axes, (method, noise) in zip(grid, cells, strict=True):
        own = fits.filter(method=method, noise=noise)
        values = own.select(f"t{at + 1}" for at in range(k)).to_numpy()
        colours = np.full(values.shape, "#000000")
        for target, colour in ((TRUE_THRESHOLDS[1], VERMILION), (TRUE_THRESHOLDS[0], BLUE)):
            colours[np.arange(len(values)), np.abs(values - target).argmin(axis=1)] = colour
        for threshold in TRUE_THRESHOLDS:
            axes.axvline(threshold, color=GREY, linestyle="--", linewidth=0.8)
        axes.scatter(values.ravel(), np.repeat(own["replicate"].to_numpy() + 1, k), s=5, c=colours.ravel())
        score = [f"mean {loss} {own['loss'].to_numpy().mean():.3g}"] if loss else []
        set_title(axes, f"{method_name(method)}, noise {format_number(noise)}", *score)
        axes.set_xlim(LIMITS[0] - 5, LIMITS[1] + 5)
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set_xlabel("Threshold")
        axes.set_ylabel("Replicate" if is_leftmost(axes) else "")
    footnote(
        figure,
        f"Setting {setting}, {subjects:,} simulated subjects, k = {k}. Dashed: the true thresholds. Blue and "
        "orange: the thresholds nearest 70 and 180.",
    )
    return figure
