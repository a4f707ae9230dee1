"""Follows a path at a target speed."""

import math

import numpy as np

from deepgtav.controls import STEERING_LOCK, UNDERSTEER, WHEELBASE
from vpilot_agents.vehicle import FULL_BRAKE

_LEAD = 1.07  # m ahead of the origin: the point that follows the path, so that the nose and the tail stray alike
_REAR_AXLE = 1.3  # m behind the origin
_REAR_SLIP = 0.0049  # m by which the point that the car turns about moves forward, for each (m/s)²
_THROTTLE, _POWER, _RESISTANCE = 4.0, 62.0, 0.15  # m/s² from rest, W/kg, and m/s² when it coasts
_MAX_ACCELERATION = 1.9  # m/s²
_JERK = 3.5  # m/s³
_URGENT = 3.0  # m/s²; braking that is harder is never delayed
STOP = 0.3  # m/s; a lower target means to stand


def points_along(path: np.ndarray, metres: float | np.ndarray) -> np.ndarray:
    """Where a path is, so far from the car's origin."""
    points = np.vstack([(0, 0), path])
    lengths = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    return np.stack([np.interp(metres, lengths, values) for values in points.T], axis=-1)


def steering_along(path: np.ndarray, speed: float) -> float:
    """Pure pursuit (Coulter, 1992) of points [right, forward] that lead away from the car's origin."""
    reach = _LEAD + max(min(1.5 + 0.55 * speed, 1.0 + 0.06 * speed**2), 2.0)
    right, ahead = points_along(path, reach).tolist()
    ahead -= _LEAD
    pivot = max(_LEAD + _REAR_AXLE - _REAR_SLIP * speed**2, -0.25 * abs(ahead))
    curvature = 2 * right / max(ahead**2 + right**2 + 2 * pivot * ahead, 1.0)
    angle = math.atan(WHEELBASE * curvature) + UNDERSTEER * speed**2 * curvature
    return min(max(angle / STEERING_LOCK, -1.0), 1.0)


def _stopping(speed: float) -> float:
    """The braking in m/s² for a target of 0. Above a walking pace, the expert has that target only in an emergency."""
    return min(max(1.3 * speed, 0.6 * speed**2, 1.8), FULL_BRAKE)


class SpeedController:
    """It closes the gap to the target in a second, which is what the expert's target means, and limits the jerk."""

    def __init__(self, dt: float) -> None:
        self._dt, self._acceleration = dt, 0.0

    def pedal(self, target: float, speed: float) -> float:
        last, standing, step = self._acceleration, speed < STOP, _JERK * self._dt
        wanted = min(target - speed, _MAX_ACCELERATION) if target > STOP else -_stopping(speed)
        before = min(last, 0.0) if wanted < -1 else last  # To brake, it lifts off at once.
        softest = wanted if wanted < -_URGENT or standing else before - step
        self._acceleration = min(max(wanted, softest), max(last, 0.0 if standing else -2.5) + step)
        net = self._acceleration + _RESISTANCE
        return min(max(net / (min(_THROTTLE, _POWER / max(speed, 1.0)) if net > 0 else FULL_BRAKE), -1.0), 1.0)
