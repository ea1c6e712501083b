"""cutwise fit"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from cutwise.cli.inputs import Inputs
from cutwise.cli.options import (
    AsJson,
    Candidates,
    Fixed,
    K,
    LossOptions,
    Seed,
    SurveyOptions,
    parse_candidates,
    parse_k,
    parse_numbers,
    parse_thresholds,
)
from cutwise.cli.result_text import exact_could_prove, ranges_of, reference_of, show_result
from cutwise.cli.terminal import say, show_json


def _option(text: str, default: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, show_default=default, metavar=metavar, rich_help_panel="For --method de")


@dataclass
class EvolutionOptions:
    population: Annotated[int | None, _option("Members per free threshold.", "15")] = None
    crossover: Annotated[float | None, _option("Crossover probability.", "0.7")] = None
    mutation: Annotated[str | None, _option("Mutation factor, or its range.", "0.5,1", "F[,F]")] = None
    tolerance: Annotated[float | None, _option("Relative spread of losses at which to stop.", "1e-5")] = None
    generations: Annotated[int | None, _option("Most generations.", "1000")] = None
    bounds: Annotated[str | None, _option("Where to search.", "the range of the readings", "LOW,HIGH")] = None

    def keywords(self) -> dict[str, Any]:
        return {
            name: parse_numbers(value, f"--{name}") if isinstance(value, str) else value
            for name, value in vars(self).items()
        }


def fit(
    *,
    inputs: Inputs,
    k: K = "4",
    measure: LossOptions,
    fixed: Fixed = None,
    candidates: Candidates = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="auto: the fastest good search, with a proof where that is cheap. exact: prove the "
            "optimum or refuse. Or the paper's de (differential evolution), sa (stepwise aggregation), ss "
            "(stepwise splitting), paa (principal amalgamation) or naive (pooled quantiles).",
        ),
    ] = "auto",
    seed: Seed = 0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save the result as JSON.")
    ] = None,
    as_json: AsJson = False,
    survey: SurveyOptions,
    evolution: EvolutionOptions,
) -> None:
    """Find the thresholds that describe a cohort best."""
    from cutwise import fitting
    from cutwise.fitting.weighting import weighted
    from cutwise.runtime import jit

    jit.skip_scipy()
    count = parse_k(k)
    options = {
        "fixed": parse_thresholds(fixed, "--fixed"),
        "candidates": parse_candidates(candidates),
        **measure.keywords(),
        **evolution.keywords(),
    }
    cohort = weighted(inputs.read(), **survey.keywords())
    result = fitting.fit(cohort, count, method=method, seed=seed, **options)
    if output is not None:
        result.save(output)
    if as_json:
        extras = {
            "ranges": ranges_of(cohort, result.thresholds),
            "reference": reference_of(cohort, result),
            "exact_could_prove": exact_could_prove(cohort, result),
        }
        show_json(result.to_dict() | extras)
    else:
        show_result(cohort, result)
    if output is not None:
        say(f"Saved {output}")
