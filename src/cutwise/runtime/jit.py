"""How kernels are compiled: on first use, cached on disk, and free of the GIL."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from cutwise.runtime import progress

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: reordered sums would let rounding decide ties.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        # Neither the install folder nor the user's cache folder can be written.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate, so it counts no references."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


class _CompilationProgress(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._open: list[ExitStack] = []

    def on_start(self, _: object) -> None:
        self._open.append(ExitStack())
        if len(self._open) == 1:
            self._open[0].enter_context(progress.task("Compiling for this machine (first use only)"))

    def on_end(self, _: object) -> None:
        self._open.pop().close()


event.register("numba:compile", _CompilationProgress())
