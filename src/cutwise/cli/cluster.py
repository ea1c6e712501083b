"""A Dask cluster as an executor, for --scheduler. This is the only use of a network."""

import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any, ParamSpec, TypeVar

from cutwise._version import __version__
from cutwise.errors import CutwiseError
from cutwise.runtime import progress

Parameters = ParamSpec("Parameters")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 120
_WATCH_SECONDS = 0.2
_LOGGERS = ("distributed", "tornado", "asyncio", "concurrent")


@contextmanager
def connected(address: str) -> Iterator[Executor]:
    client = _client(address)
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        _check_workers(client, address)
        with warnings.catch_warnings():
            # Pieces carry their own data by design.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield _Cluster(client)
    except KilledWorker:
        raise CutwiseError(
            f"Workers of {address} died on the same piece of work again and again, perhaps for lack of "
            "memory. Give each worker more memory or fewer threads."
        ) from None
    except (CancelledError, CommClosedError):
        raise _lost(address) from None
    except Exception:
        if client.status != "running":
            raise _lost(address) from None
        raise
    finally:
        client.close()


def _client(address: str) -> Any:
    if not address.strip():
        raise CutwiseError("--scheduler needs an address, such as tcp://10.0.0.5:8786.")
    try:
        from distributed import Client
    except ImportError:
        raise CutwiseError("--scheduler needs Dask. Install cutwise with its extra: cutwise[dask].") from None
    _silence_logs()
    try:
        with progress.task("Connecting to the scheduler"):
            return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise CutwiseError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check that `dask scheduler` runs there "
            "and that the address is the one it prints, or drop --scheduler to work on this machine."
        ) from None


def _silence_logs() -> None:
    """They would repeat, with tracebacks, what the errors here say."""
    # Dask gives some loggers a level of their own, so their parents' is not enough.
    for name in (*_LOGGERS, *logging.root.manager.loggerDict):
        if name.split(".")[0] in _LOGGERS:
            logging.getLogger(name).setLevel(logging.CRITICAL)


def _check_workers(client: Any, address: str) -> None:
    try:
        with progress.task("Waiting for a worker"):
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        raise CutwiseError(
            f"No worker joined {address} in {_FIRST_WORKER_SECONDS} s. "
            f"Start some with `dask worker {address}`."
        ) from None
    try:
        client.run_on_scheduler(_check_version, __version__)
        client.run(_check_version, __version__)
    except ImportError:
        raise CutwiseError(
            f"The scheduler or a worker of {address} lacks cutwise. Install version {__version__} on all."
        ) from None


def _lost(address: str) -> CutwiseError:
    return CutwiseError(
        f"The connection to {address} was lost. Start the scheduler, and run the command again."
    )


class _Cluster(Executor):
    """Sends each call as bytes, which a worker opens only if it has the same version of cutwise."""

    def __init__(self, client: Any) -> None:
        self._client, self._inner = client, client.get_executor(pure=False)
        self._pending: set[Future[Any]] = set()
        threading.Thread(target=self._watch, name="cutwise-cluster", daemon=True).start()

    def submit(
        self, fn: Callable[Parameters, Outcome], /, *args: Parameters.args, **kwargs: Parameters.kwargs
    ) -> Future[Outcome]:
        call = pickle.dumps((fn, args, kwargs))
        future: Future[Outcome] = self._inner.submit(_cutwise_piece, __version__, call)
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    def _watch(self) -> None:
        """Fail what is pending when the scheduler goes: Dask may leave it unsettled for ever."""
        is_closed = False
        while not is_closed:
            is_closed = self._client.status == "closed"
            time.sleep(_WATCH_SECONDS)
            for future in self._pending.copy() if self._client.status != "running" else ():
                with suppress(InvalidStateError):
                    future.set_exception(CancelledError())


def _cutwise_piece(version: str, call: bytes) -> Any:
    _check_version(version)  # A worker may have joined since the start.
    function, args, kwargs = pickle.loads(call)
    return function(*args, **kwargs)


def _check_version(version: str) -> None:
    if version != __version__:
        raise CutwiseError(
            f"The cluster has cutwise {__version__}, and this machine {version}. Install the same on all."
        )
