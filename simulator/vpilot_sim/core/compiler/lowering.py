"""From Numba's typed IR to LLVM's, in fewer instructions than Numba takes. Each one costs time in every later stage."""

import collections

from llvmlite import ir as llvm_ir
from numba.core import cgutils, ir, lowering, types, typing
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.types.containers import BaseTuple
from numba.np.arrayobj import load_item

from vpilot_sim.core.compiler.blocks import BlockType

_MAX_FORCED_INLINE = 1500  # instructions, before any optimisation


class Lower(lowering.Lower):
    def _find_singly_assigned_variable(self) -> None:
        """Variables that need no stack slot: those whose one assignment dominates every use.

        Numba asks that all uses lie in the same block, and so loads a whole tuple of arrays wherever it needs one.
        """
        blocks = self.func_ir.blocks
        assigned = collections.defaultdict(list)
        for label, block in blocks.items():
            for statement in block.find_insts(ir.Assign):
                assigned[statement.target.name].append(label)
        single = {name: labels[0] for name, labels in assigned.items() if len(labels) == 1}
        dominators = compute_cfg_from_blocks(blocks).dominators()
        for label, names in compute_use_defs(blocks).usemap.items():
            for name in names & single.keys():
                if single[name] >= label or single[name] not in dominators[label]:  # Blocks are lowered by label.
                    del single[name]
        self._singly_assigned_vars = set() if self.generator_info else set(single)
        self._blk_local_varmap: dict[str, llvm_ir.Value] = {}

    def lower_getitem(
        self, result: types.Type, expression: ir.Expr, array: ir.Var, index: ir.Var, signature: typing.Signature
    ) -> llvm_ir.Value:
        address = self._element_address(array, index)
        if address is None:
            return super().lower_getitem(result, expression, array, index, signature)
        kind = self.typeof(array.name)
        return self.context.cast(self.builder, load_item(self.context, self.builder, kind, address), kind.dtype, result)

    def lower_setitem(self, array: ir.Var, index: ir.Var, value: ir.Var, signature: typing.Signature) -> None:
        """Numba copies a record as one value, which LLVM takes apart into a load and a store for each byte."""
        record = self.typeof(value.name)
        is_copy = isinstance(record, types.Record) and record == getattr(self.typeof(array.name), "dtype", None)
        address = self._element_address(array, index) if is_copy else None
        if address is None:
            super().lower_setitem(array, index, value, signature)
        else:
            size = self.context.get_constant(types.intp, record.size)
            cgutils.raw_memmove(self.builder, address, self.loadvar(value.name), size, 1)

    def post_lower(self) -> None:
        """Leave it to LLVM whether to inline a long function of a block, which is cheap to call.

        Forced, they would make one function of the whole simulation, and LLVM's time grows faster than its length.
        """
        super().post_lower()
        length = sum(len(block.instructions) for block in self.function.blocks)
        takes_block = any(isinstance(kind, BlockType) for kind in self.fndesc.argtypes)
        if self.fndesc.inline and takes_block and length > _MAX_FORCED_INLINE:
            self.function.attributes.remove("alwaysinline")
            self.function.attributes.add("inlinehint")

    def _element_address(self, array: ir.Var, index: ir.Var) -> llvm_ir.Value | None:
        """Of one element of a contiguous array, by signed integers. Numba would copy the descriptor to the stack."""
        kind, position = self.typeof(array.name), self.typeof(index.name)
        if not isinstance(kind, types.Array) or kind.layout != "C" or self.context.enable_boundscheck:
            return None
        parts = tuple(position) if isinstance(position, BaseTuple) else (position,)
        if len(parts) != kind.ndim or not all(getattr(part, "signed", False) for part in parts):
            return None
        builder, model = self.builder, self.context.data_model_manager[kind]
        descriptor, value = self.loadvar(array.name), self.loadvar(index.name)
        values = cgutils.unpack_tuple(builder, value) if isinstance(position, BaseTuple) else [value]
        indices = [self.context.cast(builder, *pair, types.intp) for pair in zip(values, parts, strict=True)]
        if isinstance(kind, types.NestedArray):
            shape = [self.context.get_constant(types.intp, length) for length in kind.shape]
        else:
            shape = cgutils.unpack_tuple(builder, model.get(builder, descriptor, "shape"))
        data = model.get(builder, descriptor, "data")
        return cgutils.get_item_pointer2(self.context, builder, data, shape, None, "C", indices, wraparound=True)
