"""All the arrays of one world, and how kernels reach them through a single pointer.

Numba passes a tuple of arrays as seven words for each, at every call, which is slow to run and slower to compile. So
the arrays' descriptors are written once into a block of memory, which kernels then read by name.

A world has a block for each driven car, one after another. They differ only in the last tables, which are that car's
rows of the world's arrays. So a function of `sim` serves any car, which is its ego car.
"""

from typing import Annotated, NamedTuple, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from vpilot_sim.core import records
from vpilot_sim.core.jit import NumbaValue, inline
from vpilot_sim.core.snapshot import BODY, EGO


class Sim(NamedTuple):
    # The network's, shared and read-only.
    lanes: Annotated[np.ndarray, records.LANE]
    waypoints: Annotated[np.ndarray, records.WAYPOINT]
    links: Annotated[np.ndarray, np.int64]
    zones: Annotated[np.ndarray, records.CONFLICT_ZONE]
    obstacles: Annotated[np.ndarray, records.OBSTACLE]
    spawns: Annotated[np.ndarray, records.SPAWN_POINT]
    bays: Annotated[np.ndarray, records.BAY]
    junctions: Annotated[np.ndarray, records.POLYGON]
    vertices: Annotated[np.ndarray, records.VERTEX]
    terrain: Annotated[np.ndarray, np.float32]
    map_info: Annotated[np.ndarray, records.MAP_INFO]
    waypoint_grid: Annotated[np.ndarray, np.int32]
    obstacle_grid: Annotated[np.ndarray, np.int32]
    spawn_grid: Annotated[np.ndarray, np.int32]
    bay_grid: Annotated[np.ndarray, np.int32]
    junction_grid: Annotated[np.ndarray, np.int32]
    # The map's too, but empty until a sensor needs them.
    guidance: Annotated[np.ndarray, records.GUIDANCE]  # by lane
    choices: Annotated[np.ndarray, np.int64]
    quads: Annotated[np.ndarray, records.QUAD]
    quad_grid: Annotated[np.ndarray, np.int32]
    lane_quads: Annotated[np.ndarray, np.int32]  # by lane, and one more: where its paved `quads` begin
    # The world's own.
    shapes: Annotated[np.ndarray, records.SHAPE]  # by model
    signals: Annotated[np.ndarray, records.SIGNAL]  # the network's, but for those that a client holds
    world: Annotated[np.ndarray, records.GLOBALS]  # one row
    cars: Annotated[np.ndarray, records.CAR]
    stations: Annotated[np.ndarray, records.STATION]  # this and the next are rebuilt whenever the expert plans
    neighbours: Annotated[np.ndarray, records.NEIGHBOUR]
    agents: Annotated[np.ndarray, records.AGENT]  # the driven cars' come first
    actors: Annotated[np.ndarray, records.ACTOR]
    occupants: Annotated[np.ndarray, records.OCCUPANT]  # rebuilt in every tick
    first_occupant: Annotated[np.ndarray, np.int32]  # by lane: the head of its linked list in `occupants`, or -1
    # The ego car's.
    car: Annotated[np.ndarray, records.CAR]  # its row of `cars`
    ego: Annotated[np.ndarray, records.AGENT]  # its row of `agents`
    route: Annotated[np.ndarray, records.ROUTE]  # by lane
    expert: Annotated[np.ndarray, records.EXPERT]  # one row
    bodies: Annotated[np.ndarray, BODY]
    labels: Annotated[np.ndarray, EGO]  # one row
    state: Annotated[np.ndarray, np.float32]


_DTYPES = {name: np.dtype(hint.__metadata__[0]) for name, hint in get_type_hints(Sim, include_extras=True).items()}
_WORDS = 7  # Numba's array: two owners (none here), size, item size, data, shape, stride
DESCRIPTOR_WORDS = _WORDS * len(Sim._fields)
_ARRAYS = {name: types.Array(numba.from_dtype(dtype), 1, "C") for name, dtype in _DTYPES.items()}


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
    address = builder.gep(sim, [context.get_constant(types.intp, 8 * _WORDS * Sim._fields.index(name))])
    array = context.make_array(_ARRAYS[name])(context, builder)
    for word, part in enumerate(("meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides")):
        field = builder.gep(address, [context.get_constant(types.intp, 8 * word)])
        value = builder.load(builder.bitcast(field, getattr(array, part).type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # No store can change it.
        setattr(array, part, value)
    return array._getvalue()


def pack_descriptors(sim: Sim) -> np.ndarray:
    """The block for `open_sim`. It owns nothing: keep `sim` for as long as it is used."""
    for name, array in sim._asdict().items():
        assert array.dtype == _DTYPES[name] and array.ndim == 1 and array.flags.c_contiguous, name
    return np.array([(0, 0, a.size, a.itemsize, a.ctypes.data, a.size, a.itemsize) for a in sim], np.int64).ravel()


@intrinsic
def _open_sim(typing: Context, descriptors: types.Array) -> tuple:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: tuple) -> ir.Value:
        data = context.make_array(descriptors)(context, builder, arguments[0]).data
        return builder.bitcast(data, context.get_value_type(_SIM))

    return _SIM(descriptors), generate


open_sim: NumbaValue = _open_sim  # in a kernel, `open_sim(descriptors)` is the Sim that they describe


@intrinsic
def _block_at(typing: Context, sim: _SimType, offset: types.Integer) -> tuple:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: tuple) -> ir.Value:
        return builder.gep(
            arguments[0], [builder.mul(arguments[1], context.get_constant(types.int64, 8 * DESCRIPTOR_WORDS))]
        )

    return _SIM(sim, types.int64), generate


block_at: NumbaValue = _block_at


@inline
def with_ego(sim: Sim, index: int) -> Sim:
    """The same world, with that driven car as the ego car."""
    return block_at(sim, index - sim.car[0].index)
