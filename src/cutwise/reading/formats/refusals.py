"""Errors that several formats share."""

from collections.abc import Iterator
from contextlib import contextmanager

from cutwise.errors import CutwiseError
from cutwise.reading.rows import Origin
from cutwise.reading.sources.paths import Stray


class Unreadable(CutwiseError):
    """A table of a known signal cannot be read. That is no matter if it turns out to be a side table."""

    def __init__(self, message: str, origin: Origin) -> None:
        super().__init__(message)
        self.origin = origin


@contextmanager
def reading(origin: Origin) -> Iterator[None]:
    try:
        yield
    except Stray:
        raise
    except CutwiseError as error:
        raise Unreadable(str(error), origin) from None


def pasted(place: str) -> CutwiseError:
    return CutwiseError(
        f"At {place}, a second export begins, with its own title or header. It may be another person's, "
        "so give each export a file of its own."
    )


class Unknown(CutwiseError):
    """No format knows the table, and it may hold readings."""
