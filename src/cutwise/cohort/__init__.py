"""Subjects' counts, and the account of how they were read. It knows no file."""

from cutwise.cohort.core import Cohort, record_of, tally_of

__all__ = ["Cohort", "record_of", "tally_of"]
