"""Record in the cohort how it was cut: its window, its wear rule and its periods, in their order."""

from dataclasses import replace

import numpy as np
import polars as pl

from cutwise.cohort import Cohort
from cutwise.cohort.core import designed, owners_of, taken
from cutwise.cohort.design import Design
from cutwise.errors import CutwiseError
from cutwise.reading.cleaning.wear import in_words
from cutwise.reading.options import CALENDAR_PERIODS, Rules


def with_design(cohort: Cohort, facts: pl.DataFrame, rules: Rules) -> Cohort:
    """`facts` has a row for each of the cohort's distributions."""
    design = Design(
        hours=rules.hours,
        by=rules.by_column or rules.by,
        time_weighted=rules.time_weighted,
        wear=in_words(rules),
        minutes=facts["minutes"].to_numpy(),
        readings=facts["n"].to_numpy() if rules.time_weighted else None,
    )
    if rules.by is None:
        return designed(cohort, design)
    order, periods = _in_order(facts, rules), facts["period"].to_list()
    cohort = designed(cohort, replace(design, periods=tuple(periods), period_order=order))
    if facts.select("id", "period").is_duplicated().any():
        raise CutwiseError("Two recordings have the same id and period. Check --by and --same-id.")
    rank = {period: place for place, period in enumerate(order)}
    return taken(cohort, np.lexsort((np.array([rank[period] for period in periods]), owners_of(cohort))))


def _in_order(facts: pl.DataFrame, rules: Rules) -> tuple[str, ...]:
    """By number, or else in the order in which most subjects went through them."""
    periods = facts["period"].unique(maintain_order=True)
    if not (numbers := periods.cast(pl.Float64, strict=False)).null_count():
        return tuple(periods.gather(numbers.arg_sort()))
    if rules.by in CALENDAR_PERIODS:
        return tuple(periods.sort())
    turn = pl.col("first").rank() - (pl.col("first").count() + 1) / 2
    turns = facts.select("period", turn=turn.over("id")).group_by("period", maintain_order=True).mean()
    return tuple(turns.fill_null(0).sort("turn", maintain_order=True)["period"])
