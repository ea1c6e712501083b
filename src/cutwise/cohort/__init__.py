"""Subjects' counts, and the account of how they were read. It knows no file."""

from cutwise.cohort.core import Cohort, design_of, designed, owners_of, record_of, taken, tally_of

__all__ = ["Cohort", "design_of", "designed", "owners_of", "record_of", "taken", "tally_of"]
