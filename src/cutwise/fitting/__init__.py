"""Fit and score thresholds, and keep the result."""

from cutwise.fitting.evaluation import evaluate
from cutwise.fitting.optimisation import fit
from cutwise.fitting.result import Result, load

__all__ = ["Result", "evaluate", "fit", "load"]
