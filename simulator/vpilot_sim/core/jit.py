"""Numba compilation with the project's options, and a cache that notices edits in imported files."""

import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import codegen, compiler, event
from numba.core.base import BaseContext
from numba.core.typing import Context

import deepgtav

Function = TypeVar("Function", bound=Callable[..., object])
NumbaValue: TypeAlias = Any  # Its fields and operators exist only in Numba's type system, which mypy cannot see.

as_int64: NumbaValue = np.int64  # In a kernel, it spares a callee a second compilation for a narrow or literal integer.

_PACKAGES = {"vpilot_sim": Path(__file__).parents[1], "deepgtav": Path(deepgtav.__file__).parent}
_IMPORT = re.compile(rf"^from ({'|'.join(_PACKAGES)})((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)
# Everything in fastmath but the promise that there is no NaN or infinity.
_FASTMATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
# Without the runtime, arrays are not reference counted: passing one is free, and threads that share a map do not
# fight over its counters. The price is that kernels cannot allocate.
_OPTIONS = {"nogil": True, "fastmath": _FASTMATH, "error_model": "numpy", "_nrt": False}


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Code that is only ever linked into a kernel, which optimises and assembles it all once.

    Numba would do both again for every function, with all that it calls.
    """

    codegen = property(lambda self: self)  # Numba asks it only for `set_env`.

    def set_env(self, name: str, environment: object) -> None:
        pass

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LinkOnly(compiler.Compiler):
    def __init__(
        self, typing: Context, target: BaseContext, library: codegen.CodeLibrary | None, *rest: object
    ) -> None:
        super().__init__(typing, target, library or _LinkOnlyLibrary(target.codegen(), "device"), *rest)


_DEVICE = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _LinkOnly, **_OPTIONS}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, releases the GIL and cannot allocate arrays."""
    compiled = numba.njit(cache=True, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        # Numba stamps a cache with its function's own file alone, and would miss an edit to a callee.
        compiled._cache._cache_file._source_stamp = source_digest(Path(function.__code__.co_filename))
    return cast(Function, compiled)


def without_dispatch(compiled: Function) -> Function:
    """A kernel that keeps to the types of its first call. Every call's arrays must be laid out alike.

    To find the types of tuples of record arrays costs Numba about 20 µs a call.
    """
    entry_point: Callable[..., object] | None = compiled if numba.config.DISABLE_JIT else None

    def call(*arguments: object) -> object:
        nonlocal entry_point
        if entry_point is None:
            entry_point = cast(NumbaValue, compiled).compile(tuple(map(numba.typeof, arguments)))
        return entry_point(*arguments)

    return cast(Function, call)


def device(function: Function) -> Function:
    """Compile a function that only kernels call. It has no Python wrapper and no machine code of its own."""
    return cast(Function, numba.njit(**_DEVICE)(function))


def inline(function: Function) -> Function:
    """Like `device`, and always inlined into its caller."""
    return cast(Function, numba.njit(forceinline=True, **_DEVICE)(function))


@functools.cache
def source_digest(path: Path) -> str:
    """Of a source file and its `from` imports in `_PACKAGES`, direct or not: Numba freezes their constants too."""
    seen, pending = {path}, [path]
    while pending:
        found = _imports(pending.pop()) - seen
        seen |= found
        pending += found
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(seen))).hexdigest()


@functools.cache
def _imports(path: Path) -> frozenset[Path]:
    files = []
    for package, module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        base = _PACKAGES[package].joinpath(*module.split(".")[1:])
        files += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    return frozenset(file for file in files if file.is_file())


class _CompileNotice(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, compiling: event.Event) -> None:
        if not self.said and compiling.data["dispatcher"].py_func.__module__.startswith("vpilot_sim"):
            self.said = True
            print("vpilot: compiling the simulator for this CPU; this happens once", file=sys.stderr, flush=True)

    def on_end(self, compiling: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
