"""The scree and the bootstrap, in words and tables."""

from cutwise.analysis.bootstrap import Bootstrap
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
        f"Resampling the subjects puts the {'free ' * bool(result.fixed)}threshold{'s' * (len(free) > 1)} "
        f"at {spans} ({level(spread)} interval{'s' * (len(free) > 1)})."
    )
    if jumping := [format_number(result.thresholds[place]) for place in free if spread.jumps[place]]:
        text += f" At {listed(jumping)} the threshold jumps between places, so its interval misleads."
    return text


def about_left_out(spread: Bootstrap) -> str | None:
    if spread.left_out_loss is None:
        return None
    text = (
        f"On the subjects that a resample left out, its thresholds had a mean {spread.result.loss_name} loss "
        f"of {wording.loss(spread.left_out_loss)}"
    )
    if spread.reference and spread.left_out_reference_loss is not None:
        theirs = wording.loss(spread.left_out_reference_loss)
        text += f", against {theirs} for {wording.published(spread.reference)}"
    return f"{text}."


def methods(spread: Bootstrap) -> list[str]:
    """The sentences that a paper's methods section needs about the intervals."""
    return [
        f"The {level(spread)} intervals are from {spread.resamples:,} bootstrap resamples of the subjects "
        f"(seed {spread.result.seed})."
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
    note = " ".join(f"{row[0]}: {jump}" for row, jump in zip(rows, spread.jumps, strict=True) if jump)
    return Table(f"Intervals from {len(spread.samples):,} resamples of the subjects", header, rows, note, 2)


def level(spread: Bootstrap) -> str:
    return f"{100 * spread.level:g}%"


def _span(interval: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(map(format_number, interval)))
