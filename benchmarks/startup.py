"""Whole processes, against importing the libraries that a fit needs."""

import statistics
import tempfile

from benchmarks.measuring import duration, header, public_file, row, whole_process


def main():
    fit = ("-m", "cutwise", "fit", public_file("hall2018"))
    commands = {
        '`python -c "import numpy, polars, numba"`': ("-c", "import numpy, polars, numba"),
        "`cutwise --help`": ("-m", "cutwise", "--help"),
        "`cutwise fit` on hall2018": fit,
        "The same with `--loss L2`": (*fit, "--loss", "L2"),
    }
    with tempfile.TemporaryDirectory() as cache:
        first = [whole_process(*command, NUMBA_CACHE_DIR=cache)[0] for command in commands.values()]
        # In turns, so that a slow moment of the machine hits them all.
        rounds = [[whole_process(*c, NUMBA_CACHE_DIR=cache)[0] for c in commands.values()] for _ in range(9)]
    usual = [statistics.median(times) for times in zip(*rounds, strict=True)]
    header("Process", "Time", "Times the import", "First run, with compilation")
    for (name, command), seconds, once in zip(commands.items(), usual, first, strict=True):
        row(name, duration(seconds), f"{seconds / usual[0]:.2f}", duration(once) if "fit" in command else "")
