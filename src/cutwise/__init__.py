"""Data-driven thresholds for time-in-range summaries of wearable recordings.

An independent implementation of Park, Kok and Gaynanova, arXiv:2501.11777.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from cutwise._version import __version__
from cutwise.errors import CutwiseError, CutwiseWarning

if TYPE_CHECKING:
    from cutwise.analysis.bootstrap import bootstrap
    from cutwise.analysis.compare import compare
    from cutwise.analysis.joint import joint
    from cutwise.analysis.scree import scree
    from cutwise.analysis.sites import pool, site
    from cutwise.analysis.supervise import supervise
    from cutwise.analysis.time_in_ranges import time_in_ranges
    from cutwise.cohort import Cohort
    from cutwise.fitting import Result, evaluate, fit, load
    from cutwise.reading.files import read
    from cutwise.report.making import report
    from cutwise.simulation.mixtures import simulate

# Imported on first use, so that `cutwise --help` does not wait for NumPy.
_HOMES = {
    "Cohort": "cohort",
    "Result": "fitting",
    "bootstrap": "analysis.bootstrap",
    "compare": "analysis.compare",
    "evaluate": "fitting",
    "fit": "fitting",
    "joint": "analysis.joint",
    "load": "fitting",
    "pool": "analysis.sites",
    "read": "reading.files",
    "report": "report.making",
    "scree": "analysis.scree",
    "simulate": "simulation.mixtures",
    "site": "analysis.sites",
    "supervise": "analysis.supervise",
    "time_in_ranges": "analysis.time_in_ranges",
}

__all__ = [
    "Cohort",
    "CutwiseError",
    "CutwiseWarning",
    "Result",
    "__version__",
    "bootstrap",
    "compare",
    "evaluate",
    "fit",
    "joint",
    "load",
    "pool",
    "read",
    "report",
    "scree",
    "simulate",
    "site",
    "supervise",
    "time_in_ranges",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cutwise' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"cutwise.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__


class _Package(ModuleType):
    def __setattr__(self, name: str, value: Any) -> None:
        # Importing a subpackage sets it as an attribute, which would hide the function of the same name.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
