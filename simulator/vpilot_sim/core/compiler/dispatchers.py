"""`numba.njit` with the project's options and compiler."""

import contextlib
from collections.abc import Callable

import numba
from numba.core import event
from numba.extending import register_jitable

from vpilot_sim.core.compiler.pipeline import DeviceCompiler, KernelCompiler

# Everything in fastmath but the promise that there is no NaN or infinity.
_FASTMATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
# Without the runtime, arrays are not reference counted: passing one is free, and threads that share a map do not
# fight over its counters. The price is that kernels cannot allocate.
_OPTIONS = {"nogil": True, "fastmath": _FASTMATH, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Callable, stamp: str) -> Callable:
    """Its cache holds for as long as `stamp` stays the same."""
    compiled = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        with contextlib.suppress(RuntimeError):  # Numba found no folder that it may write to.
            compiled.enable_caching()
            # Numba stamps a cache with its function's own file alone, and would miss an edit to a callee.
            compiled._cache._cache_file._source_stamp = stamp
    return compiled


def device(function: Callable, inline: bool) -> Callable:
    return numba.njit(pipeline_class=DeviceCompiler, no_cpython_wrapper=True, forceinline=inline, **_OPTIONS)(function)


def register_exact(function: Callable) -> None:
    register_jitable(fastmath=False, error_model="numpy", _nrt=False)(function)


def listen(callback: Callable[[Callable, bool], None]) -> None:
    """Before Numba compiles any function, call back with it and with whether it will be saved in a cache."""

    class Listener(event.Listener):
        def on_start(self, compiling: event.Event) -> None:
            dispatcher = compiling.data["dispatcher"]
            callback(dispatcher.py_func, dispatcher.stats.cache_path is not None)

        def on_end(self, compiling: event.Event) -> None:
            pass

    event.register("numba:compile", Listener())
