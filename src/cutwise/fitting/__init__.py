"""Fit and score thresholds, and keep the result."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cutwise.fitting.result import Result, load

if TYPE_CHECKING:
    from cutwise.fitting.evaluation import evaluate
    from cutwise.fitting.optimisation import fit

__all__ = ["Result", "evaluate", "fit", "load"]

# These import Numba, which applying thresholds does not need.
_HOMES = {"evaluate": "evaluation", "fit": "optimisation"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
