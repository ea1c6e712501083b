"""Steps that judge a reading by itself, or by a flag."""

from dataclasses import replace

import numpy as np

from cutwise.reading.cleaning.epochs import in_units
from cutwise.reading.options import Rules
from cutwise.reading.rows import FLAGGED, Rows
from cutwise.signals.devices import SATURATED
from cutwise.signals.units import COUNTS, VECTOR_COUNTS


def drop_flagged(rows: Rows, rules: Rules) -> Rows:
    if not rules.drop_flagged:
        return rows
    rows = rows.refusing(
        rows.each(lambda subject: not subject.origin.has_flags),
        "--drop-flagged needs a column PAXSTAT or PAXCAL. Add one, or leave out the flag.",
    )
    is_flagged = rows.noted.get(FLAGGED, np.zeros(len(rows.subjects))) > 0
    return rows.without(rows.spread(is_flagged), "subject flagged by PAXSTAT or PAXCAL")


def drop_saturated(rows: Rows, rules: Rules) -> Rows:
    if not rules.drop_saturated:
        return rows
    rows = rows.refusing(
        ~in_units(rows, rules, COUNTS, VECTOR_COUNTS),
        "--drop-saturated is for activity counts. If these are, add --unit counts.",
    )
    return rows.without(rows.values >= SATURATED, "saturated count")


def round_values(rows: Rows, rules: Rules) -> Rows:
    step = rules.round_to
    return rows if step is None else replace(rows, values=np.floor(rows.values / step + (0.5 + 1e-9)) * step)
