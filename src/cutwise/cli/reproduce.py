"""cutwise reproduce"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from cutwise.cli.options import AsJson, parse_numbers
from cutwise.cli.terminal import say, show, show_json, show_table
from cutwise.runtime import progress
from cutwise.runtime.output import write_table, write_text

if TYPE_CHECKING:
    import polars as pl

    from cutwise.simulation.study import Design


def _list(text: str, *names: str) -> Any:
    return typer.Option(*names, metavar="LIST", help=text)


def reproduce(
    *,
    settings: Annotated[str, _list("The paper's settings: 1, 2 or both.", "--settings", "--setting")] = "1,2",
    noise: Annotated[str, _list("Standard deviations of the subjects' own thresholds.")] = "0,5,10",
    subjects: Annotated[str, _list("Numbers of subjects.")] = "200,50,100",
    methods: Annotated[
        str, _list("From auto (the default method), de, sa, ss, paa and naive.", "--methods", "--method")
    ] = "auto,de,sa,ss,paa",
    replicates: Annotated[int, typer.Option(help="Simulated cohorts in each cell.")] = 100,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write, and to resume from.")
    ] = Path("cutwise-study"),
    figures: Annotated[
        Literal["png", "svg", "pdf", "none"], typer.Option(help="Format of the figures.")
    ] = "png",
    as_json: AsJson = False,
) -> None:
    """Run the paper's simulation study: by default, all of Tables 1, 2 and S1 to S4.

    Run it again after an interruption, and it goes on where it stopped.
    """
    from cutwise.simulation import tables
    from cutwise.simulation.study import Design, run_study

    design = Design(
        _distinct(settings, "--settings"),
        _distinct(subjects, "--subjects"),
        tuple(float(level) for level in _distinct(noise, "--noise")),
        ("oracle", *(method.strip().lower() for method in methods.split(","))),
        replicates,
    )
    fits = run_study(design, output)
    summary = tables.summarise(fits)
    write_table(output / "replicates.csv", fits)
    write_table(output / "summary.csv", summary)
    write_text(output / "tables.md", tables.as_markdown(design, summary))
    if figures != "none":
        _draw(design, fits, output, figures)
    if as_json:
        show_json({"replicates": replicates, "summary": summary.to_dicts()})
    else:
        show(f"Simulated data: means (standard errors) of {replicates:,} replicates.")
        for title, (header, *rows) in tables.laid_out(design, summary).items():
            show(f"\n{title}")
            show_table(header, rows, text_columns=2)
        if compared := summary["agrees"].count():
            show(f"\n{summary['agrees'].sum():,} of {compared:,} published figures agree; see tables.md.")
    say(f"Saved the study in {output}")


def _distinct(text: str, flag: str) -> tuple[Any, ...]:
    return tuple(
        dict.fromkeys(int(value) if value.is_integer() else value for value in parse_numbers(text, flag))
    )


def _draw(design: "Design", fits: "pl.DataFrame", folder: Path, kind: str) -> None:
    from cutwise.plots import save
    from cutwise.plots.simulation import study_figures

    with progress.task("Drawing the figures"):
        for name, figure in study_figures(design, fits):
            save(figure, folder / f"{name}.{kind}")
