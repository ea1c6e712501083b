"""Folders that several output files go into."""

from pathlib import Path

from cutwise.errors import CutwiseError
from cutwise.runtime.output import check_writable


def check_folder(folder: Path) -> None:
    """Raise now if files could not be written into `folder` after the work is done."""
    if folder.exists() and not folder.is_dir():
        raise CutwiseError(f"Cannot write into {folder}: it is a file. Give the name of a folder.")
    check_writable(folder / "output" if folder.is_dir() else folder)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise CutwiseError(
            f"Cannot create the folder {folder}: {error.strerror}. Choose another place."
        ) from None
