"""Bring subjects to one unit and one epoch, or say why that cannot be done."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.rows import Mask
from cutwise.runtime.phrases import some
from cutwise.signals.units import GLUCOSE_UNITS, MG_DL, MG_DL_PER_MMOL_L, MMOL_L
from cutwise.tally import Tally


def ids_where(facts: pl.DataFrame, condition: pl.Expr | pl.Series) -> list[str]:
    return facts.filter(condition)["id"].unique(maintain_order=True).to_list()


def own_units(facts: pl.DataFrame, given: str | None, notices: list[str]) -> pl.DataFrame:
    """The facts with each subject's unit settled: from the file, else from the values, unless it is given."""
    unit, looks, is_glucose = facts["unit"], facts["looks_like"], facts["is_glucose"]
    is_guessed = is_glucose & ~facts["is_stated"]
    if given is None:
        _refuse_mixed(facts.filter(is_guessed))
        is_unknown = is_guessed & unit.is_null()
        known = unit.filter(is_glucose).drop_nulls().unique()
        if len(known) == 1 and 0 < is_unknown.sum() < len(facts) / 2:
            unit = pl.select(pl.when(is_unknown).then(pl.lit(known[0])).otherwise(unit)).to_series()
        if is_unknown.any():
            notices.append(
                f"The values of {some(ids_where(facts, is_unknown))} look like neither mg/dL nor mmol/L. "
                "Check them, and state the unit with --unit."
            )
    elif unit.n_unique() == 1 and unit[0] != given:
        # Among files in several units, the given one is only for those that state none.
        notices.append(f"The data say {unit[0]}, and --unit {given} overrides that. It converts nothing.")
        unit = pl.repeat(given, len(facts), eager=True)
        facts = facts.with_columns(at_low_limit=None, at_high_limit=None, implausible=0)
    if (differs := (unit.is_in(GLUCOSE_UNITS) & (looks != unit)).fill_null(False)).any():
        notices.append(
            f"The values of {some(ids_where(facts, differs))} look like {looks.filter(differs)[0]} but are "
            f"taken to be in {unit.filter(differs)[0]}. Check them, or state the unit with --unit."
        )
    return facts.with_columns(unit=unit, source_unit=unit)


def _refuse_mixed(guessed: pl.DataFrame) -> None:
    remedy = (
        "Convert them to one unit, or add a column named unit that says which each row has. "
        "If they are all in one unit, state it with --unit."
    )
    if mixed := ids_where(guessed, guessed["is_mixed"]):
        raise CutwiseError(
            f"Mixed units{_within(guessed.filter('is_mixed'))}: the readings of {some(mixed)} look partly "
            f"like mg/dL and partly like mmol/L. {remedy}"
        )
    low, high = (ids_where(guessed, guessed["unit"] == unit) for unit in (MMOL_L, MG_DL))
    if low and high:
        raise CutwiseError(
            f"Mixed units{_within(guessed)}: the readings of {some(low, 10)} look like mmol/L, and those of "
            f"{some(high, 10)} like mg/dL, and the data state no unit. {remedy}"
        )


def _within(facts: pl.DataFrame) -> str:
    sources = facts["source"].drop_nulls().unique(maintain_order=True).to_list()
    return f" in {some(sources, 3)}" if sources else ""


def common_unit(facts: pl.DataFrame) -> str | None:
    """The unit that all subjects have, or can be brought to."""
    units: list[str | None] = facts["unit"].unique(maintain_order=True).to_list()
    if len(units) == 1:
        return units[0]
    if set(units) == set(GLUCOSE_UNITS):
        return MG_DL
    kinds = [f"{unit or 'no stated unit'} ({_examples(facts, 'unit', unit)})" for unit in units]
    remedy = "State the missing unit with --unit, or read" if None in units else "Read"
    raise CutwiseError(f"The readings are of different kinds: {some(kinds)}. {remedy} one kind at a time.")


def common_epoch(facts: pl.DataFrame) -> float | None:
    epochs: Sequence[float] = facts["epoch_seconds"].drop_nulls().unique().sort().to_list()
    if len(epochs) > 1:
        kinds = [f"{epoch:g} s ({_examples(facts, 'epoch_seconds', epoch)})" for epoch in epochs]
        shared = np.lcm.reduce([60_000, *(round(epoch * 1000) for epoch in epochs[:5])]) / 1000
        raise CutwiseError(
            f"The counts have different epochs, so they are not comparable: {some(kinds)}. "
            f"Sum them to one epoch, such as with --epoch {shared:g}."
        )
    return epochs[0] if epochs else None


def _examples(facts: pl.DataFrame, column: str, value: object) -> str:
    return some(ids_where(facts, facts[column].eq_missing(value)), 2)


def in_whole_mg_dl(tally: Tally, is_mmol: Mask) -> Tally:
    owners = np.repeat(np.arange(len(tally)), np.diff(tally.offsets))
    values = tally.support[tally.codes] * np.where(is_mmol, MG_DL_PER_MMOL_L, 1)[owners]
    return Tally.from_counts(owners, np.floor(values + 0.5), tally.counts())
