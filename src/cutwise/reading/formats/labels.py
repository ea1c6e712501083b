"""A column that labels the rows of a table, and how its labels lie in time."""

import re
from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cutwise.reading.clock import MINUTE, NO_TIME
from cutwise.reading.formats.vocabulary import family_of, words
from cutwise.reading.tables.table import Mask, distinct
from cutwise.runtime.phrases import HIDDEN, quoted, some, without_owner
from cutwise.tally import Ints

# Sensors record at least every 15 minutes.
SENSORS_PACE = 16 * MINUTE
PERSONAL = re.compile(r"^((patient|person|subject|participant|first|last|full|family) |sur)name$|birth|^dob$")


def in_order(rows: Ints, owners: NDArray[Any], stamps: Ints | None) -> Ints:
    steps, moments = np.diff(owners[rows]), np.zeros(len(rows)) if stamps is None else stamps[rows]
    if (steps >= 0).all() and ((np.diff(moments) >= 0) | (steps > 0)).all():
        return rows
    return rows[np.lexsort((moments, owners[rows]))]


@dataclass(frozen=True)
class Timeline:
    """The rows that would count, in order of subject and time, and the steps from each to the next."""

    counts: Mask
    ids: pl.Series | None
    stamps: Ints | None

    @cached_property
    def owners(self) -> NDArray[Any]:
        return np.zeros(len(self.counts), dtype=np.int32) if self.ids is None else distinct(self.ids)[1]

    @cached_property
    def rows(self) -> Ints:
        return in_order(np.flatnonzero(self.counts), self.owners, self.stamps)

    @cached_property
    def is_same_subject(self) -> Mask:
        return np.asarray(np.diff(self.owners[self.rows]) == 0)

    @cached_property
    def gaps(self) -> Ints | None:
        if self.stamps is None or (self.stamps[self.rows] == NO_TIME).any():
            return None
        return np.diff(self.stamps[self.rows])

    @cached_property
    def is_early(self) -> Mask:
        """The steps that are shorter than the device's interval."""
        if self.gaps is None or not (is_step := self.is_same_subject & (self.gaps > 0)).any():
            return np.zeros_like(self.is_same_subject)
        usual = np.median(self.gaps[is_step][:10_000])
        return np.asarray(self.is_same_subject & (self.gaps < 0.7 * usual) & (usual <= 4 * SENSORS_PACE))


@dataclass(frozen=True)
class Labels:
    name: str
    texts: list[str]
    # For every row of the table.
    all_codes: NDArray[Any]
    timeline: Timeline

    @cached_property
    def codes(self) -> NDArray[Any]:
        return self.all_codes[self.timeline.rows]

    @cached_property
    def present(self) -> list[str]:
        """The commonest first."""
        counts = np.bincount(self.all_codes[self.timeline.counts], minlength=len(self.texts))
        return [self.texts[code] for code in np.argsort(-counts, kind="stable").tolist() if counts[code]]

    @cached_property
    def is_change(self) -> Mask:
        return np.asarray((np.diff(self.codes) != 0) & self.timeline.is_same_subject)

    @cached_property
    def changes(self) -> int:
        return int(np.count_nonzero(self.is_change))

    @property
    def is_interleaved(self) -> bool:
        return self.changes >= 2 * len(self.present) + int(np.count_nonzero(~self.timeline.is_same_subject))

    @cached_property
    def crowding(self) -> float:
        """The share of rows that come too early, if it is the labels that tell them from the others."""
        if self.changes < 2:
            return 0
        early = int(np.count_nonzero(self.timeline.is_early))
        explained = int(np.count_nonzero(self.timeline.is_early & self.is_change))
        is_shown = explained >= max(2, 0.4 * self.changes) and explained >= 0.9 * early
        return explained / len(self.codes) if is_shown else 0

    def is_a_trace(self, text: str) -> bool:
        """Whether the rows with this label follow one another at a sensor's pace, as no meter's do."""
        has_it, gaps = self.rows_with([text])[self.timeline.rows], self.timeline.gaps
        goes_on = has_it[1:] & has_it[:-1] & self.timeline.is_same_subject
        if gaps is not None:
            goes_on &= gaps <= SENSORS_PACE
        return bool(goes_on.sum() >= max(8, 0.7 * has_it.sum()))

    def rows_with(self, texts: Container[str]) -> Mask:
        return np.asarray(np.array([text in texts for text in self.texts], dtype=bool)[self.all_codes])

    def quoted(self, text: str) -> str:
        is_personal = PERSONAL.search(title := words(self.name)) or (title == "name" and not family_of(text))
        return HIDDEN if is_personal else quoted(text)

    def where(self, text: str, sign: str = "=") -> str:
        shown = without_owner(text)
        is_ambiguous = shown != text and sum(shown.strip("*") in each for each in self.present) > 1
        is_shown = self.quoted(text) == repr(shown) and not is_ambiguous
        return f'--where "{self.name}{sign}{shown if is_shown else "..."}"'

    def describe(self) -> str:
        return f"The column {quoted(self.name)} has {some([self.quoted(text) for text in self.present], 4)}"
