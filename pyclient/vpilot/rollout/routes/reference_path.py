"""The line that a route follows, and how far along it a car has come."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from deepgtav.limits import DEFAULT_SPEED

SPACING = 1.0  # m between a path's points
LOOK_AHEAD = 60  # points; further on, a road that comes back alongside would count as progress


class ReferencePath:
    """Through `points`, less `cut` metres at the end. Each point may have its speed limit, and lie in a junction."""

    def __init__(
        self, points: ArrayLike, limits: ArrayLike = DEFAULT_SPEED, in_junction: ArrayLike = False, cut: float = 0.0
    ) -> None:
        line = np.asarray(points, float)[:, :2] @ (1, 1j)
        travelled = np.r_[0, np.abs(np.diff(line)).cumsum()]
        self.length = max(float(travelled[-1]) - cut, 0.0)
        along = np.linspace(0, self.length, max(math.ceil(self.length / SPACING), 1) + 1)
        self.points = np.interp(along, travelled, line)
        self._spacing, steps = float(along[1]), np.diff(self.points)
        self._tangents = (np.r_[steps, steps[-1]] / np.maximum(np.abs(np.r_[steps, steps[-1]]), 1e-9)).tolist()
        given = np.minimum(np.searchsorted(travelled, along), len(line) - 1)
        self._limits, self._in_junction = (np.broadcast_to(a, len(line))[given].tolist() for a in (limits, in_junction))

    def locate(self, position: Sequence[float], reached: float) -> tuple[float, float]:
        """The metres along the path, never fewer than those already reached, and the metres away from it."""
        first = self._index(reached)
        offsets = complex(position[0], position[1]) - self.points[first : first + LOOK_AHEAD + 1]
        nearest = int(np.abs(offsets).argmin())
        offset = complex(offsets[nearest])
        ahead = min((offset * self._tangents[first + nearest].conjugate()).real, self._spacing)
        return min(max((first + nearest) * self._spacing + ahead, reached), self.length), abs(offset)

    def speed_limit(self, metres: float) -> float:
        return self._limits[self._index(metres)]

    def in_junction(self, metres: float) -> bool:
        return self._in_junction[self._index(metres)]

    def _index(self, metres: float) -> int:
        return round(metres / self._spacing)
