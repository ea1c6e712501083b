"""A cohort of recordings, and how arrays and frames become one."""

from cutwise.cohort.core import Cohort, record_of, tally_of

__all__ = ["Cohort", "record_of", "tally_of"]
