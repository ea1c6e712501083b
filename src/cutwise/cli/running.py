"""What every command shares: groups of options, threads or a cluster, notices, progress and errors."""

import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, is_dataclass
from functools import partial
from typing import Annotated, Any, get_args

import typer

from cutwise.cli.interruption import undisguised
from cutwise.cli.terminal import say, showing_progress
from cutwise.errors import CutwiseError, CutwiseWarning
from cutwise.runtime import output, parallel

_PANEL = "Computing"
_OUTPUTS = ("output", "plot", "tables", "figures", "folder")


@dataclass
class _Computing:
    jobs: Annotated[
        int | None,
        typer.Option(min=1, help="Use at most this many cores.", show_default="all", rich_help_panel=_PANEL),
    ] = None
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Send the work to this Dask cluster.", rich_help_panel=_PANEL),
    ] = None


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """Make `function` a command. A parameter whose type is a dataclass stands for all its fields."""
    own = inspect.signature(function).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    groups["computing"] = _Computing
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def command(**options: Any) -> None:
        guard = _guarding_inputs(flat, dict(options))
        grouped = {name: {field: options.pop(field) for field in fields[name]} for name in groups}
        with _reporting(), guard, _computing(_Computing(**grouped.pop("computing"))):
            function(**options, **{name: groups[name](**values) for name, values in grouped.items()})

    flat = [p for name in (*own, "computing") for p in (fields.get(name) or {name: own[name]}).values()]
    command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [p.replace(kind=p.KEYWORD_ONLY) for p in flat]
    )
    command.__annotations__ = {p.name: p.annotation for p in flat}
    command.__doc__ = function.__doc__
    return command


@contextmanager
def _guarding_inputs(parameters: list[inspect.Parameter], values: dict[str, Any]) -> Iterator[None]:
    """Take whatever the command line names for an input, unless its option is known to name an output."""
    searched: list[output.PathLike] = []
    named: list[output.PathLike] = []
    files: list[output.PathLike] = []
    for parameter in parameters:
        value, declared = values[parameter.name], get_args(parameter.annotation)[-1:]
        items = value if isinstance(value, list | tuple) else [value]
        paths = [item for item in items if isinstance(item, str | os.PathLike)]
        if any(isinstance(each, typer.models.ArgumentInfo) for each in declared):
            searched += paths
        elif parameter.name not in _OUTPUTS:
            named += paths
        elif any(getattr(each, "metavar", None) == "FILE" for each in declared):
            files += paths
    with output.guarding(searched=searched, outputs=files):
        # Among several paths may be an earlier output, since a shell turns `folder/*` into names.
        output.protect(named + searched if len(searched) == 1 else named)
        for file in files:
            output.check_writable(file)
        yield


@contextmanager
def _computing(options: _Computing) -> Iterator[None]:
    if options.jobs and "polars" not in sys.modules:
        # These libraries size their pools once, at import.
        for name in ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
            os.environ[name] = str(options.jobs)
    with ExitStack() as stack:
        executor = None
        if options.scheduler is not None:
            from cutwise.cli.cluster import connected

            executor = stack.enter_context(connected(options.scheduler))
        stack.enter_context(parallel.using(executor, options.jobs))
        yield


@contextmanager
def _reporting() -> Iterator[None]:
    try:
        with undisguised(), warnings.catch_warnings(), showing_progress():
            warnings.simplefilter("always", CutwiseWarning)
            warnings.showwarning = partial(_show_notice, set())
            yield
    except CutwiseError as error:
        say(f"Error: {error}")
        raise typer.Exit(1) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        subject = f"Cannot use {error.filename}: " if error.filename else ""
        say(f"Error: {subject}{error.strerror or error}. Check the path, its permissions and the free space.")
        raise typer.Exit(1) from None
    except MemoryError:
        say("Error: the machine ran out of memory. Close other programs, or use fewer --jobs or subjects.")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        say("Stopped.")
        raise typer.Exit(130) from None


def _show_notice(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        say(f"Notice: {message}")
