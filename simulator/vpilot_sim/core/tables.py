"""All the arrays of one world, and how kernels reach them through a single pointer.

Numba passes a tuple of arrays as seven words for each, at every call, which is slow to run and slower to compile. So
the arrays' descriptors are written once into a block of memory, which kernels then read by name.
"""

from typing import NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from vpilot_sim.core.jit import NumbaValue
from vpilot_sim.core.records import (
    CAR,
    CORNER,
    LAND,
    LANE,
    MARK,
    MOVER,
    NOW,
    OUTLINE,
    PLAN,
    SAMPLE,
    SHAPE,
    SIGNAL,
    SOLID,
    SPOT,
    STRAY,
    ZONE,
)
from vpilot_sim.core.snapshot import BODY, EGO


class Sim(NamedTuple):
    # The network's, shared and read-only.
    lanes: np.ndarray
    samples: np.ndarray
    links: np.ndarray
    zones: np.ndarray
    signals: np.ndarray
    solids: np.ndarray
    spots: np.ndarray
    bays: np.ndarray
    outlines: np.ndarray
    corners: np.ndarray
    terrain: np.ndarray
    land: np.ndarray
    sample_grid: np.ndarray
    solid_grid: np.ndarray
    spot_grid: np.ndarray
    bay_grid: np.ndarray
    outline_grid: np.ndarray
    # The world's own.
    shapes: np.ndarray  # by model
    now: np.ndarray  # one row
    car: np.ndarray  # one row
    plan: np.ndarray  # by lane
    movers: np.ndarray  # the first is the ego car's driver
    strays: np.ndarray
    marks: np.ndarray  # made afresh in every tick
    heads: np.ndarray  # by lane: its first mark, or -1
    bodies: np.ndarray
    labels: np.ndarray  # one row
    state: np.ndarray


_DTYPES: tuple[np.dtype | str, ...] = (
    *(LANE, SAMPLE, "i8", ZONE, SIGNAL, SOLID, SPOT, SPOT, OUTLINE, CORNER, "f4", LAND, "i4", "i4", "i4", "i4", "i4"),
    *(SHAPE, NOW, CAR, PLAN, MOVER, STRAY, MARK, "i4", BODY, EGO, "f4"),
)
_WORDS = 7  # Numba's array: two owners (none here), size, item size, data, shape, stride
BLOCK_WORDS = _WORDS * len(Sim._fields)
_ARRAYS = {
    name: types.Array(numba.from_dtype(np.dtype(dtype)), 1, "C")
    for name, dtype in zip(Sim._fields, _DTYPES, strict=True)
}


class _SimType(types.Type):
    """The address of a block."""


_SIM = _SimType("Sim")
register_model(_SimType)(models.OpaqueModel)


@infer_getattr
class _SimFields(AttributeTemplate):
    key = _SimType

    def generic_resolve(self, sim: _SimType, name: str) -> types.Array | None:
        return _ARRAYS.get(name)


@lower_getattr_generic(_SimType)
def _load_array(context: BaseContext, builder: ir.IRBuilder, kind: _SimType, sim: ir.Value, name: str) -> ir.Value:
    place = builder.gep(sim, [context.get_constant(types.intp, 8 * _WORDS * Sim._fields.index(name))])
    array = context.make_array(_ARRAYS[name])(context, builder)
    for word, part in enumerate(("meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides")):
        field = builder.gep(place, [context.get_constant(types.intp, 8 * word)])
        value = builder.load(builder.bitcast(field, getattr(array, part).type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # No store can change it.
        setattr(array, part, value)
    return array._getvalue()


def describe(sim: Sim) -> np.ndarray:
    """The block for `open_sim`. It owns nothing: keep `sim` for as long as it is used."""
    for name, array, dtype in zip(Sim._fields, sim, _DTYPES, strict=True):
        assert array.dtype == dtype and array.ndim == 1 and array.flags.c_contiguous, name
    return np.array([(0, 0, a.size, a.itemsize, a.ctypes.data, a.size, a.itemsize) for a in sim], np.int64).ravel()


@intrinsic
def _open_sim(typing: Context, block: types.Array) -> tuple:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: tuple) -> ir.Value:
        data = context.make_array(block)(context, builder, arguments[0]).data
        return builder.bitcast(data, context.get_value_type(_SIM))

    return _SIM(block), generate


open_sim: NumbaValue = _open_sim  # in a kernel, `open_sim(block)` is the Sim that the block describes
