"""The study's means and standard errors, beside the published ones and laid out as in the paper.

published.csv holds the figures of Tables 1, 2 and S1 to S4 of Park, Kok and Gaynanova, arXiv:2501.11777.
"""

import math
from importlib.resources import files
from typing import Any

import polars as pl

from cutwise.signals.ranges import format_number
from cutwise.simulation.replicate import Column, table_columns
from cutwise.simulation.study import Design

_PUBLISHED_REPLICATES = 100
_CELL = ["setting", "subjects", "noise", "loss_name", "method", "k", "quantity"]
_QUANTITIES = ("t1", "t2", "t3", "loss")
_NAMES = {"oracle": "Oracle", "auto": "Default", "naive": "Naive"}


def method_name(method: str) -> str:
    return _NAMES.get(method, method.upper())


def summarise(fits: pl.DataFrame) -> pl.DataFrame:
    """A row per cell and quantity, with the published figure where the paper has one for this design."""
    # The paper lists these thresholds in the order of selection, so they are compared in that order.
    is_unsorted = (pl.col("setting") == 2) & (pl.col("loss_name") == "L2") & (pl.col("method") == "ss")
    listed = fits.with_columns(
        pl.when(is_unsorted).then(f"selected{at}").otherwise(f"t{at}").alias(f"t{at}") for at in (1, 2, 3)
    )
    values: dict[tuple[Any, ...], list[float]] = {}
    for row in listed.iter_rows(named=True):
        for quantity in _QUANTITIES:
            if row[quantity] is not None:
                values.setdefault((*(row[name] for name in _CELL[:-1]), quantity), []).append(row[quantity])
    published = _published()
    rows = [_summary(cell, own, published.get(cell)) for cell, own in values.items()]
    schema = {name: fits.schema.get(name, pl.String()) for name in _CELL} | {
        "replicates": pl.Int64(),
        "mean": pl.Float64(),
        "se": pl.Float64(),
        "published_mean": pl.String(),
        "published_se": pl.String(),
        "agrees": pl.Boolean(),
    }
    return pl.DataFrame(rows, schema=schema, orient="row")


def _published() -> dict[tuple[Any, ...], dict[str, str]]:
    table = pl.read_csv(files(__package__).joinpath("published.csv").read_bytes(), infer_schema=False)
    cells = {}
    for row in table.iter_rows(named=True):
        setting = int(row["setting"])
        k = 3 if setting == 1 or row["loss"] == "L1" else 2
        design = (setting, int(row["subjects"]), float(row["noise"]))
        cells[(*design, row["loss"], row["method"], k, row["quantity"])] = row
    return cells


def _summary(cell: tuple[Any, ...], values: list[float], published: dict[str, str] | None) -> tuple[Any, ...]:
    count = len(values)
    mean = math.fsum(values) / count
    # As in the paper, from the population's standard deviation.
    se = math.sqrt(math.fsum((value - mean) ** 2 for value in values)) / count if count > 1 else None
    if published is None or se is None or count != _PUBLISHED_REPLICATES:
        return (*cell, count, mean, se, None, None, None)
    if published["method"] == "de":
        allowed = 2 * math.hypot(se, float(published["se"])) + _rounding(published["mean"])
        agrees = abs(mean - float(published["mean"])) <= allowed
    else:
        pairs = ((mean, published["mean"]), (se, published["se"]))
        agrees = all(abs(ours - float(text)) <= _rounding(text) + 1e-9 for ours, text in pairs)
    return (*cell, count, mean, se, published["mean"], published["se"], agrees)


def _rounding(printed: str) -> float:
    return 0.5 * 10.0 ** -len(printed.partition(".")[2])


def laid_out(design: Design, summary: pl.DataFrame, beside: bool = False) -> dict[str, list[list[str]]]:
    """By title, each table as a header and rows of text. `beside` adds the published figures in brackets."""
    cells = {tuple(row[name] for name in _CELL): row for row in summary.iter_rows(named=True)}
    numbers = {(int(row["setting"]), int(row["subjects"])): row["table"] for row in _published().values()}
    tables = {}
    for setting in design.settings:
        columns = table_columns(setting, design.methods)
        for subjects in design.subjects:
            rows = [["Noise", "", *map(_heading, columns)]]
            for noise in design.noises:
                for quantity in _QUANTITIES:
                    own = (cells.get((setting, subjects, noise, *column, quantity)) for column in columns)
                    lead = format_number(noise) if quantity == "t1" else ""
                    rows.append([lead, quantity.replace("loss", "Loss"), *(_text(c, beside) for c in own)])
            title = f"Setting {setting}, {subjects:,} subjects"
            number = numbers.get((setting, subjects))
            tables[f"{title} (Table {number})" if number else title] = rows
    return tables


def _heading(column: Column) -> str:
    return f"{column.loss or ''} {method_name(column.method)}".strip()


def _text(cell: dict[str, Any] | None, beside: bool) -> str:
    if cell is None:
        return "-"
    if cell["method"] == "oracle" and cell["quantity"] != "loss":
        return format_number(cell["mean"])
    digits = 2 if cell["quantity"] == "loss" and cell["mean"] < 10 else 1
    text = f"{cell['mean']:.{digits}f}" + ("" if cell["se"] is None else f" ({cell['se']:.{digits}f})")
    if beside and cell["published_mean"] is not None:
        text += f" [{cell['published_mean']} ({cell['published_se']})]"
        text += "" if cell["agrees"] else " †"
    return text


def as_markdown(design: Design, summary: pl.DataFrame) -> str:
    has_published = summary["agrees"].is_not_null().any()
    lines = [
        "# The simulation study",
        "",
        f"Simulated data: means over {design.replicates:,} replicates, with standard errors in parentheses. "
        "Default is the method auto. In Setting 2, L2 and PAA have two thresholds, and SS "
        "lists its two for L2 in the order of selection, as the paper does.",
    ]
    if has_published:
        lines += [
            "",
            "The published figures (Park, Kok and Gaynanova, arXiv:2501.11777) are in brackets. † marks one "
            "that differs in its printed digits or, for DE, by more than two standard errors of the "
            "difference and the rounding of the printed mean.",
        ]
    for title, (header, *rows) in laid_out(design, summary, beside=True).items():
        lines += ["", f"## {title}", ""]
        lines += [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join(lines) + "\n"
