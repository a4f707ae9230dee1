"""The scenery that a car can hit, as upright boxes."""

import numpy as np

from vpilot_sim.core.jit import kernel
from vpilot_sim.core.records import SOLID
from vpilot_sim.maps.roadmap import RAIL_SETBACK, AreaKind, Border, PropKind, RoadMap
from vpilot_sim.network.grid import FINE, cells, listed, spread
from vpilot_sim.network.lanes import Lanes

_RAIL_HEIGHT = 0.8  # m
_RAIL_PIECE = 3  # samples
_WALL_PIECE = 10.0  # m at most, so that a piece is in few cells
_TRUNKS = {PropKind.TREE: 0.2, PropKind.CONIFER: 0.2, PropKind.BUSH: 0.4}  # m of radius, at scale 1
_POLE = 0.08  # m of radius


def make_solids(road_map: RoadMap, graph: Lanes) -> np.ndarray:
    return np.concatenate([_walls(road_map), _props(road_map), *(_rails(road_map, graph, side) for side in (-1, 1))])


def boxes(
    start: np.ndarray, end: np.ndarray, half_width: np.ndarray | float, low: np.ndarray, height: object
) -> np.ndarray:
    """Boxes whose centre lines run between points given as complex numbers."""
    solids = np.zeros(len(start), SOLID)
    middle, angle = (start + end) / 2, np.angle(end - start)
    solids["x"], solids["y"], solids["ux"], solids["uy"] = middle.real, middle.imag, np.cos(angle), np.sin(angle)
    solids["half_length"], solids["half_width"] = np.abs(end - start) / 2, half_width
    solids["low"], solids["high"] = low, low + height
    return solids


def clearances(solids: np.ndarray, samples: np.ndarray, grid: np.ndarray, half: np.ndarray) -> tuple[np.ndarray, ...]:
    """Which samples' strips, `half` to each side, touch a solid; and which solids they touch."""
    blocked, touched = np.zeros(len(samples), bool), np.zeros(len(solids), bool)
    _touching(solids, samples, grid, half, half.max(), blocked, touched)
    return blocked, touched


def _walls(road_map: RoadMap) -> np.ndarray:
    buildings = road_map.areas[road_map.areas["kind"] == AreaKind.BUILDING]
    building, rank = spread(buildings["count"])
    first = buildings["first"][building]
    a, b = (
        road_map.corners[first + place].astype(float) for place in (rank, (rank + 1) % buildings["count"][building])
    )
    start, run = a[:, 0] + 1j * a[:, 1], (b - a)[:, 0] + 1j * (b - a)[:, 1]
    pieces = np.ceil(np.abs(run) / _WALL_PIECE).astype(int)
    wall, piece = spread(pieces)
    step = run[wall] / pieces[wall]
    start = start[wall] + piece * step
    return boxes(start, start + step, 0.0, a[wall, 2], buildings["height"][building[wall]])


def _props(road_map: RoadMap) -> np.ndarray:
    props = road_map.props
    radius = np.full(len(props), _POLE)
    for kind, trunk in _TRUNKS.items():
        radius = np.where(props["kind"] == kind, trunk * props["scale"], radius)
    centre = props["x"].astype(float) + 1j * props["y"]
    return boxes(centre - radius, centre + radius, radius, props["z"], 3.0)


def _rails(road_map: RoadMap, graph: Lanes, side: int) -> np.ndarray:
    railed = graph.lanes[np.flatnonzero(road_map.lanes["border_right" if side > 0 else "border_left"] == Border.RAIL)]
    lane, piece = spread(-(-(railed["count"] - 1) // _RAIL_PIECE))
    ranks = (piece * _RAIL_PIECE, np.minimum((piece + 1) * _RAIL_PIECE, railed["count"][lane] - 1))
    a, b = (graph.samples[railed["first"][lane] + rank] for rank in ranks)
    out = side * (railed["width"][lane] / 2 + RAIL_SETBACK + 0.05)
    start, end = (p["x"] + out * p["uy"] + 1j * (p["y"] - out * p["ux"]) for p in (a, b))
    return boxes(start, end, 0.05, np.minimum(a["z"], b["z"]), _RAIL_HEIGHT + np.abs(a["z"] - b["z"]))


@kernel
def _touching(
    solids: np.ndarray,
    samples: np.ndarray,
    grid: np.ndarray,
    half: np.ndarray,
    most: float,
    blocked: np.ndarray,
    touched: np.ndarray,
) -> None:
    for number in range(len(solids)):
        solid = solids[number]
        radius = solid.half_length + solid.half_width + most
        for column in cells(solid.x, radius, FINE):
            for row in cells(solid.y, radius, FINE):
                for place in listed(grid, column, row):
                    i = grid[place]
                    dx, dy = samples[i].x - solid.x, samples[i].y - solid.y
                    along = max(abs(dx * solid.ux + dy * solid.uy) - solid.half_length, 0.0)
                    across = max(abs(dx * solid.uy - dy * solid.ux) - solid.half_width, 0.0)
                    if along**2 + across**2 < half[i] ** 2 and solid.low - 3.5 < samples[i].z < solid.high:
                        blocked[i] = touched[number] = True
