"""Run the named benchmarks, or all but the long simulations."""

import os
import platform
import sys
import warnings
from importlib import import_module
from importlib.metadata import version

from benchmarks.measuring import MissingData
from cutwise import CutwiseWarning

USUAL = (
    "ratios",
    "startup",
    "methods",
    "blocks",
    "kernels",
    "scaling",
    "reading",
    "packing",
    "comparing",
    "biobank",
)
LONG = ("coverage", "supervise", "proofs", "release")

if __name__ == "__main__":
    names = sys.argv[1:] or USUAL
    if unknown := set(names) - {*USUAL, *LONG}:
        sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(USUAL + LONG)}.")
    warnings.simplefilter("ignore", CutwiseWarning)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scipy", "polars"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {libraries}")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        try:
            import_module(f"benchmarks.{name}").main()
        except MissingData as missing:
            print(f"Skipped: it needs {missing}, public data that is not part of this repository.")
