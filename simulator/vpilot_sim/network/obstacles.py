"""The scenery that a car can hit, as upright boxes."""

import numpy as np

from vpilot_sim.core.jit import kernel
from vpilot_sim.core.records import OBSTACLE
from vpilot_sim.maps.clutter_kinds import ClutterKind
from vpilot_sim.maps.clutter_styles import style_of
from vpilot_sim.maps.roadmap import RAIL_SETBACK, AreaKind, Border, PropKind, RoadMap
from vpilot_sim.network.grid import FINE_CELL, cell_range, cell_slots, expand_groups
from vpilot_sim.network.lanes import LaneGraph

_RAIL_HEIGHT = 0.8  # m
_RAIL_PIECE = 3  # waypoints
_WALL_PIECE = 10.0  # m at most, so that a piece is in few cells
_TRUNKS = {PropKind.TREE: 0.2, PropKind.CONIFER: 0.2, PropKind.BUSH: 0.4}  # m of radius, at scale 1
_POLE = 0.08  # m of radius


def make_obstacles(road_map: RoadMap, graph: LaneGraph) -> np.ndarray:
    return np.concatenate([_walls(road_map), _props(road_map), *(_rails(road_map, graph, side) for side in (-1, 1))])


def clutter_obstacles(road_map: RoadMap) -> np.ndarray:
    styles = [style_of(*row) for row in road_map.clutter[["kind", "style"]].tolist()]
    solid = np.array([style.solid for style in styles], bool)
    rows, depths = road_map.clutter[solid], np.array([style.depth for style in styles])[solid]
    centre, half = (
        rows["x"].astype(float) + 1j * rows["y"],
        np.exp(1j * np.radians(rows["heading"])) * rows["length"] / 2,
    )
    bush = rows["kind"] == ClutterKind.BUSH  # Only its middle is firm.
    half, half_width = np.where(bush, half / 2, half), np.where(bush, np.abs(half) / 2, depths / 2)
    return boxes(centre - half, centre + half, half_width, rows["z"], np.minimum(rows["height"], 3.0))


def boxes(
    start: np.ndarray, end: np.ndarray, half_width: np.ndarray | float, low: np.ndarray, height: object
) -> np.ndarray:
    """Boxes whose centre lines run between points given as complex numbers."""
    obstacles = np.zeros(len(start), OBSTACLE)
    middle, angle = (start + end) / 2, np.angle(end - start)
    obstacles["x"], obstacles["y"] = middle.real, middle.imag
    obstacles["ux"], obstacles["uy"] = np.cos(angle), np.sin(angle)
    obstacles["half_length"], obstacles["half_width"] = np.abs(end - start) / 2, half_width
    obstacles["low"], obstacles["high"] = low, low + height
    return obstacles


def swept_overlaps(
    obstacles: np.ndarray, waypoints: np.ndarray, grid: np.ndarray, half: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Which waypoints' swept paths, `half` to each side, overlap an obstacle; and which obstacles they overlap."""
    blocked, touched = np.zeros(len(waypoints), bool), np.zeros(len(obstacles), bool)
    _find_overlaps(obstacles, waypoints, grid, half, half.max(), blocked, touched)
    return blocked, touched


def _walls(road_map: RoadMap) -> np.ndarray:
    buildings = road_map.areas[np.isin(road_map.areas["kind"], (AreaKind.BUILDING, AreaKind.PIER, AreaKind.WALL))]
    building, rank = expand_groups(buildings["count"])
    first = buildings["first"][building]
    a, b = (road_map.corners[first + slot].astype(float) for slot in (rank, (rank + 1) % buildings["count"][building]))
    start, run = a[:, 0] + 1j * a[:, 1], (b - a)[:, 0] + 1j * (b - a)[:, 1]
    pieces = np.ceil(np.abs(run) / _WALL_PIECE).astype(int)
    wall, piece = expand_groups(pieces)
    step = run[wall] / pieces[wall]
    start = start[wall] + piece * step
    # Piers and tunnels end just under the roads above them, which may slope.
    heights = np.where(buildings["kind"] == AreaKind.BUILDING, buildings["height"], buildings["height"] - 1.0)
    return boxes(start, start + step, 0.0, a[wall, 2], heights[building[wall]])


def _props(road_map: RoadMap) -> np.ndarray:
    props = road_map.props
    radius = np.full(len(props), _POLE)
    for kind, trunk in _TRUNKS.items():
        radius = np.where(props["kind"] == kind, trunk * props["scale"], radius)
    centre = props["x"].astype(float) + 1j * props["y"]
    return boxes(centre - radius, centre + radius, radius, props["z"], 3.0)


def _rails(road_map: RoadMap, graph: LaneGraph, side: int) -> np.ndarray:
    railed = graph.lanes[np.flatnonzero(road_map.lanes["border_right" if side > 0 else "border_left"] == Border.RAIL)]
    lane, piece = expand_groups(-(-(railed["count"] - 1) // _RAIL_PIECE))
    ranks = (piece * _RAIL_PIECE, np.minimum((piece + 1) * _RAIL_PIECE, railed["count"][lane] - 1))
    a, b = (graph.waypoints[railed["first"][lane] + rank] for rank in ranks)
    outs = (side * (p["width"].astype(float) / 2 + RAIL_SETBACK + 0.05) for p in (a, b))
    start, end = (p["x"] + o * p["uy"] + 1j * (p["y"] - o * p["ux"]) for p, o in zip((a, b), outs, strict=True))
    return boxes(start, end, 0.05, np.minimum(a["z"], b["z"]), _RAIL_HEIGHT + np.abs(a["z"] - b["z"]))


@kernel
def _find_overlaps(
    obstacles: np.ndarray,
    waypoints: np.ndarray,
    grid: np.ndarray,
    half: np.ndarray,
    max_half: float,
    blocked: np.ndarray,
    touched: np.ndarray,
) -> None:
    for index in range(len(obstacles)):
        obstacle = obstacles[index]
        radius = obstacle.half_length + obstacle.half_width + max_half
        for column in cell_range(obstacle.x, radius, FINE_CELL):
            for row in cell_range(obstacle.y, radius, FINE_CELL):
                for slot in cell_slots(grid, column, row):
                    i = grid[slot]
                    dx, dy = waypoints[i].x - obstacle.x, waypoints[i].y - obstacle.y
                    along = max(abs(dx * obstacle.ux + dy * obstacle.uy) - obstacle.half_length, 0.0)
                    across = max(abs(dx * obstacle.uy - dy * obstacle.ux) - obstacle.half_width, 0.0)
                    if along**2 + across**2 < half[i] ** 2 and obstacle.low - 3.5 < waypoints[i].z < obstacle.high:
                        blocked[i] = touched[index] = True
