"""Whole processes, against importing the libraries that a fit needs."""

import statistics
import tempfile

from benchmarks.measuring import duration, header, public_file, row, whole_process


def _with_no_kernels(command):
    with tempfile.TemporaryDirectory() as cache:
        return whole_process(*command, NUMBA_CACHE_DIR=cache)[0]


def main():
    fit = ("-m", "cutwise", "fit", public_file("hall2018"))
    commands = {
        '`python -c "import numpy, polars, numba"`': ("-c", "import numpy, polars, numba"),
        "`cutwise --help`": ("-m", "cutwise", "--help"),
        "`cutwise fit` on hall2018": fit,
        "The same with `--loss L2`": (*fit, "--loss", "L2"),
    }
    for command in commands.values():
        whole_process(*command)
    # In turns, so that a slow moment of the machine hits them all.
    rounds = [[whole_process(*command)[0] for command in commands.values()] for _ in range(9)]
    usual = [statistics.median(times) for times in zip(*rounds, strict=True)]
    header("Process", "Time", "Times the import", "First run, with compilation")
    for (name, command), seconds in zip(commands.items(), usual, strict=True):
        first = duration(_with_no_kernels(command)) if "fit" in command else ""
        row(name, duration(seconds), f"{seconds / usual[0]:.2f}", first)
