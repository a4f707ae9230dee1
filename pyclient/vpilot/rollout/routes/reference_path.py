"""The line that a route follows."""

import math

import numpy as np
from numpy.typing import ArrayLike

from deepgtav.limits import DEFAULT_SPEED
from vpilot.rollout.routes.rules import PATH_POINT

SPACING = 1.0  # m between a path's points


class ReferencePath:
    """Through `points`, less `cut` metres at the end. Each point may have its speed limit, and lie in a junction.

    Attributes:
        points: Evenly spaced, as complex numbers. `rows` has each one's PATH_POINT, and `distances` the metres to it.
    """

    def __init__(
        self, points: ArrayLike, limits: ArrayLike = DEFAULT_SPEED, in_junction: ArrayLike = False, cut: float = 0.0
    ) -> None:
        line = np.asarray(points, float)[:, :2] @ (1, 1j)
        travelled = np.append(0, np.abs(np.diff(line)).cumsum())
        self.length = max(float(travelled[-1]) - cut, 0.0)
        self.distances = along = np.linspace(0, self.length, max(math.ceil(self.length / SPACING), 1) + 1)
        self.points = np.interp(along, travelled, line)
        steps = np.append(np.diff(self.points), self.points[-1] - self.points[-2])
        tangents = steps / np.maximum(np.abs(steps), 1e-9)
        given = np.minimum(np.searchsorted(travelled, along), len(line) - 1)
        self.rows = rows = np.zeros(len(along), PATH_POINT)
        rows["x"], rows["y"], rows["ux"], rows["uy"] = self.points.real, self.points.imag, tangents.real, tangents.imag
        rows["limit"], rows["in_junction"] = (np.broadcast_to(a, len(line))[given] for a in (limits, in_junction))
