"""How kernels are compiled: on first use, cached on disk, and free of the GIL."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from cutwise.runtime import parallel, progress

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


def skip_scipy() -> None:
    """Keep Numba from importing SciPy to see whether it is there, which takes a tenth of a short run.

    Only for the start of a command: it slows compiled `np.convolve`, which no kernel here uses.
    """
    # A cluster's client has threads, which might want the module while it is hidden.
    if (probed := "scipy.linalg.cython_blas") in sys.modules or parallel.current_executor():
        return
    sys.modules[probed] = None  # type: ignore[assignment]
    try:
        with suppress(ImportError):
            import_module("numba.np.arraymath")
    finally:
        del sys.modules[probed]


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
