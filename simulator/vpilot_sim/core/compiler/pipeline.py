"""Numba's compiler, without the work that code which counts no references and allocates nothing has no use for."""

import contextlib
import gc
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from numba.core import compiler, errors, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.targetconfig import ConfigStack
from numba.core.typing import Context, Signature

from vpilot_sim.core.compiler.libraries import DeviceLibrary, KernelLibrary
from vpilot_sim.core.compiler.lowering import Lower
from vpilot_sim.core.compiler.min_max import ExpandMinMax

_NEEDLESS_PASSES = {
    typed_passes.NopythonRewrites,  # fuses expressions of whole arrays
    typed_passes.IRLegalization,  # marks where references are released
    typed_passes.AnnotateTypes,  # keeps a copy of the IR for `inspect_types`
}
_GC_THRESHOLDS = 100_000, 1000  # Nearly all that outlives one collection is kept for good.


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "vpilot_lowering"
    lowering_class = Lower


class _Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        needless = set(_NEEDLESS_PASSES)
        if not any(map(inspect.iscode, self.state.func_id.code.co_consts)):
            needless.add(untyped_passes.InlineClosureLikes)
        manager = PassManager("vpilot")
        for each, description in compiler.DefaultPassBuilder.define_nopython_pipeline(self.state).passes:
            if each not in needless:
                manager.add_pass(_Lowering if each is typed_passes.NativeLowering else each, description)
            if each is untyped_passes.IRProcessing:
                manager.add_pass(ExpandMinMax)
        manager.finalize()
        return [manager]


class DeviceCompiler(_Compiler):
    def compile_extra(self, function: Callable) -> compiler.CompileResult:
        self.state.library = DeviceLibrary(self.state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)
        result.fndesc.typemap = result.fndesc.calltypes = None  # They would keep all its IR in memory.
        return result


class KernelCompiler(_Compiler):
    def compile_extra(self, function: Callable) -> compiler.CompileResult:
        self.state.library = KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _memoised_call_types(), _rare_garbage_collection():
            return _call_on_large_stack(super().compile_extra, function)


@contextlib.contextmanager
def _memoised_call_types() -> Iterator[None]:
    """Numba tries dozens of templates for each operator, in every round of type inference and again in lowering.

    It compiles under a global lock, so no function but a kernel and those that it calls sees the replaced method.
    """
    functions: Any = types.BaseFunction
    resolve = functions.get_call_type
    known: dict[tuple, Signature | str] = {}

    def get_call_type(function: types.BaseFunction, context: Context, kinds: Sequence, keywords: Mapping) -> Signature:
        flags = ConfigStack.top_or_none()
        if not (flags and flags.fastmath):  # An overload inherits its caller's fastmath, and this one wants none.
            return resolve(function, context, kinds, keywords)
        key = function, tuple(kinds), tuple(dict(keywords).items())
        if key not in known:
            try:
                known[key] = resolve(function, context, kinds, keywords)
            except errors.TypingError as error:
                known[key] = str(error)
                raise
        if isinstance(found := known[key], str):
            raise errors.TypingError(found)
        return found

    functions.get_call_type = get_call_type
    try:
        yield
    finally:
        functions.get_call_type = resolve


@contextlib.contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    thresholds = gc.get_threshold()
    gc.set_threshold(*_GC_THRESHOLDS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _call_on_large_stack(call: Callable, argument: object) -> object:
    """CPython maps and unmaps memory whenever calls cross the end of a 16 KiB chunk of its stack, as Numba's often do.

    A frame of just over 512 KiB gets a chunk of 1 MiB, and leaves the rest to those that it calls.
    """
    return call(argument)


_call_on_large_stack.__code__ = _call_on_large_stack.__code__.replace(co_stacksize=2**16)
