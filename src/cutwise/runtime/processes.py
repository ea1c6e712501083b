"""Worker processes, for work that is mostly Python and so gains nothing from threads."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from cutwise.errors import CutwiseError
from cutwise.runtime import parallel


class _Pool(ProcessPoolExecutor):
    """Its work is ended by ending its workers, at which Python 3.11 trips over any cancelled future."""

    def submit(self, *args: Any, **kwargs: Any) -> Future[Any]:
        with _deaf_children():
            future = super().submit(*args, **kwargs)
        future.cancel = lambda: False  # type: ignore[method-assign]
        return future


@contextmanager
def for_python_work(pieces: int) -> Iterator[None]:
    """Send work to a process per core, unless an executor is in force or one process will do."""
    count = min(parallel.thread_count(), pieces)
    if count < 2 or parallel.current_executor() is not None:
        yield
        return
    others = set(multiprocessing.active_children())
    # Forking a process that has threads is not safe.
    pool = _Pool(count, multiprocessing.get_context("spawn"), _serve_parent)
    try:
        with parallel.using(pool):
            yield
    except BrokenExecutor:
        raise CutwiseError(
            "A worker process was killed, perhaps for lack of memory. Run again with fewer --jobs."
        ) from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown()


@contextmanager
def _deaf_children() -> Iterator[None]:
    """A worker that starts in this block does not hear Ctrl-C, even before it can choose to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def end_with_parent() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
