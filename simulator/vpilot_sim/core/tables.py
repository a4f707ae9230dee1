"""All the arrays of one world, and how kernels reach them through a single pointer.

A world has a block for each driven car, one after another. They differ only in the last tables, which are that car's
rows of the world's arrays. So a function of `sim` serves any car, which is its ego car.
"""

from typing import Annotated, NamedTuple, get_type_hints

import numpy as np

from vpilot_sim.core import records
from vpilot_sim.core.compiler.blocks import BlockLayout, block_at
from vpilot_sim.core.jit import inline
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
_LAYOUT = BlockLayout("Sim", _DTYPES)

DESCRIPTOR_WORDS = _LAYOUT.words
pack_descriptors = _LAYOUT.pack  # The block owns nothing: keep the Sim for as long as it is used.
open_sim = _LAYOUT.open  # in a kernel, `open_sim(descriptors)` is the Sim that they describe


@inline
def with_ego(sim: Sim, index: int) -> Sim:
    """The same world, with that driven car as the ego car."""
    return block_at(sim, index - sim.car[0].index)
