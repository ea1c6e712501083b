"""The one seam through which work is shared out: to threads, or to a user's executor.

Pieces are cut by the size of the problem and combined in order, so no answer depends on who ran them.
"""

import os
import threading
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, Generic, TypeVar

from cutwise.errors import CutwiseError, notify

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

# Enough to keep a cluster busy, while pieces are still made and sent lazily.
_PENDING_ON_EXECUTOR = 256
_WAIT_SECONDS = 0.1

_executor: ContextVar[Executor | None] = ContextVar("executor", default=None)
_jobs: ContextVar[int | None] = ContextVar("jobs", default=None)
_worker = threading.local()
_forking: dict[int, bool] = {}
# The limit is the whole process's, so the first thread in sets it and the last one out lifts it.
_blas_lock, _blas_limit, _blas_users = threading.Lock(), ExitStack(), 0


class _Sealed(Generic[Piece]):
    """Makes an executor pickle its content. Dask sends bare containers its own way, which changes types."""

    def __init__(self, content: Piece) -> None:
        self.content = content


class _Abandoned(BaseException):
    """Ends a piece whose outcome nobody waits for any more."""


class _Threads(ThreadPoolExecutor):
    def submit(self, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            return super().submit(*args, **kwargs)
        except KeyboardInterrupt:
            # A thread that was just starting is on no list, and Python would wait for it for ever on leaving.
            _pool.cache_clear()
            self.shutdown(wait=False)
            raise


@contextmanager
def using(executor: Executor | None = None, jobs: int | None = None) -> Iterator[None]:
    """Send work to `executor` and use at most `jobs` threads. None keeps what is in force."""
    if jobs is not None and (isinstance(jobs, bool) or not hasattr(jobs, "__index__") or jobs < 1):
        raise CutwiseError(f"jobs must be a whole number of 1 or more, not {jobs!r}.")
    if executor is not None and not hasattr(executor, "submit"):
        raise CutwiseError(
            "executor must be a concurrent.futures.Executor; for Dask, pass client.get_executor()."
        )
    executor_token = _executor.set(_executor.get() if executor is None else executor)
    jobs_token = _jobs.set(jobs or _jobs.get())
    try:
        yield
    finally:
        _executor.reset(executor_token)
        _jobs.reset(jobs_token)


def current_executor() -> Executor | None:
    return _executor.get()


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(_jobs.get() or cores, cores)


def checkpoint() -> None:
    """Call between slices of long work, so that Ctrl-C also stops the threads."""
    abandoned = getattr(_worker, "abandoned", None)
    if abandoned is not None and abandoned.is_set():
        raise _Abandoned


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep matrix products on their caller's thread, since pieces of work have the other cores."""
    global _blas_users
    from threadpoolctl import threadpool_limits

    with _blas_lock:
        if not _blas_users:
            _blas_limit.enter_context(threadpool_limits(1, "blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limit.close()


def distribute(work: Callable[[Piece], Outcome], pieces: Iterable[Piece]) -> Iterator[Outcome]:
    """`work` of each piece, in order, from the executor in force or else from threads.

    `work` and the pieces must pickle. Notices given inside `work` may be lost: return them instead.
    """
    executor = _executor.get()
    if executor is None or _forks(executor):
        return on_threads(work, pieces)
    sealed = _in_order(executor, partial(_on_sealed, work), map(_Sealed, pieces), _PENDING_ON_EXECUTOR)
    return (outcome.content for outcome in sealed)


def on_threads(work: Callable[[Piece], Outcome], pieces: Iterable[Piece]) -> Iterator[Outcome]:
    """Like `distribute`, but always in this process. It pays for work that releases the GIL."""
    count = thread_count()
    if count == 1 or (isinstance(pieces, list | tuple | range) and len(pieces) < 2):
        for piece in pieces:
            checkpoint()
            yield work(piece)
        return
    abandoned = threading.Event()

    def run(piece: Piece) -> Outcome:
        _worker.abandoned = abandoned
        return _alone(work, piece)

    pool = _pool(count, os.getpid())
    try:
        if isinstance(pieces, list | tuple | range) and len(pieces) <= count:
            # Taking a piece here saves waking a thread, which is much of the time of short work.
            others = [pool.submit(run, piece) for piece in pieces[1:]]
            yield _alone(work, pieces[0])
            yield from map(_outcome, others)
        else:
            yield from _in_order(pool, run, pieces, 2 * count)
    finally:
        abandoned.set()


def _forks(executor: Executor) -> bool:
    """Whether its workers are forked from this process. They would wait for ever for Polars's threads."""
    if isinstance(executor, ThreadPoolExecutor):
        return False
    if (forks := _forking.get(id(executor))) is None:
        forks = bool(_outcome(executor.submit(_is_forked_from, os.getpid())))
        with suppress(TypeError):  # One that takes no weak reference is asked each time.
            weakref.finalize(executor, _forking.pop, id(executor), None)
            _forking[id(executor)] = forks
        if forks:
            notify(
                "The executor's processes are forked, and could hang, so the work runs on threads instead. "
                'The answer is the same. To use processes, give it multiprocessing.get_context("spawn").'
            )
    return forks


def _is_forked_from(process: int) -> bool:
    import multiprocessing

    return os.getppid() == process and multiprocessing.get_start_method(allow_none=True) == "fork"


def _outcome(future: Future[Outcome]) -> Outcome:
    # Once Polars is imported, Ctrl-C does not end a wait that has no time-out.
    while not future.done():
        with suppress(TimeoutError):
            future.exception(_WAIT_SECONDS)
    return future.result()


@cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool but not its threads.
    return _Threads(count, thread_name_prefix="cutwise")


def _on_sealed(work: Callable[[Piece], Outcome], piece: _Sealed[Piece]) -> _Sealed[Outcome]:
    return _Sealed(_alone(work, piece.content))


def _alone(work: Callable[[Piece], Outcome], piece: Piece) -> Outcome:
    """Run one piece on one thread: its siblings have the other cores."""
    executor_token, jobs_token = _executor.set(None), _jobs.set(1)
    try:
        return work(piece)
    finally:
        _executor.reset(executor_token)
        _jobs.reset(jobs_token)


def _in_order(
    executor: Executor, work: Callable[[Piece], Outcome], pieces: Iterable[Piece], most_pending: int
) -> Generator[Outcome, None, None]:
    pending: deque[Future[Outcome]] = deque()
    try:
        for piece in pieces:
            pending.append(executor.submit(work, piece))
            while pending and (len(pending) >= most_pending or pending[0].done()):
                yield _outcome(pending.popleft())
        while pending:
            yield _outcome(pending.popleft())
    finally:
        for future in pending:
            future.cancel()
