"""Axes that bend with a lane, so that one script fits any road."""

import numpy as np

from vpilot.rollout.scenarios.boxes import Vector, heading_of

_CHORD = 1.5  # m to either side, over which the line's direction is taken


class LaneFrame:
    """A Frenet frame: [towards the kerb, along the line] from a point on a line. It runs straight on past the ends."""

    def __init__(self, line: np.ndarray, origin: float, side: int) -> None:
        """`origin` is in metres along the line, and `side` is 1 if the kerb is on the right, else -1."""
        points = line[:, 0] + 1j * line[:, 1]
        points = points[np.r_[True, np.abs(np.diff(points)) > 1e-3]]
        ends = [near + 1e5 * (near - far) / abs(near - far) for near, far in (points[:2], points[:-3:-1])]
        self._points, self._side = np.r_[ends[0], points, ends[1]], side
        self._along = np.r_[0, np.abs(np.diff(self._points)).cumsum()] - 1e5 - origin

    def pose(self, place: Vector, heading: float) -> tuple[Vector, float]:
        """In the world."""
        behind, here, ahead = np.interp(np.add(place[1], (-_CHORD, 0, _CHORD)), self._along, self._points).tolist()
        way = (ahead - behind) / abs(ahead - behind)
        point = here - 1j * way * self._side * place[0]
        return (point.real, point.imag), heading_of(way.real, way.imag) + self._side * heading
