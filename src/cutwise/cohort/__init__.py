"""A cohort of recordings, and how arrays and frames become one."""

from cutwise.cohort.core import Cohort

__all__ = ["Cohort"]
