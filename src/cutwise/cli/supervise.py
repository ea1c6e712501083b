"""cutwise supervise"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cutwise.cli.comparing import show_paragraph
from cutwise.cli.figure import check_plot, save_plot
from cutwise.cli.inputs import Inputs
from cutwise.cli.options import AsJson, Fixed, Plot, Seed, parse_thresholds
from cutwise.cli.result_text import show_cohort
from cutwise.cli.terminal import say, show, show_json, show_table
from cutwise.errors import CutwiseError

if TYPE_CHECKING:
    from cutwise.analysis.supervise import Supervision
    from cutwise.report.tables import Table


def _column(flag: str, text: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Outcomes")


@dataclass
class OutcomeOptions:
    subjects: Annotated[Path, _column("--subjects", "A table with a row per subject, joined on id.", "FILE")]
    outcomes: Annotated[
        list[str], _column("--outcome", "Its column of numbers, or of two values; may be repeated.")
    ]
    subjects_id: Annotated[
        str | None, _column("--subjects-id", "Its column of ids, if that has no usual name.")
    ] = None
    follow_up: Annotated[
        list[str] | None,
        _column("--follow-up", "The time to an outcome's event or censoring, for a Cox model."),
    ] = None
    covariates: Annotated[
        list[str] | None, _column("--covariate", "A column to adjust for; may be repeated.")
    ] = None
    log: Annotated[
        list[str] | None,
        _column("--log", "An outcome or covariate to take the logarithm of; may be repeated."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass
class _Refused:
    """Known, so that a user who gives them is told why they cannot be used."""

    survey_weights: Annotated[str | None, typer.Option(hidden=True)] = None
    strata: Annotated[str | None, typer.Option(hidden=True)] = None
    clusters: Annotated[str | None, typer.Option(hidden=True)] = None


def supervise(
    *,
    inputs: Inputs,
    study: OutcomeOptions,
    k: Annotated[
        int | None,
        typer.Option(
            "-k",
            "--k",
            help="Number of thresholds, fixed ones included; 1 to 3 may be free.",
            show_default="1 free",
        ),
    ] = None,
    fixed: Fixed = None,
    min_share: Annotated[
        float, typer.Option(help="The least mean share of time in a range beside a free threshold.")
    ] = 0.05,
    resamples: Annotated[
        int, typer.Option(help="Number of resamples in which the search is repeated.")
    ] = 1999,
    seed: Seed = 0,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Save the result as JSON, for apply and evaluate."
        ),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
    refused: _Refused,
) -> None:
    """Choose thresholds for an outcome, with a p-value that allows for the search.

    It also scores them, on subjects left out, against the unsupervised thresholds, the consensus and the
    mean. Survey weights and periods (--by) cannot be used.
    """
    from cutwise.analysis.study_plan import plan_study
    from cutwise.analysis.supervise import analysis

    analysis.refuse_survey(*vars(refused).values())
    kept = parse_thresholds(fixed, "--fixed")
    check_plot(plot)
    cohort = inputs.read()
    analysis.refuse_design(cohort)
    planned = plan_study(cohort, **study.keywords())
    if output is not None and len(planned.outcomes) > 1:
        raise CutwiseError(
            "A saved result holds one set of thresholds, and each outcome has its own. Save them one outcome "
            "at a time, which gives the same thresholds, or use --json."
        )
    found = analysis.supervise_study(
        cohort, planned, k, fixed=kept, min_share=min_share, resamples=resamples, seed=seed
    )
    if output is not None:
        found.save(output)
        say(f"Saved {output}")
    save_plot(plot, "supervise", found)
    if as_json:
        show_json(found.to_dict())
    else:
        show_cohort(cohort)
        _show(found)


def _show(found: "Supervision") -> None:
    from cutwise.report import supervised

    for finding in found.findings:
        show_paragraph(supervised.heading(finding))
        for sentence in supervised.findings(found, finding):
            show_paragraph(sentence)
        _show_tables(supervised.tables(finding))
    _show_tables(supervised.overview(found))


def _show_tables(tables: "list[Table]") -> None:
    for table in tables:
        show(f"\n{table.title}\n")
        show_table(table.header, table.rows, text_columns=table.text_columns)
        show_paragraph(table.note)
