"""This checkout against an earlier commit, in turns: reading, starting up and whole commands.

It needs the git history. Set CUTWISE_AGAINST for another commit than the first release.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.biobank_data import write_biobank
from benchmarks.measuring import ROOT, duration, header, public_file, row, whole_process
from benchmarks.reading import write_clarity

_TURNS = 7
_READ = """
import sys, timeit, warnings, cutwise
warnings.simplefilter("ignore")
print(min(timeit.repeat(lambda: cutwise.read(sys.argv[1]), "import gc; gc.enable()", repeat=4, number=1)))
"""


def _compare(name, seconds_with, sources):
    for source in sources:
        seconds_with(PYTHONPATH=source)
    times = np.array([[seconds_with(PYTHONPATH=source) for source in sources] for _ in range(_TURNS)])
    ratios = times[:, 1] / times[:, 0]
    spread = f"{ratios.min():.2f} to {ratios.max():.2f}"
    row(name, *map(duration, np.median(times, axis=0)), f"{np.median(ratios):.2f}", spread)


def _reading(path):
    return lambda **environment: float(whole_process("-c", _READ, path, **environment)[2])


def _command(*arguments):
    return lambda **environment: whole_process("-m", "cutwise", *arguments, **environment)[0]


def _cases(scratch):
    hall, weinstock = public_file("hall2018"), public_file("weinstock2016")
    write_clarity(scratch / "clarity", 300)
    compare = ("compare", hall, "--subjects", hall.with_name("subjects.csv"))
    return {
        "`read` of hall2018": _reading(hall),
        "`read` of weinstock2016": _reading(weinstock),
        "`read` of nhanes2005": _reading(public_file("nhanes2005")),
        "`read` of 300 Clarity exports": _reading(scratch / "clarity"),
        "`read` of 3,000 subjects in Parquet": _reading(write_biobank(scratch / "parquet", 3000)),
        "`--help`": _command("--help"),
        "`fit` on hall2018": _command("fit", hall),
        "`fit --loss L2` on hall2018": _command("fit", hall, "--loss", "L2"),
        "`fit` on weinstock2016": _command("fit", weinstock),
        "`fit --loss L2` on weinstock2016": _command("fit", weinstock, "--loss", "L2"),
        "`apply` on weinstock2016": _command("apply", weinstock, "--thresholds", "70,181"),
        "`bootstrap` on weinstock2016": _command("bootstrap", weinstock),
        "`compare` of groups on hall2018": _command(*compare, "--group", "diagnosis"),
        "`compare` of an outcome on hall2018": _command(*compare, "--outcome", "A1C"),
        "`report` on weinstock2016": _command("report", weinstock, "-o", scratch / "report.html"),
    }


def main():
    commit = os.environ.get("CUTWISE_AGAINST", "2d660b8")
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.run(["git", "archive", commit, "src"], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive.stdout, check=True)
        header("Work", commit, "This checkout", "Ratio", f"Range of {_TURNS} turns")
        for name, seconds_with in _cases(Path(scratch)).items():
            _compare(name, seconds_with, (f"{scratch}/src", str(ROOT / "src")))
