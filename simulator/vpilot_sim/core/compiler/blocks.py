"""Named arrays that kernels reach through a single pointer, to a block of their descriptors.

Numba passes a tuple of arrays as seven words for each, at every call, which is slow to run and slower to compile.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

_DESCRIPTOR_WORDS = 2  # an array's address and its length
_WORD = ir.IntType(64)


class BlockLayout:
    """The names and types of some contiguous, one-dimensional arrays.

    In a kernel, `open(row)` is the block that `pack` wrote into a row of int64, and its attributes are the arrays.
    `open` must be a global of the kernel's module. A block must not change while a kernel runs.
    """

    def __init__(self, name: str, dtypes: Mapping[str, np.dtype]) -> None:
        self._dtypes = dict(dtypes)
        self.words = _DESCRIPTOR_WORDS * len(dtypes)
        arrays = tuple((field, types.Array(numba.from_dtype(dtype), 1, "C")) for field, dtype in dtypes.items())
        self.open: Any = _opener(BlockType(name, arrays))

    def pack(self, arrays: Iterable[np.ndarray]) -> np.ndarray:
        """The block of these arrays, given in the layout's order. It owns nothing: keep them while it is used."""
        words = []
        for (name, dtype), array in zip(self._dtypes.items(), arrays, strict=True):
            assert array.dtype == dtype and array.ndim == 1 and array.flags.c_contiguous, name
            words += [array.ctypes.data, array.size]
        return np.array(words, np.int64)


class BlockType(types.Type):
    """The address of a block."""

    def __init__(self, name: str, arrays: tuple[tuple[str, types.Array], ...]) -> None:
        self.arrays = dict(arrays)
        super().__init__(name)

    @property
    def key(self) -> tuple:
        return self.name, tuple(self.arrays.items())

    def __hash__(self) -> int:
        return hash(self.name)  # Numba hashes types all the time, and the key is long.


@register_model(BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: BlockType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = BlockType

    def generic_resolve(self, kind: BlockType, name: str) -> types.Array | None:
        return kind.arrays.get(name)


@lower_getattr_generic(BlockType)
def _load_array(context: BaseContext, builder: ir.IRBuilder, kind: BlockType, block: ir.Value, name: str) -> ir.Value:
    def load(word: int, held: ir.Type) -> ir.Value:
        value = builder.load(builder.bitcast(builder.gep(block, [_WORD(first + word)]), held.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # No store can change it.
        return value

    first = _DESCRIPTOR_WORDS * list(kind.arrays).index(name)
    model = context.data_model_manager[kind.arrays[name]]
    array = model.get_value_type()(None)  # Its owners stay null.
    pointer = array.type.elements[model.get_field_position("data")]
    data, length = load(0, pointer), load(1, _WORD)
    size = _WORD(context.get_abi_sizeof(pointer.pointee))
    for part, value in {"data": data, "nitems": length, "itemsize": size}.items():
        array = builder.insert_value(array, value, model.get_field_position(part))
    for part, value in {"shape": length, "strides": size}.items():
        array = builder.insert_value(array, value, [model.get_field_position(part), 0])
    return array


def _opener(kind: BlockType) -> object:
    @intrinsic
    def open_block(typing: Context, row: types.Type) -> tuple | None:
        def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
            return context.make_array(row)(context, builder, values[0]).data

        is_row = isinstance(row, types.Array) and (row.dtype, row.ndim, row.layout) == (types.int64, 1, "C")
        return (kind(row), generate) if is_row else None

    return open_block


@intrinsic
def _block_at(typing: Context, block: BlockType, offset: types.Type) -> tuple | None:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
        return builder.gep(values[0], [builder.mul(values[1], _WORD(_DESCRIPTOR_WORDS * len(block.arrays)))])

    fits = isinstance(block, BlockType) and isinstance(offset, types.Integer)
    return (block(block, types.int64), generate) if fits else None


# In a kernel, `block_at(block, offset)` is the block that lies `offset` rows later, or earlier if that is negative,
# in a C-contiguous array of blocks. No bounds are checked.
block_at: Any = _block_at
