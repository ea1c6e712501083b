"""A real Dask scheduler and two worker processes, which these tests start on loopback."""

import json
import logging
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client

import cutwise as cw
from cutwise.cli import cluster
from tests.cohorts import glucose_like, write_long_table
from tests.support import run

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def started(*arguments, **streams):
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], text=True, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition):
    for _ in range(12_000):
        if found := condition():
            return found
        time.sleep(0.01)
    pytest.fail("waited in vain")


@pytest.fixture
def dask(tmp_path):
    """A client, the scheduler's process, and the workers' processes by name."""
    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            started("dask", "scheduler", "--port", 0, "--scheduler-file", file, *ON_LOOPBACK)
        )
        client = stack.enter_context(Client(scheduler_file=str(file), timeout=120, set_as_default=False))
        options = (client.scheduler.address, "--no-nanny", "--nthreads", 1, *ON_LOOPBACK)
        workers = {
            name: stack.enter_context(started("dask", "worker", *options, "--name", name)) for name in "ab"
        }
        client.wait_for_workers(2, timeout=120)
        yield client, scheduler, workers


def command_on(client, *arguments):
    address = ("--scheduler", client.scheduler.address)
    return started("cutwise", *arguments, *address, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def busy_worker(client):
    names = {address: worker["name"] for address, worker in client.scheduler_info()["workers"].items()}
    return names[until(lambda: [address for address, tasks in client.processing().items() if tasks])[0]]


def test_a_cluster_gives_the_result_of_one_process_even_if_a_worker_is_killed(dask, tmp_path):
    client, _, workers = dask
    samples = glucose_like(4500, readings=30)
    (tmp_path / "parts").mkdir()
    for at, sample in enumerate(samples[:40]):
        rows = (
            f"2024-01-01 {minute // 12:02}:{minute % 12 * 5:02}:00,{v:g}\n" for minute, v in enumerate(sample)
        )
        (tmp_path / "parts" / f"p{at}.csv").write_text("timestamp,glucose_value_mg_dl\n" + "".join(rows))
    table = write_long_table(tmp_path / "readings.csv", samples)
    for arguments in (
        ("fit", table, "-k", 4),
        ("fit", table, "-k", 2, "--loss", "L2", "--grid", 20),
        ("bootstrap", tmp_path / "parts", "-k", 2, "--resamples", 600),
    ):
        shared_out = run(*arguments, "--json", "--scheduler", client.scheduler.address)
        assert json.loads(shared_out.stdout) == json.loads(run(*arguments, "--json").stdout)

    cohort = cw.Cohort.from_arrays(samples)
    assert cw.fit(cohort, executor=client.get_executor()) == cw.fit(cohort)

    study = ("reproduce", "--subjects", 20, "--noise", 5, "--replicates", 4, "--methods", "sa,auto")
    study += ("--figures", "none", "--json", "-o")
    with command_on(client, *study, tmp_path / "there") as command:
        until(lambda: command.poll() is not None or any((tmp_path / "there").glob("fits/s*.json")))
        assert command.poll() is None, command.communicate()
        workers[busy_worker(client)].kill()
        shown, errors = command.communicate(timeout=300)
    assert command.returncode == 0, errors
    assert len(client.nthreads()) == 1
    assert json.loads(shown) == json.loads(run(*study, tmp_path / "here", "--jobs", 1).stdout)


def test_a_scheduler_that_dies_midway_gives_a_clear_error(dask, tmp_path):
    client, scheduler, _ = dask
    with command_on(client, "reproduce", "--replicates", 2, "-o", tmp_path) as command:
        busy_worker(client)
        scheduler.kill()
        _, errors = command.communicate(timeout=300)
    assert command.returncode == 1
    assert "was lost" in errors
    assert "Traceback" not in errors


def test_no_wait_outlasts_the_scheduler(dask, monkeypatch):
    client, scheduler, _ = dask
    # Now and then, Dask leaves a future unsettled as the scheduler dies. Here it always does.
    monkeypatch.setattr("distributed.cfexecutor._cascade_future", lambda *_: None)

    def work():
        with cluster.connected(client.scheduler.address) as executor:
            future = executor.submit(abs, -1)
            scheduler.kill()
            until(future.done)
            future.result()

    with pytest.raises(cw.CutwiseError, match="was lost"):
        work()


def test_no_log_of_dask_can_print_a_traceback():
    logging.getLogger("tornado.application").setLevel(logging.ERROR)  # As Dask sets it on import.
    cluster._silence_logs()
    for name in ("tornado.application", "distributed.batched", "distributed.client", "asyncio"):
        assert not logging.getLogger(name).isEnabledFor(logging.ERROR)


def test_an_unreachable_scheduler_gives_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        outcome = run("fit", write_long_table(tmp_path / "a.csv", glucose_like(3)), "--scheduler", address)
    assert outcome.exit_code == 1
    assert f"Cannot reach a Dask scheduler at {address}" in outcome.stderr
