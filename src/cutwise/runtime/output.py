"""Write files whole or not at all, never over an input, and keep users' text as text in spreadsheets."""

import glob
import os
import shutil
import uuid
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from cutwise.errors import CutwiseError

if TYPE_CHECKING:
    import polars as pl

PathLike = str | os.PathLike[str]

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_SIGNED_NUMBER = r"^[+-]\d+(\.\d+)?$"


@dataclass(eq=False)
class _Guard:
    searched: list[str]
    outputs: list[PathLike]
    inputs: list[PathLike] = field(default_factory=list)

    @cached_property
    def within_reach(self) -> set[Hashable]:
        """Every file that the searched paths lead to. It is only asked for when a file is in the way."""
        found: set[Hashable] = set()
        waiting = [path for given in self.searched for path in _matches(given)]
        while waiting:
            path = waiting.pop()
            if (identity := _identity(path)) and identity not in found:
                found.add(identity)
                with suppress(OSError):  # It is a file, or a folder that cannot be read either.
                    waiting += [os.path.join(path, name) for name in os.listdir(path)]
        return found


# Not a context variable, which a thread would not see.
_guards: list[_Guard] = []


@contextmanager
def guarding(*, searched: Iterable[PathLike] = (), outputs: Iterable[PathLike] = ()) -> Iterator[None]:
    """Within this block, nothing is written over an input. Every command runs in one.

    A file given to `protect` is never replaced. Any other that the files, folders and patterns in `searched`
    lead to is replaced only if it is an earlier output. Naming the `outputs` lets a refusal come early.
    """
    guard = _Guard([os.fspath(path) for path in searched], list(outputs))
    _guards.append(guard)
    try:
        yield
    finally:
        _guards.remove(guard)


def protect(files: Iterable[PathLike]) -> None:
    """Declare that these files are inputs. Outside `guarding`, this does nothing."""
    inputs = list(files)
    for guard in list(_guards):
        guard.inputs += inputs
        for output in guard.outputs:
            _refuse_among(inputs, output)


def check_writable(path: PathLike) -> None:
    """Raise now what writing `path` would raise after the work is done."""
    target = Path(path)
    _refuse_among((file for guard in list(_guards) for file in guard.inputs), target)
    try:
        if target.is_dir():
            raise CutwiseError(f"Cannot write {target}: it is a folder. Give a file name.")
        if not target.parent.is_dir():
            raise CutwiseError(
                f"Cannot write {target}: the folder {target.parent} does not exist. Create it."
            )
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise CutwiseError(f"Cannot write {target}: no permission. Choose another place.")
    except OSError as error:
        raise CutwiseError(f"Cannot write {target}: {error.strerror}. Choose another place.") from None


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    check_writable(path)
    try:
        if Path(path).exists() and not Path(path).is_file():
            yield Path(path)  # A device or a pipe must be written to, never replaced.
            return
        target = Path(os.path.realpath(path))
        scratch = target.with_name(f".cutwise-{uuid.uuid4().hex}{Path(path).suffix}")
        try:
            yield scratch
            if target.exists():
                _refuse_unless_earlier_output(Path(path), scratch)
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise CutwiseError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check that there is space, and that no other program has the file open."
        ) from error


def _refuse_among(inputs: Iterable[PathLike], path: PathLike) -> None:
    if os.path.isfile(path) and _identity(path) in map(_identity, inputs):
        raise CutwiseError(f"Cannot write {path}: it is also an input. Give another name.")


def _refuse_unless_earlier_output(path: Path, new: Path) -> None:
    if any(_identity(path) in guard.within_reach for guard in list(_guards)):
        from cutwise.runtime.likeness import is_earlier_output

        if not is_earlier_output(path, new):
            raise CutwiseError(
                f"Cannot write {path}: it is also an input, or lies among them, and is no earlier output "
                "of this kind. Give another name."
            )


def _identity(path: PathLike) -> Hashable:
    """The same for all names of one file, and None if there is none."""
    for name in (path, os.path.expanduser(path)):
        with suppress(OSError, ValueError):
            status = os.stat(name)
            # Some network drives give every file the number 0.
            return (
                (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(name))
            )
    return None


def _matches(given: str) -> list[str]:
    path = given if os.path.lexists(given) else os.path.expanduser(given)
    return [path] if os.path.lexists(path) else glob.glob(path, recursive=True)


def write_text(path: PathLike, text: str) -> None:
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def check_table(path: PathLike) -> None:
    """Like `check_writable`, for `write_table`."""
    check_writable(path)
    if Path(path).suffix.lower() not in ("", ".parquet", *_SEPARATORS):
        raise CutwiseError(f"Cannot write {path}: end its name in .csv, .tsv or .parquet.")


def write_table(path: PathLike, table: "pl.DataFrame") -> None:
    """Write CSV, TSV or Parquet, by the suffix."""
    check_table(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".parquet":
        with whole_file(path) as scratch:
            table.write_parquet(scratch)
    else:
        write_text(path, delimited(table, _SEPARATORS.get(suffix, ",")))


def delimited(table: "pl.DataFrame", separator: str = ",") -> str:
    """The table as text, with an apostrophe before any cell that a spreadsheet would run as a formula."""
    import polars as pl

    def as_text(cells: pl.Expr) -> pl.Expr:
        runs = cells.str.contains(_FORMULA) & ~cells.str.contains(_SIGNED_NUMBER)
        return pl.when(runs).then("'" + cells).otherwise(cells)

    names = pl.DataFrame({"name": table.columns}).select(as_text(pl.col("name"))).to_series()
    texts = [name for name, kind in table.schema.items() if kind == pl.String]
    guarded = table.with_columns(as_text(pl.col(name)).alias(name) for name in texts)
    return guarded.rename(dict(zip(table.columns, names, strict=True))).write_csv(separator=separator)
