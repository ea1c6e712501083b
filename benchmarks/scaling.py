"""Time and peak memory as each size grows tenfold, from simulated arrays. Each case has its own process."""

import json
import sys
import tracemalloc
import warnings

import cutwise as cw
from benchmarks.measuring import duration, header, row, simulated_samples, warm, whole_process

USUAL = {"subjects": 200, "readings": 1000, "values": 360, "k": 4}
GROWTH = {
    "subjects": (200, 2000, 20_000),
    "readings": (1000, 10_000, 100_000),
    "values": (100, 1000, 10_000),
    "k": (2, 20),
}


def _measure(loss, subjects, readings, values, k):
    samples = simulated_samples(subjects, readings, values)

    def work():
        return cw.fit(cw.Cohort.from_arrays(samples), k, loss=loss)

    seconds, result = warm(work, 3)
    # Every table is a NumPy array, which this traces. The input and the libraries do not count.
    tracemalloc.start()
    work()
    return seconds, tracemalloc.get_traced_memory()[1], result.optimal


def main():
    header("What grows", "To", "L1 time", "L1 memory", "L1 proved", "L2 time", "L2 memory")
    for name, sizes in GROWTH.items():
        for size in sizes:
            cells = []
            for loss in ("L1", "L2"):
                case = json.dumps(USUAL | {name: size, "loss": loss})
                seconds, peak, optimal = json.loads(whole_process("-m", "benchmarks.scaling", case)[2])
                cells += [duration(seconds), f"{peak / 1e6:.0f} MB", "yes" if optimal else "no"]
            row(name.replace("values", "candidates"), f"{size:,}", *cells[:-1])


if __name__ == "__main__":
    warnings.simplefilter("ignore", cw.CutwiseWarning)
    print(json.dumps(_measure(**json.loads(sys.argv[1]))))
