"""Thresholds chosen for an outcome, with a test and intervals that allow for the choice."""

from cutwise.analysis.supervise.analysis import supervise, supervise_study
from cutwise.analysis.supervise.supervision import Supervision

__all__ = ["Supervision", "supervise", "supervise_study"]
