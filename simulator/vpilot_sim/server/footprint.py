"""Upper bounds, in bytes, on the memory that each part of a server takes. Tests hold them to what is allocated."""

import math

import numpy as np

from deepgtav.buffers import BUFFERS
from deepgtav.limits import MAX_CARS
from vpilot_sim.core.records import ROUTE
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.network.network import network_of
from vpilot_sim.scenery.records import Scenery
from vpilot_sim.session.demand import Demand

MIB = 1 << 20
# Python, the kernels and the shared textures; a message on its way from every client; and those being parsed.
PROGRAM = 640 * MIB
BUILDING = 672 * MIB  # a process that builds a seeded map and its scenery, and the textures if those have gone
LOADING = 128 * MIB  # such a map, until its true size is known

_SESSION = 10 * MIB  # a Config's actors, the view from above, and blocks that are sent together
_WORLD, _CAR = 4 * MIB, 3 * MIB // 2  # whatever the map
_WORKSPACE = 4 * MIB  # whatever the size
_CAMERA_OBJECTS = 2 * MIB  # as Python objects and as JSON
_SHADOW_SIDES = 192, 2048
_ROUTES = 2 * (MAX_CARS + 8)  # that the two planners of a map remember, each with its table


def world_bytes(cars: int, lanes: int) -> int:
    return _WORLD + cars * (_CAR + 3 * lanes * ROUTE.itemsize)


def session_bytes(demand: Demand, lanes: int) -> int:
    """Without its map, which others share. One car's sample is sent before the next is made."""
    rasterized, scale = set(demand.sizes), 2 if demand.quality == "high" else 1
    shaded = {(scale * width, scale * height) for width, height in demand.sizes if "rgb" in demand.buffers}
    workspaces = sum(_WORKSPACE + 8 * _padded(size) for size in rasterized | shaded) + 4 * sum(map(_padded, shaded))
    shadows = 0 if demand.quality == "fast" else demand.cars * sum(map(_shadow_bytes, shaded))
    sample = sum(map(math.prod, demand.sizes)) * sum(map(_pixel_bytes, demand.buffers))
    # A supersampled picture; later the frame in the wire's order, and that again with its rows padded.
    copies = max((3 if scale > 1 else 6) * math.prod(size) for size in shaded) if shaded else 0
    objects = demand.lists_objects * (8 * sum(map(_padded, rasterized)) + len(demand.sizes) * _CAMERA_OBJECTS)
    return _SESSION + world_bytes(demand.cars, lanes) + workspaces + shadows + sample + copies + objects


def map_bytes(road_map: RoadMap) -> int:
    """With all that is derived from it but the scenery. Outlines and lane lines are smaller than the network."""
    longest_route = sum(road_map.terrain.shape) * road_map.terrain_cell  # m: across the map and up, at 40 bytes each
    routes = _ROUTES * (len(road_map.lanes) * ROUTE.itemsize + int(40 * longest_route))
    graphs = 2048 * len(road_map.lanes)
    return _array_bytes(road_map) + 2 * _array_bytes(network_of(road_map)) + graphs + routes


def scenery_bytes(scenery: Scenery, has_assets: bool) -> int:
    """A map's own part. The quality `fast` copies its tables, and assets copy it all."""
    tables = scenery.meshes.nbytes + scenery.items.nbytes + scenery.clusters.nbytes + scenery.blueprints.nbytes
    return (1 + has_assets) * (scenery.own_blocks.nbytes + scenery.own_faces.nbytes + tables) + tables


def _array_bytes(holder: object) -> int:
    return sum(value.nbytes for value in vars(holder).values() if isinstance(value, np.ndarray))


def _padded(size: tuple[int, int]) -> int:
    return (size[0] + 32) * (size[1] + 1)


def _shadow_bytes(size: tuple[int, int]) -> int:
    side = min(max(*size, _SHADOW_SIDES[0]), _SHADOW_SIDES[1])
    return 12 * _padded((side, side)) + MIB // 4


def _pixel_bytes(name: str) -> int:
    return np.dtype(BUFFERS[name].dtype).itemsize * math.prod(map(int, BUFFERS[name].shape[2:]))
