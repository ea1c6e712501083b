"""Results go to standard output; progress, notices and errors to standard error."""

import io
import json
import re
import shutil
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from cutwise.errors import CutwiseError
from cutwise.runtime import progress

_QUIET_SECONDS = 1.0
_LOG_INTERVAL_SECONDS = 15.0
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

_screen = threading.Lock()
_drawn_width = 0
_is_for_program = False


def show(text: str = "") -> None:
    """Print part of the result. A file or a pipe gets UTF-8, whatever the system's code page."""
    stream = sys.stdout
    if stream is None:
        raise CutwiseError("Cannot print the result: standard output is closed. Send it to a file.")
    try:
        if isinstance(stream, io.TextIOWrapper) and stream.encoding != "utf-8" and not stream.isatty():
            stream.reconfigure(encoding="utf-8")
        _write(text, stream)
    except BrokenPipeError:
        raise  # The reader has seen enough, as `head` does.
    except OSError as error:
        raise cannot_print(error) from None


def cannot_print(error: OSError) -> CutwiseError:
    return CutwiseError(
        f"Cannot write to standard output: {error.strerror or error}. What it got is incomplete. "
        "Make space, or send it to another place."
    )


def say(text: str) -> None:
    """Print a notice or an error."""
    if sys.stderr is not None:
        _write(json.dumps(_plain(text)) if _is_for_program else text, sys.stderr)


def say_for_program() -> None:
    """From now on, give each message as a JSON string, which is one line in any encoding."""
    global _is_for_program
    _is_for_program = True


def show_json(content: Any) -> None:
    show(json.dumps(content, indent=2, allow_nan=False))


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1) -> None:
    """Print aligned columns: the first `text_columns` to the left, the rest to the right.

    Cells are never cut or wrapped to fit the window, since a shortened number is a wrong one.
    """
    lines = [list(header), *(list(row) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width if title else "" for title, width in zip(header, widths, strict=True)])
    for line in lines:
        cells = (
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        show("  ".join(cells).rstrip())


def _plain(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda found: ascii(found[0])[1:-1], text)


def _write(text: str, stream: Any) -> None:
    plain, encoding = _plain(text), stream.encoding or "utf-8"
    with _screen:
        _draw("")
        print(plain.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def _draw(line: str) -> None:
    global _drawn_width
    if line or _drawn_width:
        print(f"\r{line:<{_drawn_width}}\r", end="", file=sys.stderr, flush=True)
    _drawn_width = len(line)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the work in hand once the command has run for a second."""
    finished = threading.Event()
    watcher = threading.Thread(target=_watch, args=(finished,), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
        _draw("")


def _watch(finished: threading.Event) -> None:
    logged: dict[str, float] = {}
    finished.wait(_QUIET_SECONDS)
    while not finished.wait(0.1):
        tasks, now = progress.running(), time.monotonic()
        if sys.stderr and sys.stderr.isatty():
            with _screen:
                line = " | ".join(_describe(task, now) for task in tasks[:1] + tasks[1:][-1:])
                _draw(line[: shutil.get_terminal_size().columns - 1])
            continue
        # A log gets each kind of work once, and then only how the outermost goes on.
        for task in tasks:
            last = logged.get(task.description)
            is_due = last is None or (task is tasks[0] and now - last > _LOG_INTERVAL_SECONDS)
            if is_due and now - task.started > 0.3:
                logged[task.description] = now
                say(_describe(task, now))


def _describe(task: progress.Task, now: float) -> str:
    elapsed = now - task.started
    if not task.total or not task.done:
        return f"{task.description}... {elapsed:.0f} s"
    share = min(task.done / task.total, 1)
    return f"{task.description}... {share:.0%}, about {elapsed / share - elapsed:.0f} s left"
