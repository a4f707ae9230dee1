"""The lines that are painted along a map's lanes, as polylines."""

import numpy as np
import shapely

from deepgtav.camera import rotation_matrix
from deepgtav.labels import LANE_LINE_RANGE, Floats, LaneLine
from vpilot_sim.maps.paint import line_points
from vpilot_sim.maps.roadmap import DRIVABLE, LineColour, LineKind, Marking, RoadMap
from vpilot_sim.scenery.roads import drawn_line, lane_ribbon

_PAINT: dict[int, tuple] = {  # kind and colour
    Marking.DASHED: ("dashed", "white"),
    Marking.SOLID: ("solid", "white"),
    Marking.CENTRE: ("double_solid", "yellow"),
}
_SPACING = 2.0  # m between points, at most
_JOIN = 0.3  # m between the ends of two lanes' lines that are one line


class LaneLines:
    def __init__(self, road_map: RoadMap) -> None:
        pieces: dict[tuple, list[np.ndarray]] = {paint: [] for paint in _PAINT.values()}
        for index in np.flatnonzero(np.isin(road_map.lanes["kind"], DRIVABLE)).tolist():
            for side, way in (("left", -1), ("right", 1)):
                if marking := drawn_line(road_map, index, side)[0]:
                    ribbon = lane_ribbon(road_map, index)
                    edge = ribbon.points + way * road_map.lanes["width"][index] / 2 * ribbon.right
                    pieces[_PAINT[marking]].append(edge)
        for line in road_map.lines:
            kind = "double_solid" if line["kind"] == LineKind.DOUBLE else "dashed" if line["gap"] else "solid"
            pieces.setdefault((kind, LineColour(line["colour"]).name.lower()), []).append(line_points(road_map, line))
        lines = [(paint, line) for paint, found in pieces.items() for line in _joined(found)]
        self._paints = [paint for paint, _ in lines]
        strings = [line for _, line in lines]
        self._points, self._lines = shapely.get_coordinates(strings, include_z=True, return_index=True)

    def around(self, position: Floats, rotation: Floats) -> list[LaneLine]:
        """The stretches within range of a car, in its axes. Each begins at the end that is further back."""
        east, north = self._points[:, 0] - position[0], self._points[:, 1] - position[1]
        near = np.flatnonzero(east * east + north * north < LANE_LINE_RANGE**2)
        local = ((self._points[near] - position) @ rotation_matrix(rotation)).round(3)
        breaks = np.flatnonzero((np.diff(near) > 1) | (np.diff(self._lines[near]) != 0)) + 1
        lines = []
        for rows, points in zip(np.split(near, breaks), np.split(local, breaks), strict=True):
            if len(rows) > 1:
                (kind, colour), way = self._paints[self._lines[rows[0]]], 1 if points[0, 1] <= points[-1, 1] else -1
                lines.append(LaneLine(kind=kind, colour=colour, points=points[::way].tolist()))
        return lines


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    """As few line strings as they make, with points enough."""
    if not pieces:
        return np.empty(0)
    ends = np.concatenate([piece[[0, -1]] for piece in pieces])
    tips = shapely.points(ends)
    one, other = shapely.STRtree(tips).query(tips, "dwithin", _JOIN)
    level = np.abs(ends[one, 2] - ends[other, 2]) < _JOIN
    first = np.arange(len(ends))
    np.minimum.at(first, one[level], other[level])
    for piece, snapped in zip(pieces, ends[first].reshape(-1, 2, 3), strict=True):
        piece[[0, -1]] = snapped
    merged = shapely.line_merge(shapely.MultiLineString(pieces))
    return shapely.get_parts(shapely.segmentize(merged, _SPACING))
