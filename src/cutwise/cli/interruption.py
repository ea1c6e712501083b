"""Ctrl-C ends the command quietly, whatever it interrupts."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.02

_was_pressed = False


def listen() -> None:
    # A job in the background inherits the wish to ignore Ctrl-C.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
        sys.unraisablehook = _on_unraisable


@contextmanager
def undisguised() -> Iterator[None]:
    """Libraries turn an interruption into errors of their own, such as a failed import or a failed query."""
    try:
        yield
    except SystemExit:
        raise
    except BaseException:
        if _was_pressed:
            raise KeyboardInterrupt from None
        raise


def _interrupt(_: int, frame: FrameType | None) -> None:
    global _was_pressed
    _was_pressed = True
    raise KeyboardInterrupt


def _on_unraisable(failure: Any) -> None:
    """In a finaliser or a callback from C, Python would print the interruption and go on."""
    if not isinstance(failure.exc_value, KeyboardInterrupt):
        sys.__unraisablehook__(failure)
        return
    import _thread
    import threading

    again = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main)
    again.daemon = True
    again.start()
