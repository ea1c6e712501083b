"""A record of the work in hand. The library only keeps it; the command draws it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(eq=False)
class Task:
    description: str
    total: float | None = None
    done: float = 0
    started: float = field(default_factory=time.monotonic)

    def advance(self, amount: float = 1) -> None:
        self.done += amount


_running: list[Task] = []


@contextmanager
def task(description: str, total: float | None = None) -> Iterator[Task]:
    """Mark a stretch of work. This costs next to nothing, so short work may use it too."""
    current = Task(description, total)
    _running.append(current)
    try:
        yield current
    finally:
        _running.remove(current)


def running() -> list[Task]:
    """The unfinished tasks, outermost first."""
    return list(_running)
