"""Thresholds for two signals at once, and the time in each cell of their grid."""

from cutwise.analysis.joint.fitting import joint
from cutwise.analysis.joint.grid import Joint

__all__ = ["Joint", "joint"]
