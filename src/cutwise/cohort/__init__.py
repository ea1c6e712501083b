"""A cohort of recordings, and how arrays and frames become one."""

from cutwise.cohort.core import Cohort, design_of, designed, owners_of, record_of, taken, tally_of

__all__ = ["Cohort", "design_of", "designed", "owners_of", "record_of", "taken", "tally_of"]
