"""The scree and the bootstrap, in words and tables."""

from cutwise.analysis.bootstrap import Bootstrap, caution_of, units_of
from cutwise.analysis.scree import Scree
from cutwise.fitting import Result
from cutwise.report import wording
from cutwise.report.tables import Table
from cutwise.report.wording import heading_with_unit, listed, percent, with_unit
from cutwise.signals.ranges import format_number, format_thresholds


def about_k(scree: Scree, result: Result) -> str:
    used = "as used here" if scree.elbow == result.k else f"where this report uses {result.k}"
    count = scree.results[0].n_subjects
    sample = f" in a random {count:,} subjects" * (count < result.n_subjects)
    return f"The elbow of the loss{sample} suggests {wording.counted(scree.elbow, 'threshold')}, {used}."


def about_intervals(spread: Bootstrap) -> str:
    result = spread.result
    free = [place for place, value in enumerate(result.thresholds) if value not in result.fixed]
    spans = with_unit(listed([_span(spread.intervals[place]) for place in free]), result)
    text = (
        f"Resampling {spread.resampled} puts the {'free ' * bool(result.fixed)}"
        f"threshold{'s' * (len(free) > 1)} at {spans} ({level(spread)} interval{'s' * (len(free) > 1)})."
    )
    if jumping := [format_number(result.thresholds[place]) for place in free if spread.jumps[place]]:
        text += f" At {listed(jumping)} the threshold jumps between places, so its interval misleads."
    return " ".join(filter(None, (text, caution_of(spread))))


def about_left_out(spread: Bootstrap) -> str | None:
    if spread.left_out_loss is None:
        return None
    text = (
        f"On the subjects that a resample left out, its thresholds had a mean "
        f"{'weighted ' * bool(spread.result.survey_weights)}{spread.result.loss_name} loss "
        f"of {wording.loss(spread.left_out_loss)}"
    )
    if spread.reference and spread.left_out_reference_loss is not None:
        theirs = wording.loss(spread.left_out_reference_loss)
        text += f", against {theirs} for {wording.published(spread.reference)}"
    return f"{text}."


def methods(spread: Bootstrap) -> list[str]:
    """The sentences that a paper's methods section needs about the intervals."""
    result, units = spread.result, units_of(spread.result)
    how = ", each subject with all its periods" * (result.by is not None)
    how += ", by the rescaled bootstrap of Rao and Wu" * (result.survey_weights is not None)
    return [
        f"The {level(spread)} intervals are symmetric bootstrap intervals from {spread.resamples:,} "
        f"resamples of {spread.resampled}{how} (seed {result.seed}).",
        f"They were widened by Student's t, on Satterthwaite's degrees of freedom from the {units}' "
        "influence on each threshold.",
    ]


def scree_table(scree: Scree, result: Result) -> Table:
    rows = [
        (
            f"{row['k']}{' (elbow)' * (row['k'] == scree.elbow)}",
            format_thresholds(row["thresholds"]),
            wording.loss(row["loss"]),
            percent(row["removed"]),
            "yes" if row["optimal"] else "no",
        )
        for row in scree.table.to_dicts()
    ]
    note = f"Removed: the share of the first row's loss. {scree.rule}"
    if (count := scree.results[0].n_subjects) < result.n_subjects:
        note += f" These fits are to a random {count:,} of the subjects; cutwise scree uses all."
    header = ("k", heading_with_unit("Thresholds", result), f"{scree.loss_name} loss", "Removed", "Proved")
    return Table("The best thresholds found for each k", header, rows, note, 2)


def intervals_table(spread: Bootstrap) -> Table:
    result = spread.result
    rows = [
        (format_number(value), "fixed" if value in result.fixed else _span(interval))
        for value, interval in zip(result.thresholds, spread.intervals, strict=True)
    ]
    header = (heading_with_unit("Threshold", result), f"{level(spread)} interval")
    doubts = (" ".join(filter(None, own)) for own in zip(spread.jumps, spread.cautions, strict=True))
    note = " ".join(f"{row[0]}: {doubt}" for row, doubt in zip(rows, doubts, strict=True) if doubt)
    return Table(
        f"Intervals from {spread.resamples:,} resamples of {spread.resampled}", header, rows, note, 2
    )


def level(spread: Bootstrap) -> str:
    return f"{100 * spread.level:g}%"


def _span(interval: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(map(format_number, interval)))
