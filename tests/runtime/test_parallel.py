import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import cutwise as cw
from cutwise.runtime import parallel
from tests.cohorts import glucose_like, write_long_table


def answers(**how):
    """Every kind of work that is shared out."""
    small, large = (cw.Cohort.from_arrays(glucose_like(n, readings=40)) for n in (100, 4500))
    resampled = (cw.bootstrap(small, k=2, loss=loss, resamples=300, grid=20, **how) for loss in ("L1", "L2"))
    return [
        *(cw.fit(each, 3, loss=loss, grid=20, **how) for each in (small, large) for loss in ("L1", "L2")),
        cw.fit(small, 3, loss="L2", method="sa", grid=20, candidates=range(50, 250, 8), **how),
        *((found.samples.tolist(), found.left_out_loss) for found in resampled),
    ]


@pytest.fixture(scope="module")
def on_one_thread():
    return answers(jobs=1)


@pytest.mark.parametrize("cores", [2, 5])
def test_the_number_of_threads_changes_no_bit(on_one_thread, monkeypatch, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)
    assert answers() == on_one_thread


def test_any_executor_changes_no_bit(on_one_thread):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert answers(executor=processes) == on_one_thread


def test_outcomes_keep_the_order_of_the_pieces():
    second_done = threading.Event()

    def work(piece):
        second_done.set() if piece else second_done.wait(30)
        return piece, threading.current_thread().name.startswith("users")

    with ThreadPoolExecutor(2, "users") as executor, parallel.using(executor):
        assert list(parallel.distribute(work, [0, 1])) == [(0, True), (1, True)]


def test_an_interruption_stops_the_other_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(2), raising=False)
    started, stopped = threading.Event(), threading.Event()

    def work(piece):
        if piece == 0:
            started.wait(30)
            raise KeyboardInterrupt
        started.set()
        try:
            for _ in range(3000):
                parallel.checkpoint()
                stopped.wait(0.01)
        except BaseException:
            stopped.set()
            raise

    with pytest.raises(KeyboardInterrupt):
        list(parallel.on_threads(work, [0, 1]))
    assert stopped.wait(30)


def in_new_python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


FORKING = """
import multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor
import cutwise as cw

alone = cw.read(sys.argv[1])
with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor:
    print(all(cw.read(sys.argv[1], executor=executor).inspect().equals(alone.inspect()) for _ in range(2)))
"""


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_an_executor_that_forks_does_not_hang(tmp_path):
    outcome = in_new_python(FORKING, write_long_table(tmp_path / "a.csv", glucose_like(5)))
    assert outcome.stdout == "True\n", outcome.stderr
    assert outcome.stderr.count("runs on threads instead") == 1


NEVER_DONE = """
import signal, threading
from concurrent.futures import Executor, Future
signal.signal(signal.SIGINT, signal.default_int_handler)
import polars
from cutwise.runtime import parallel

class Silent(Executor):
    def submit(self, *_):
        threading.Timer(0.3, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
        return Future()

try:
    with parallel.using(Silent()):
        list(parallel.distribute(abs, [1]))
except KeyboardInterrupt:
    print("heard")
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_is_heard_while_waiting_for_an_executor():
    assert in_new_python(NEVER_DONE).stdout == "heard\n"


def test_a_time_out_in_the_work_is_not_taken_for_the_wait():
    def work(_):
        raise TimeoutError("of the work")

    with (
        ThreadPoolExecutor(1) as executor,
        parallel.using(executor),
        pytest.raises(TimeoutError, match="work"),
    ):
        list(parallel.distribute(work, [0]))


INTERRUPTED_AS_A_THREAD_STARTS = """
import os, threading
from cutwise.runtime import parallel
os.sched_getaffinity = lambda _: range(2)
start = threading.Thread.start

def interrupted(thread):
    threading.Thread.start = start
    start(thread)
    raise KeyboardInterrupt

threading.Thread.start = interrupted
try:
    list(parallel.on_threads(abs, [-1, -2]))
except KeyboardInterrupt:
    print("heard")
"""


@pytest.mark.parametrize("more", ["", "assert list(parallel.on_threads(abs, [-1, -2])) == [1, 2]"])
def test_python_ends_after_ctrl_c_while_a_thread_starts(more):
    outcome = in_new_python(INTERRUPTED_AS_A_THREAD_STARTS + more)
    assert (outcome.returncode, outcome.stdout) == (0, "heard\n")
