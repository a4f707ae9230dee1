"""The LLVM stage: functions are linked into their kernel as they were lowered, and optimised and assembled there once.

Numba would link, optimise and assemble every function together with all that it calls, and so most of them many times.
"""

import zlib

from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import cgutils, codegen


class DeviceLibrary(codegen.JITCodeLibrary):
    """A function that only kernels call. It has no machine code of its own."""

    def __init__(self, generator: codegen.Codegen, name: str) -> None:
        super().__init__(generator, name)
        self._sources: list[bytes] = []  # compressed text, since a parsed module takes far more memory

    codegen = property(lambda self: self)  # Numba asks it only for `set_env`.

    def set_env(self, name: str, environment: object) -> None:
        pass

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def add_ir_module(self, module: ir.Module) -> None:
        self._sources.append(zlib.compress(cgutils.normalize_ir_text(str(module)).encode(), 1))

    def finalize(self) -> None:
        self._finalized = True

    def link_into(self, module: llvm.ModuleRef) -> None:
        for source in self._sources:
            module.link_in(llvm.parse_assembly(zlib.decompress(source).decode()))

    def _get_module_for_linking(self) -> llvm.ModuleRef:
        """For a caller that plain `numba.njit` compiles."""
        module = self._final_module.clone()
        for library in _link_device_functions(module, [self]):
            module.link_in(library._get_module_for_linking(), preserve=True)
        for function in _exported(module):
            function.linkage = "linkonce_odr"
        return module


class KernelLibrary(codegen.JITCodeLibrary):
    """A function that Python calls, with all that it calls."""

    _linking_libraries: list[codegen.CodeLibrary]

    def finalize(self) -> None:
        own = {function.name for function in _exported(self._final_module)}
        self._linking_libraries = _link_device_functions(self._final_module, self._linking_libraries)
        for function in _exported(self._final_module):
            if function.name not in own:
                function.linkage = "internal"  # LLVM sees every call, so it may change the arguments or drop it.
        super().finalize()

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        """The passes for the whole module include those for each function."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Without Numba's first round, which serves only to prune reference counts."""
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)


def _link_device_functions(module: llvm.ModuleRef, callees: list[codegen.CodeLibrary]) -> list[codegen.CodeLibrary]:
    """Add each that is called, directly or not, once. Returns the libraries of Numba's own that are needed too."""
    needed = list(dict.fromkeys(callees))
    for library in needed:  # which grows meanwhile
        if isinstance(library, DeviceLibrary):
            library.link_into(module)
            needed += [callee for callee in dict.fromkeys(library._linking_libraries) if callee not in needed]
    return [library for library in needed if not isinstance(library, DeviceLibrary)]


def _exported(module: llvm.ModuleRef) -> list[llvm.ValueRef]:
    return [each for each in module.functions if not each.is_declaration and each.linkage == llvm.Linkage.external]
