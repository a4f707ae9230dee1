"""Answers whether a place is paved."""

from collections.abc import Sequence

import numpy as np
import shapely

from vpilot_sim.maps.network import Street

_SAME_LEVEL = 3.0  # m


class Surfaces:
    """Shapes in plan, each with its owner: a street, whose height varies, or a level area's height."""

    def __init__(self, shapes: Sequence[tuple[shapely.Geometry, Street | float]]) -> None:
        self._shapes = np.array([shape for shape, _ in shapes], object)
        self._owners = [owner for _, owner in shapes]
        self._tree = shapely.STRtree(self._shapes)
        shapely.prepare(self._shapes)

    def near(self, points: np.ndarray, margin: float) -> np.ndarray:
        """For each point, whether a shape at any level is within `margin` of it."""
        found = np.zeros(len(points), bool)
        found[self._pairs(shapely.points(points[:, :2]), margin)[0]] = True
        return found

    def covers(self, points: np.ndarray, exclude: Street | None = None, margin: float = 0.0) -> np.ndarray:
        """Like `near`, for shapes at the points' own level. A negative margin asks for points that far inside."""
        found, positions = np.zeros(len(points), bool), shapely.points(points[:, :2])
        for point, shape in self._pairs(positions, max(margin, 0.0)).T:
            owner = self._owners[shape]
            if owner is exclude or (margin < 0 and self._shapes[shape].boundary.distance(positions[point]) < -margin):
                continue
            found[point] |= abs(_height(owner, points[point]) - points[point, 2]) < _SAME_LEVEL
        return found

    def between(self, points: np.ndarray, margin: float, low: float, high: float) -> np.ndarray:
        """Like `near`, for shapes from `low` to `high` metres above the points."""
        found = np.zeros(len(points), bool)
        for point, shape in self._pairs(shapely.points(points[:, :2]), margin).T:
            rises = _passes(self._owners[shape], points[point], margin) - points[point, 2]
            found[point] |= ((low < rises) & (rises < high)).any()
        return found

    def reaches(self, shape: shapely.Geometry, margin: float) -> bool:
        """Whether any shape is within `margin` of this one."""
        return len(self._tree.query(shape, "dwithin", margin)) > 0

    def around(self, shape: shapely.Geometry, margin: float = 0.0, z: float | None = None) -> shapely.Geometry:
        """The union of the shapes within `margin` of this one, grown by as much; with `z`, those at that level."""
        found = self._tree.query(shape, "dwithin", margin)
        if z is not None:
            centre = shapely.get_coordinates(shape).mean(axis=0)
            found = [index for index in found if abs(_height(self._owners[index], centre) - z) < _SAME_LEVEL]
        nearby = shapely.intersection(self._shapes[found], shape.envelope.buffer(margin + 1, join_style="mitre"))
        return shapely.union_all(shapely.buffer(nearby, margin, quad_segs=2) if margin else nearby)

    def _pairs(self, positions: np.ndarray, margin: float) -> np.ndarray:
        x, y = shapely.get_coordinates(positions).T
        pairs = self._tree.query(shapely.box(x - margin, y - margin, x + margin, y + margin))
        return pairs[:, shapely.dwithin(self._shapes[pairs[1]], positions[pairs[0]], margin)]


def _passes(owner: Street | float, point: np.ndarray, margin: float) -> np.ndarray:
    """The heights at which it comes by a point. A street that loops over itself has several."""
    if not isinstance(owner, Street):
        return np.array([owner])
    gaps = np.linalg.norm(owner.line[:, :2] - point[:2], axis=1)
    padded, reach = np.pad(gaps, 1, constant_values=np.inf), max(owner.forward.reach, owner.backward.reach)
    return owner.line[(gaps <= padded[:-2]) & (gaps <= padded[2:]) & (gaps <= max(reach + margin + 1, gaps.min())), 2]


def _height(owner: Street | float, point: np.ndarray) -> float:
    if isinstance(owner, Street):
        return float(owner.line[np.linalg.norm(owner.line[:, :2] - point[:2], axis=1).argmin(), 2])
    return owner
