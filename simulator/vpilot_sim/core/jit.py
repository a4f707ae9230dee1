"""Numba compilation with the project's options, and a cache that notices edits in imported files."""

import contextlib
import functools
import hashlib
import importlib.util
import re
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

from vpilot_sim.core.compiler import dispatchers

Function = TypeVar("Function", bound=Callable[..., object])
NumbaValue: TypeAlias = Any  # Its fields and operators exist only in Numba's type system, which mypy cannot see.

as_int64: NumbaValue = np.int64  # In a kernel, it spares a callee a second compilation for a narrow or literal integer.

# Found, and not imported: the toolkit has kernels too.
_SPECS = map(importlib.util.find_spec, ("vpilot_sim", "vpilot_rewarders", "vpilot", "deepgtav"))
_PACKAGES = {spec.name: Path(spec.origin).parent for spec in _SPECS if spec and spec.origin}
_IMPORT = re.compile(rf"^from ({'|'.join(_PACKAGES)})((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)

_dry_run: ContextVar[list[tuple[NumbaValue, tuple]] | None] = ContextVar("dry_run", default=None)
_on_cache_miss: ContextVar[Callable[[], object] | None] = ContextVar("on_cache_miss", default=None)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, releases the GIL and cannot allocate arrays."""
    return cast(Function, dispatchers.kernel(function, source_digest(Path(function.__code__.co_filename))))


def without_dispatch(compiled: Function) -> Function:
    """A kernel that keeps to the types of its first call. Every call's arrays must be laid out alike.

    To find the types of tuples of record arrays costs Numba about 20 µs a call.
    """
    entry_point: Callable[..., object] | None = compiled if numba.config.DISABLE_JIT else None

    def call(*arguments: object) -> object:
        nonlocal entry_point
        if entry_point is None:
            signature = tuple(map(numba.typeof, arguments))
            if (calls := _dry_run.get()) is not None:
                calls.append((compiled, signature))
                return None
            entry_point = cast(NumbaValue, compiled).compile(signature)
        return entry_point(*arguments)

    return cast(Function, call)


@contextlib.contextmanager
def dry_run() -> Iterator[list[tuple[NumbaValue, tuple]]]:
    """Kernels `without_dispatch` that have never run are not compiled or run, but listed with their signatures."""
    calls: list[tuple[NumbaValue, tuple]] = []
    token = _dry_run.set(calls)
    try:
        yield calls
    finally:
        _dry_run.reset(token)


@contextlib.contextmanager
def on_cache_miss(callback: Callable[[], object]) -> Iterator[None]:
    """Call back once, just before this thread first compiles a kernel that it will then save in the cache."""
    token = _on_cache_miss.set(callback)
    try:
        yield
    finally:
        _on_cache_miss.reset(token)


def device(function: Function) -> Function:
    """Compile a function that only kernels call. It has no Python wrapper and no machine code of its own."""
    return cast(Function, dispatchers.device(function, inline=False))


def inline(function: Function) -> Function:
    """Like `device`, and inlined into its caller. If it is long and takes a `Sim`, that is only a hint."""
    return cast(Function, dispatchers.device(function, inline=True))


def register_exact(function: Callable[..., object]) -> None:
    """Let kernels call a plain Python function. It is compiled without fastmath, so it rounds just as Python does."""
    dispatchers.register_exact(function)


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


@functools.cache
def _say_once() -> None:
    print("vpilot: compiling the simulator for this CPU; this happens once", file=sys.stderr, flush=True)


def _before_compiling(function: Callable[..., object], cached: bool) -> None:
    if function.__module__.startswith("vpilot_sim"):
        _say_once()
    if cached and (callback := _on_cache_miss.get()):
        _on_cache_miss.set(None)
        callback()


dispatchers.listen(_before_compiling)
