"""The one error class and the one warning category."""

import sys
import warnings
from types import FrameType


class CutwiseError(ValueError):
    """Bad input, or work that cannot be done. The message names the cause and the remedy."""


class CutwiseWarning(UserWarning):
    """A notice: the work went on, but something about it should be known."""


def notify(message: str) -> None:
    """Give a notice, attributed to the caller's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "cutwise":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CutwiseWarning, stacklevel=level)
