"""The figure that --plot asks for."""

from pathlib import Path
from typing import Any

from cutwise.cli.terminal import say
from cutwise.errors import CutwiseError


def check_plot(path: Path | None) -> None:
    if path is not None:
        from cutwise.plots.style import FORMATS

        if path.suffix.lower().removeprefix(".") not in FORMATS:
            raise CutwiseError(f"Cannot write {path}: end its name in .png, .svg or .pdf.")


def save_plot(path: Path | None, name: str, found: Any) -> None:
    """Draw `found` with the function of this name in `cutwise.plots`."""
    if path is not None:
        from cutwise import plots

        plots.save(getattr(plots, name)(found), path)
        say(f"Saved {path}")
