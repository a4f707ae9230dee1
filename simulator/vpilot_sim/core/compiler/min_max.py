"""`min` and `max` of several numbers, lowered in place. Numba would compile a function for each list of types."""

import operator
from collections.abc import Callable

from llvmlite import ir as llvm_ir
from numba.core import cgutils, compiler, ir, ir_utils, types
from numba.core.base import BaseContext
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.types.containers import StarArgTuple
from numba.core.typing import Context, Signature
from numba.cpython.builtins import do_minmax
from numba.extending import intrinsic


def _extreme(beats: Callable) -> object:
    @intrinsic
    def extreme(typing: Context, *kinds: types.Type) -> tuple | None:
        def generate(context: BaseContext, builder: llvm_ir.IRBuilder, signature: Signature, values: tuple) -> object:
            return do_minmax(context, builder, kinds, cgutils.unpack_tuple(builder, values[0]), beats)

        if not all(isinstance(kind, types.Number | types.Boolean) for kind in kinds):
            return None
        return typing.unify_types(*kinds)(StarArgTuple.from_types(kinds)), generate

    return extreme


_MIN, _MAX = _extreme(operator.lt), _extreme(operator.gt)


@register_pass(mutates_CFG=False, analysis_only=False)
class ExpandMinMax(FunctionPass):
    _name = "vpilot_expand_min_max"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: compiler.StateDict) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                callee = ir_utils.guard(ir_utils.get_definition, state.func_ir, call.func)
                if isinstance(callee, ir.Global) and callee.value in (min, max) and len(call.args) > 1:
                    callee.value = _MIN if callee.value is min else _MAX
        return True
