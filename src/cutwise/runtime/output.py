"""Write files whole or not at all, and keep users' text as text in spreadsheets."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from cutwise.errors import CutwiseError

if TYPE_CHECKING:
    import polars as pl

PathLike = str | os.PathLike[str]

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_SIGNED_NUMBER = r"^[+-]\d+(\.\d+)?$"


def check_writable(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Raise now what writing `path` would raise after the work is done, or if it is one of `inputs`."""
    target = Path(path)
    if target.is_file() and any(os.path.isfile(source) and target.samefile(source) for source in inputs):
        raise CutwiseError(f"Cannot write {target}: it is also an input. Give another name.")
    if target.is_dir():
        raise CutwiseError(f"Cannot write {target}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise CutwiseError(f"Cannot write {target}: the folder {target.parent} does not exist. Create it.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise CutwiseError(f"Cannot write {target}: no permission. Choose another place.")


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # A device or a pipe must be written to, never replaced.
        return
    target = Path(path).resolve()
    scratch = target.with_name(f".cutwise-{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise CutwiseError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check that there is space, and that no other program has the file open."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def check_table(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Like `check_writable`, for `write_table`."""
    check_writable(path, inputs=inputs)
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
