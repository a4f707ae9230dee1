"""Steering from the angle and the markings. Here offsets, angles and curvatures are all positive to the right."""

import math

import numpy as np

from vpilot_agents.affordance.values import Affordances

# A small car's.
_WHEELBASE, _TO_REAR_AXLE = 2.6, 1.3  # m
_UNDERSTEER, _SLIP = 0.0011, 0.005  # radians at the front wheels and of the body, for each m/s² to the side
_FULL_LOCK = math.radians(40)
_LAG = 0.12  # s, from the wheel to the car's turning

_NOISE = np.diag([0.12, math.radians(0.45)]) ** 2  # of the offset and the angle that it is given
_DRIFT = np.diag([0.02, 3e-4, 1.8e-4]) ** 2  # of the state, in each metre driven
_MOST_SURPRISE = 3.0  # standard deviations
_MOST_DRIFT = 1.1  # m/s to the side
_MOST_SWERVE = 2.0  # m/s², beyond what the bend needs


class LaneKeeper:
    """The eight values do not say how the road bends. A Kalman filter works that out from how they change."""

    def __init__(self, dt: float) -> None:
        self._dt = dt
        self._state = np.zeros(3)  # the offset from the lane's centre, the angle to the lane, the road's curvature
        self._spread = np.diag([2.0, 0.1, 0.003]) ** 2
        self._steered = self._turning = 0.0  # the curvature of the car's path: asked for, and reached
        self.width = 3.7

    @property
    def offset(self) -> float:
        return float(self._state[0])

    @property
    def bend(self) -> float:
        return float(self._state[2])

    def observe(self, seen: Affordances, speed: float) -> int:
        """Returns -1 or 1 if the car has just crossed into the lane on its left or right, and otherwise 0."""
        left, right, angle = (seen[name] or 0.0 for name in ("lane_L", "lane_R", "angle"))
        self.width += (min(max(left + right, 2.8), 4.2) - self.width) * min(self._dt, 1.0)
        self._advance(speed)
        offset = (left - right) / 2 if left + right < self.width + 0.6 or left < right else left - self.width / 2
        crossed = round((self.offset - offset) / self.width) if abs(self.offset) > self.width / 4 else 0
        self._state[0] -= crossed * self.width

        surprise = np.array([offset, -math.radians(angle)]) - self._state[:2]
        expected = self._spread[:2, :2] + _NOISE
        most = _MOST_SURPRISE * np.sqrt(expected.diagonal())
        gain = self._spread[:, :2] @ np.linalg.inv(expected)
        self._state += gain @ surprise.clip(-most, most)
        self._spread = self._spread - gain @ self._spread[:2]
        return crossed

    def steering(self, aim: float, speed: float) -> float:
        """Towards `aim` metres from the centre of the lane that the car is in."""
        speed = max(speed, 5.0)
        drift = speed * (self._state[1] - self._slip(speed))
        most = min(_MOST_DRIFT, 0.12 * speed)
        wanted = min(max(0.9 * (aim - self.offset), -most), most)
        swerve = min(max(2.4 * (wanted - drift), -_MOST_SWERVE), _MOST_SWERVE)
        self._steered = self.bend + float(swerve) / speed**2
        return self._steered * (_WHEELBASE + _UNDERSTEER * speed**2) / _FULL_LOCK

    def _advance(self, speed: float) -> None:
        run = speed * self._dt
        self._turning += (self._steered - self._turning) * (1 - math.exp(-self._dt / _LAG))
        motion = np.array([[1, run, -(run**2) / 2], [0, 1, -run], [0, 0, 1]])
        steered = [self._turning * run**2 / 2 - self._slip(speed) * run, self._turning * run, 0]
        self._state = motion @ self._state + steered
        self._spread = motion @ self._spread @ motion.T + _DRIFT * max(run, self._dt)

    def _slip(self, speed: float) -> float:
        """How far the body points into a bend, from the way that it moves."""
        return self._turning * (_SLIP * speed**2 - _TO_REAR_AXLE)
