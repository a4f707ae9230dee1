"""Where Numba's internals are used, and whether this version of Numba still has them.

Nothing of the simulator is imported at the top, so these tests can name what broke when it no longer imports.
"""

import ast
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import llvmlite
import numba
import pytest

ROOT = Path(__file__).parents[3]
SIMULATOR = ROOT / "simulator" / "vpilot_sim"
ALLOWED = [*sorted((SIMULATOR / "core" / "compiler").glob("*.py")), SIMULATOR / "render" / "simd.py"]
VERSIONS = f"Numba {numba.__version__} with llvmlite {llvmlite.__version__}"

PUBLIC = re.compile(r"numba(\.(njit|typeof|from_dtype|config(\.[A-Z_]+)?|boolean|u?int\d+|float\d+))?")
ALLOWED_ANYWHERE = {"llvmlite.binding.get_host_cpu_features"}  # which llvmlite documents
PRIVATE_WORDS = {"_nrt", "_cache_file", "pipeline_class", "no_cpython_wrapper", "no_cfunc_wrapper"}

LIBRARY, LOWER = "numba.core.codegen.JITCodeLibrary", "numba.core.lowering.Lower"
# Methods that are overridden or replaced, or private and called, with their parameters.
METHODS = {
    f"{LIBRARY}.__init__": "codegen name",
    f"{LIBRARY}._get_module_for_linking": "",
    f"{LIBRARY}._optimize_final_module": "",
    f"{LIBRARY}._optimize_functions": "ll_module",
    f"{LIBRARY}.add_ir_module": "ir_module",
    f"{LIBRARY}.enable_object_caching": "",
    f"{LIBRARY}.finalize": "",
    f"{LIBRARY}.get_pointer_to_function": "name",
    f"{LOWER}._find_singly_assigned_variable": "",
    f"{LOWER}.lower_getitem": "resty expr value index signature",
    f"{LOWER}.lower_setitem": "target_var index_var value_var signature",
    f"{LOWER}.post_lower": "",
    "numba.core.codegen.JITCPUCodegen._pass_builder": "kwargs",
    "numba.core.codegen.JITCPUCodegen.set_env": "env_name env",
    "numba.core.compiler.CompilerBase.compile_extra": "func",
    "numba.core.compiler.CompilerBase.define_pipelines": "",
    "numba.core.types.BaseFunction.get_call_type": "context args kws",
    "llvmlite.ir.IRBuilder._insert": "instr",
    "llvmlite.ir.LoadInstr.descr": "buf",
}
# Attributes of instances that are read or set, by a method of Numba's that must still use them.
ATTRIBUTES = [
    (f"{LIBRARY}.finalize", "_codegen _final_module _linking_libraries _optimize_final_module"),
    (f"{LIBRARY}._ensure_finalized", "_finalized"),
    (f"{LIBRARY}._optimize_functions", "_data_layout"),
    (f"{LIBRARY}.add_llvm_module", "_optimize_functions"),
    (f"{LOWER}.init", "_find_singly_assigned_variable"),
    (f"{LOWER}.storevar", "_singly_assigned_vars _blk_local_varmap"),
    ("numba.core.caching.Cache._load_overload", "_cache_file"),
    ("numba.core.caching.IndexDataCacheFile._load_index", "_source_stamp"),
    ("numba.core.cpu.CPUContext.get_executable", "codegen set_env"),
    ("numba.core.dispatcher.Dispatcher.enable_caching", "_cache"),
    ("numba.core.typed_passes.NativeLowering.run_pass", "library lowering_class"),
]


def numba_names(source):
    """The full names of what some code imports from Numba and llvmlite, or reaches from there by attributes."""
    nodes, imported = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import):
            imported |= {alias.asname or alias.name: alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported |= {alias.asname or alias.name: f"{node.module}.{alias.name}" for alias in node.names}
    imported = {alias: name for alias, name in imported.items() if name.split(".")[0] in ("numba", "llvmlite")}
    chains = [ast.unparse(node).partition(".") for node in nodes if isinstance(node, ast.Attribute)]
    reached = {f"{imported[first]}.{rest}" for first, _, rest in chains if first in imported and "(" not in rest}
    return reached | set(imported.values())


def internals(source):
    names = {name for name in numba_names(source) if not PUBLIC.fullmatch(name)} - ALLOWED_ANYWHERE
    return names | (PRIVATE_WORDS & set(re.findall(r"\w+", source)))


def find(name):
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        pytest.fail(f"{VERSIONS} has no {name}")


def test_no_other_module_uses_the_internals():
    folders = ("pyclient", "rewarders", "simulator", "agents", "benchmarks", "examples")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py") if path not in ALLOWED]
    found = {str(path): names for path in paths if (names := internals(path.read_text(encoding="utf-8")))}
    assert paths and not found, "these belong in vpilot_sim.core.compiler"


@pytest.mark.parametrize(
    "source",
    [
        "from numba.core import types",
        "import numba as nb\nnb.core.event",
        "def late():\n    import llvmlite.ir",
        "from numba import njit\nnjit(_nrt=False)",
    ],
)
def test_a_use_is_noticed(source):
    assert internals(source)


@pytest.mark.parametrize("path", ALLOWED, ids=lambda path: path.name)
def test_every_name_that_is_used_exists(path):
    for name in sorted(numba_names(path.read_text(encoding="utf-8")) | ALLOWED_ANYWHERE):
        find(name)


@pytest.mark.parametrize(("name", "parameters"), METHODS.items(), ids=METHODS)
def test_a_method_has_its_parameters(name, parameters):
    assert list(inspect.signature(find(name)).parameters)[1:] == parameters.split(), f"{VERSIONS} changed {name}"


@pytest.mark.parametrize(("name", "attributes"), ATTRIBUTES)
def test_a_method_uses_its_attributes(name, attributes):
    missing = set(attributes.split()) - set(find(name).__code__.co_names)
    assert not missing, f"in {VERSIONS}, {name} no longer uses {missing}"


@pytest.mark.parametrize("option", ["_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "forceinline"])
def test_an_option_exists(option):
    find(f"numba.core.cpu.CPUTargetOptions.{option}")


def test_the_passes_that_are_dropped_or_replaced_are_in_the_default_pipeline():
    flags = find("numba.core.compiler.Flags")()
    state = find("numba.core.compiler.StateDict")(flags=flags, func_ir=None)
    default = find("numba.core.compiler.DefaultPassBuilder").define_nopython_pipeline(state)
    source = inspect.getsource(importlib.import_module("vpilot_sim.core.compiler.pipeline"))
    named = set(re.findall(r"typed_passes\.(\w+)", source))
    missing = named - {each.__name__ for each, _ in default.passes}
    assert named and not missing, f"the pipeline of {VERSIONS} has no {missing}"
