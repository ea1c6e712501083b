"""The one error class and the one warning category."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_held: ContextVar[list[str] | None] = ContextVar("held notices", default=None)


class CutwiseError(ValueError):
    """Bad input, or work that cannot be done. The message names the cause and the remedy."""


class CutwiseWarning(UserWarning):
    """A notice: the work went on, but something about it should be known."""


def notify(message: str) -> None:
    """Give a notice, attributed to the caller's own line."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "cutwise":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CutwiseWarning, stacklevel=level)


@contextmanager
def held_notices() -> Iterator[list[str]]:
    """Collect this thread's notices, and do not give them. `catch_warnings` would act on all threads."""
    notices: list[str] = []
    token = _held.set(notices)
    try:
        yield notices
    finally:
        _held.reset(token)
