"""From the summary of all subjects to a cohort, with its notices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from cutwise.cohort import Cohort
from cutwise.cohort.record import NO_READINGS, Omission, Record
from cutwise.errors import CutwiseError, notify
from cutwise.reading.assembly import notices, pooling
from cutwise.reading.assembly.study_design import with_design
from cutwise.reading.assembly.tallying import LEFT_OUT, Summary
from cutwise.reading.assembly.value_checks import suspected_codes
from cutwise.reading.joining import refuse_several_signals
from cutwise.reading.options import Rules
from cutwise.runtime.phrases import some
from cutwise.signals.units import MMOL_L, canonical_unit

_DETAILS = (
    *("format", "unit", "first", "last", "days", "interval_seconds", "epoch_seconds", "wear"),
    *("at_low_limit", "at_high_limit", "source", "source_id", "source_unit"),
)
_NOTHING = Record()


def assemble(
    summary: Summary,
    rules: Rules,
    *,
    ids: Sequence[str] | None = None,
    record: Record = _NOTHING,
    pooled: bool = True,
) -> Cohort:
    """`ids` replace those in the files, and `record` has what is known of the files.

    Unless `pooled`, subjects keep their own units and epochs, and the cohort is only fit for inspection.
    """
    subjects = summary.subjects
    everyone = summary.facts.with_columns(
        id=pl.Series([subject.id for subject in subjects] if ids is None else ids, dtype=pl.String),
        source_id=pl.Series([subject.id for subject in subjects], dtype=pl.String),
        source=pl.Series([subject.origin.source for subject in subjects], dtype=pl.String),
        format=pl.Series([subject.origin.format for subject in subjects], dtype=pl.String),
        period=pl.Series([subject.visit or subject.period for subject in subjects], dtype=pl.String),
        is_glucose=pl.Series([subject.origin.is_glucose for subject in subjects], dtype=pl.Boolean),
    )
    everyone = everyone.with_columns(is_lost=pl.col("n").sum().over("id") == 0)
    _refuse_problems(everyone)
    if (tally := summary.tally) is None:
        sources = f" in {some(record.sources, 3)}" if record.sources else ""
        if reasons := notices.losses_of(everyone):
            raise CutwiseError(
                f"There are no readings left{sources}. Left out, in rows: {reasons}. "
                "Check --value, or relax the rules that leave readings out."
            )
        raise CutwiseError(f"There are no readings{sources}. Give at least one row with a number.")
    said = [*record.notices, *notices.about_files(subjects, everyone, rules), *notices.about_losses(everyone)]
    given = canonical_unit(rules.unit, of_glucose=everyone["is_glucose"].all())
    facts = pooling.own_units(everyone.filter(pl.col("n") > 0), given, said)
    said += suspected_codes(tally, facts["unit"].to_list(), {subject.origin.signal for subject in subjects})
    said += notices.about_readings(facts, rules)
    said += notices.about_overlaps(everyone["id"].to_list(), summary.digests)
    try:
        refuse_several_signals(subject.origin for subject in subjects)
        unit, epoch = pooling.common_unit(facts), pooling.common_epoch(facts)
    except CutwiseError as error:
        if pooled:
            raise
        said.append(f"These subjects cannot be analysed together as they are. {error}")
        unit, epoch = facts["unit"][0] if facts["unit"].n_unique() == 1 else None, None
    if unit is not None and facts["unit"].n_unique() > 1:
        is_mmol = facts["unit"] == MMOL_L
        said.append(
            f"{is_mmol.sum():,} subject(s) are in mmol/L and {(~is_mmol).sum():,} in mg/dL, so all readings "
            f"are brought to whole mg/dL{'' if pooled else ' for analysis'}."
        )
        if pooled:
            tally, facts = (
                pooling.in_whole_mg_dl(tally, is_mmol.to_numpy()),
                facts.with_columns(unit=pl.lit(unit)),
            )
        else:
            unit = None
    for notice in said:
        notify(notice)
    record = replace(
        record,
        details=facts.select(*_DETAILS, *["n"] * rules.time_weighted).with_columns(
            pl.col("first", "last").cast(pl.Int64)
        ),
        omissions=(*_omissions(everyone), *record.omissions),
        notices=tuple(said),
    )
    return with_design(Cohort(tuple(facts["id"].to_list()), unit, epoch, tally, record), facts, rules)


def _refuse_problems(everyone: pl.DataFrame) -> None:
    if "problem" not in everyone.columns:
        return
    troubled = everyone.filter((pl.col("problem") != "") & (pl.col("id") != ""))
    lines = []
    for problem, sources, ids in troubled.group_by("problem", maintain_order=True).agg("source", "id").rows():
        files = list(dict.fromkeys(filter(None, sources)))
        lines.append(
            f"{some(files, 3) + ', s' if files else 'S'}ubject {some(list(dict.fromkeys(ids)), 3)}: {problem}"
        )
    if lines:
        raise CutwiseError("\n".join(lines[:20]) + (f"\nand {len(lines) - 20:,} more." * (len(lines) > 20)))


def _omissions(everyone: pl.DataFrame) -> Iterator[Omission]:
    reasons = [name for name in everyone.columns if name.startswith(LEFT_OUT)]
    affected = everyone.filter(pl.any_horizontal("is_lost", *(pl.col(reason) > 0 for reason in reasons)))
    people = affected.group_by("id", "source", maintain_order=True).agg(
        pl.first("is_lost"), *map(pl.sum, reasons)
    )
    lost = set()
    for name, source, is_lost, *counts in people.iter_rows():
        for reason, count in zip(reasons, counts, strict=True):
            if count:
                yield Omission(name or None, source, reason.removeprefix(LEFT_OUT), count)
        if name and is_lost and name not in lost:
            lost.add(name)
            yield Omission(name, source, NO_READINGS, 0)
