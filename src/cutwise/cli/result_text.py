"""Thresholds as a person reads them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from cutwise.cli.terminal import show, show_table
from cutwise.signals.ranges import format_thresholds, range_labels
from cutwise.signals.units import unit_label

if TYPE_CHECKING:
    from cutwise.cohort import Cohort
    from cutwise.fitting import Result

_METHOD_NAMES = {
    "de": "differential evolution",
    "sa": "stepwise aggregation",
    "ss": "stepwise splitting",
    "paa": "principal amalgamation",
    "naive": "pooled quantiles",
}


def ranges_of(cohort: "Cohort", thresholds: Sequence[float]) -> list[dict[str, Any]]:
    """Each range with its mean share of the subjects' readings."""
    from cutwise.cohort import tally_of

    tally = tally_of(cohort)
    shares = tally.mean(tally.shares(thresholds))
    labels = range_labels(thresholds, tally.decimals)
    return [{"range": label, "mean_time": float(share)} for label, share in zip(labels, shares, strict=True)]


def reference_of(cohort: "Cohort", result: "Result") -> dict[str, Any] | None:
    """The published thresholds for such readings, their loss, and the share of it that `result` removes."""
    from cutwise.fitting import evaluate
    from cutwise.fitting.thresholds import reference_preset, resolve

    name = reference_preset(cohort, result.k)
    if name is None:
        return None
    loss = evaluate(cohort, name, loss=result.loss_name, p=result.p, grid=result.grid, seed=result.seed)
    reduction = 1 - result.loss / loss if loss > 0 else None
    return {"name": name, "thresholds": list(resolve(cohort, name)), "loss": loss, "reduction": reduction}


def show_cohort(cohort: "Cohort") -> None:
    from cutwise.fitting.weighting import design_settings

    _show_sizes(cohort.n_subjects, cohort.n_readings, design_settings(cohort))


def _show_sizes(subjects: int, readings: int, settings: dict[str, Any]) -> None:
    from cutwise.fitting.weighting import design_text

    sizes, design = (
        f"{subjects:,} subject{'s' * (subjects != 1)}, {readings:,} readings",
        design_text(settings),
    )
    show(f"{sizes}; {design}" if design else sizes)


def show_ranges(cohort: "Cohort", thresholds: Sequence[float]) -> None:
    show_cohort(cohort)
    _show_thresholds(thresholds, unit_label(cohort.unit, cohort.epoch_seconds), ranges_of(cohort, thresholds))


def _show_thresholds(thresholds: Sequence[float], unit: str, ranges: list[dict[str, Any]]) -> None:
    show(f"Thresholds: {format_thresholds(thresholds)} {unit if thresholds else ''}".rstrip())
    show()
    rows = [(row["range"], f"{row['mean_time']:.1%}") for row in ranges]
    show_table([f"Range ({unit})" if unit else "Range", "Mean time"], rows)
    show()


def loss_text(loss: float, standard_error: float | None) -> str:
    from cutwise.losses.text import format_loss

    estimate = "" if standard_error is None else f" (an estimate; standard error {standard_error:.2g})"
    return format_loss(loss) + estimate


def show_result(cohort: "Cohort", result: "Result") -> None:
    show_fit(result, ranges_of(cohort, result.thresholds), reference_of(cohort, result))
    if exact_could_prove(cohort, result):
        show("--method exact can prove the optimum here, and takes longer.")


def exact_could_prove(cohort: "Cohort", result: "Result") -> bool:
    """Whether the default left a result unproved for which `exact` would not refuse."""
    from cutwise.cohort import tally_of
    from cutwise.losses import Measure
    from cutwise.search import Problem, is_provable

    if result.optimal or result.method != "auto":
        return False
    measure = Measure(result.loss_name, result.p, result.grid)
    return is_provable(Problem(tally_of(cohort), measure, result.k, result.fixed, result.candidates))


def show_fit(result: "Result", ranges: list[dict[str, Any]], reference: dict[str, Any] | None) -> None:
    """A result, with what `ranges_of` and `reference_of` give for it."""
    _show_sizes(result.n_subjects, result.n_readings, vars(result))
    _show_thresholds(result.thresholds, unit_label(result.unit, result.epoch_seconds), ranges)
    show(f"{result.loss_name} loss: {loss_text(result.loss, result.loss_se)}, {_proof(result)}")
    if reference is not None:
        name, reduction = reference["name"].rstrip("2").capitalize(), reference["reduction"]
        line = f"{name} ({format_thresholds(reference['thresholds'])}): {loss_text(reference['loss'], None)}"
        if reduction is not None:
            line += f"; these thresholds lose {abs(reduction):.1%} {'less' if reduction >= 0 else 'more'}"
        show(line)


def _proof(result: "Result") -> str:
    if result.optimal:
        limits = ["among the given candidates"] * (result.candidates is not None)
        limits += [f"with {format_thresholds(result.fixed)} fixed"] * bool(result.fixed)
        return " ".join(["proved optimal", *limits])
    how = f"by {_METHOD_NAMES[result.method]}" if result.method in _METHOD_NAMES else "the best found"
    return f"{how}{', which did not converge' * (result.converged is False)}; not proved optimal"
