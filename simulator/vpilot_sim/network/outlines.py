"""A map's road, lane markings and stop lines as convex pieces, which the view from above draws."""

from typing import NamedTuple

import numpy as np
import shapely

from vpilot_sim.core.memo import weak_memo
from vpilot_sim.core.records import PAINTED, PAVED, QUAD, STOP_LINE
from vpilot_sim.maps.paint import DASH, dash_period, painted_stretches, paints
from vpilot_sim.maps.roadmap import DRIVABLE, AreaKind, Control, LaneKind, Marking, RoadMap
from vpilot_sim.network.grid import expand_groups, make_grid
from vpilot_sim.network.network import Network, network_of

QUAD_CELL = 16.0  # m
LONGEST_PIECE = 20.0  # m; no piece reaches further than this from the middle that it is listed at

_TOLERANCE = 0.06  # m that a piece may cut a bend by
_OVERLAP = 0.1  # m, so that no pixel falls between two lanes, or a lane and a junction
_PAVED_KINDS = (*DRIVABLE, LaneKind.PARKING, LaneKind.SHOULDER)


class Outlines(NamedTuple):
    """`core.tables.Sim` describes them. Pieces of connectors that a junction covers are in no cell of the grid."""

    quads: np.ndarray
    quad_grid: np.ndarray
    lane_quads: np.ndarray


@weak_memo
def outlines_of(road_map: RoadMap) -> Outlines:
    """The ones that all worlds on this map share."""
    network = network_of(road_map)
    lanes, junctions = _lane_pieces(network), _junction_polygons(road_map)
    others = _junction_pieces(junctions), _markings(road_map, network, lanes), _stop_lines(network)
    quads = np.concatenate([lanes, *others, _painted_lines(road_map)], dtype=QUAD)
    middles = quads["corners"].mean(axis=1)
    quads["x"], quads["y"] = middles.T
    quads["radius"] = np.linalg.norm(quads["corners"] - middles[:, None], axis=2).max(axis=1)

    connecting = np.flatnonzero(network.lanes["kind"][lanes["lane"]] == LaneKind.CONNECTOR)
    covered = connecting[shapely.STRtree(junctions).query(shapely.points(middles[connecting]), "within")[0]]
    listed = np.setdiff1d(np.arange(len(quads)), covered)
    grid = make_grid(quads["x"][listed], quads["y"][listed], QUAD_CELL)
    grid[grid[0] :] = listed[grid[grid[0] :]]
    return Outlines(quads, grid, np.searchsorted(lanes["lane"], np.arange(len(network.lanes) + 1)).astype(np.int32))


def _beside(waypoints: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.column_stack([waypoints["x"] + right * waypoints["uy"], waypoints["y"] - right * waypoints["ux"]])


def _lines(kind: int, starts: np.ndarray, ends: np.ndarray, z: np.ndarray) -> np.ndarray:
    quads = np.zeros(len(starts), QUAD)
    quads["corners"], quads["z"], quads["kind"] = np.stack([starts, ends, ends, starts], axis=1), z, kind
    return quads


def _lane_pieces(network: Network) -> np.ndarray:
    """In the order of the lanes, and along each. A chord of length L cuts a bend of curvature k by k L² / 8."""
    points = network.waypoints[np.isin(network.lanes["kind"], _PAVED_KINDS)[network.waypoints["lane"]]]
    tangents = points["ux"] + 1j * points["uy"]
    is_first = np.r_[True, np.diff(points["lane"]) != 0]
    turns = np.abs(np.angle(tangents / np.roll(tangents, 1))) * ~is_first  # Waypoints are about a metre apart.
    tapers = np.abs(points["width"] - np.roll(points["width"], 1)) * ~is_first / (4 * _TOLERANCE)
    count = np.cumsum(np.maximum(np.sqrt(turns / (8 * _TOLERANCE)), 1 / LONGEST_PIECE) + tapers, dtype=float).astype(
        int
    )
    outward = _OVERLAP * (1.0 * np.roll(is_first, -1) - is_first)
    points["x"], points["y"] = points["x"] + outward * points["ux"], points["y"] + outward * points["uy"]
    joints = points[is_first | np.roll(is_first, -1) | (count != np.roll(count, 1))]
    within = joints["lane"][:-1] == joints["lane"][1:]
    start, end = joints[:-1][within], joints[1:][within]
    quads, (near, far) = np.zeros(len(start), QUAD), (at["width"].astype(float) / 2 + _OVERLAP for at in (start, end))
    corners = _beside(start, -near), _beside(start, near), _beside(end, far), _beside(end, -far)
    quads["corners"], quads["z"], quads["kind"] = np.stack(corners, axis=1), (start["z"] + end["z"]) / 2, PAVED
    quads["lane"], quads["start"], quads["end"] = start["lane"], start["s"], end["s"]
    return quads


def _junction_polygons(road_map: RoadMap) -> np.ndarray:
    areas = road_map.areas[road_map.areas["kind"] == AreaKind.JUNCTION]
    area, rank = expand_groups(areas["count"])
    return shapely.polygons(shapely.linearrings(road_map.corners[areas["first"][area] + rank], indices=area))


def _junction_pieces(junctions: np.ndarray) -> np.ndarray:
    """Triangles, split until they are small enough."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shapely.make_valid(junctions)))
    corners = shapely.get_coordinates(triangles, include_z=True).reshape(-1, 4, 3)[:, :3]
    while (large := np.linalg.norm(corners - np.roll(corners, 1, 1), axis=2).max(axis=1) > LONGEST_PIECE).any():
        a, b, c = corners[large].transpose(1, 0, 2)
        ab, bc, ca = (a + b) / 2, (b + c) / 2, (c + a) / 2
        quarters = (a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)
        corners = np.concatenate([corners[~large], *(np.stack(quarter, axis=1) for quarter in quarters)])
    quads = np.zeros(len(corners), QUAD)
    quads["corners"], quads["z"], quads["kind"] = corners[:, [0, 1, 2, 2], :2], corners[..., 2].mean(axis=1), PAVED
    return quads


def _markings(road_map: RoadMap, network: Network, pieces: np.ndarray) -> np.ndarray:
    lanes, found = road_map.lanes, []
    for side, way, edge in (("left", -1, (0, 3)), ("right", 1, (1, 2))):
        marks = lanes[f"mark_{side}"]
        painted = np.array([lane for lane in np.flatnonzero(marks).tolist() if paints(road_map, lane, side)], int)
        solid = pieces[np.isin(pieces["lane"], painted[marks[painted] != Marking.DASHED])]
        found.append(_lines(PAINTED, solid["corners"][:, edge[0]], solid["corners"][:, edge[1]], solid["z"]))

        dashed = painted[marks[painted] == Marking.DASHED]
        periods = np.array([dash_period(road_map, lane) for lane in dashed.tolist()])
        owner, rank = expand_groups(np.ceil(lanes["length"][dashed] / periods - DASH[0]).astype(int))
        rows, ends = network.lanes[dashed[owner]], []
        for share in DASH:
            s = np.minimum((rank + share) * periods[owner], rows["length"])
            at = network.waypoints[rows["first"] + np.rint(s * rows["per_metre"]).astype(int)]
            ahead = (s - at["s"])[:, None] * np.column_stack([at["ux"], at["uy"]])
            ends.append(_beside(at, way * rows["width"] / 2) + ahead)
        found.append(_lines(PAINTED, ends[0], ends[1], at["z"]))
    return np.concatenate(found, dtype=QUAD)


def _painted_lines(road_map: RoadMap) -> np.ndarray:
    stretches = [stretch for line in road_map.lines for stretch in painted_stretches(road_map, line)]
    coarse = [shapely.LineString(stretch).simplify(_TOLERANCE).segmentize(LONGEST_PIECE) for stretch in stretches]
    points, owner = shapely.get_coordinates(np.array(coarse, object), include_z=True, return_index=True)
    starts, ends = (points[np.flatnonzero(owner[:-1] == owner[1:]) + step] for step in (0, 1))
    return _lines(PAINTED, starts[:, :2], ends[:, :2], (starts[:, 2] + ends[:, 2]) / 2)


def _stop_lines(network: Network) -> np.ndarray:
    lanes = network.lanes
    guarded = (lanes["control"] == Control.STOP) | ((lanes["control"] == Control.LIGHT) & (lanes["signal"] >= 0))
    links = np.flatnonzero(guarded & (lanes["kind"] == LaneKind.CONNECTOR) & (network.previous >= 0))
    before = lanes[network.previous[links]]
    ends = network.waypoints[before["first"] + before["count"] - 1]
    half = ends["width"].astype(float) / 2
    quads = _lines(STOP_LINE, _beside(ends, -half), _beside(ends, half), ends["z"])
    quads["lane"], quads["link"] = network.previous[links], links
    return quads
