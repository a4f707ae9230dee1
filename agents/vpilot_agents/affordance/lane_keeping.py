"""Steering from the angle and the markings. Here offsets, angles and curvatures are all positive to the right."""

import math

import numpy as np

from deepgtav.controls import WHEELBASE, steering_at_speed
from deepgtav.labels import Affordances

_SLIP = 0.005  # radians of the body, for each m/s² to the side
_LAG = 0.12  # s, from the wheel to the car's turning

_MEASUREMENT_NOISE = np.diag([0.12, math.radians(0.45)]) ** 2  # of the offset and the angle that it is given
_PROCESS_NOISE = np.diag([0.02, 3e-4, 1.8e-4]) ** 2  # of the state, in each metre driven
_MAX_INNOVATION = 3.0  # standard deviations
_MAX_LATERAL_SPEED = 1.1  # m/s to the side
_MAX_LATERAL_ACCELERATION = 2.0  # m/s², beyond what the bend needs


class LaneKeeper:
    """The eight values do not say how the road bends. A Kalman filter works that out from how they change."""

    def __init__(self, dt: float) -> None:
        self._dt = dt
        self._state = np.zeros(3)  # the offset from the lane's centre, the angle to the lane, the road's curvature
        self._covariance = np.diag([2.0, 0.1, 0.003]) ** 2
        self._commanded = self._actual = 0.0  # the curvature of the car's path: asked for, and reached
        self.width = 3.7

    @property
    def offset(self) -> float:
        return float(self._state[0])

    @property
    def curvature(self) -> float:
        return float(self._state[2])

    def observe(self, affordances: Affordances, speed: float) -> int:
        """Returns -1 or 1 if the car has just crossed into the lane on its left or right, and otherwise 0."""
        left, right, angle = affordances["lane_L"] or 0.0, affordances["lane_R"] or 0.0, affordances["angle"] or 0.0
        self.width += (min(max(left + right, 2.8), 4.2) - self.width) * min(self._dt, 1.0)
        self._predict(speed)
        offset = (left - right) / 2 if left + right < self.width + 0.6 or left < right else left - self.width / 2
        crossed = round((self.offset - offset) / self.width) if abs(self.offset) > self.width / 4 else 0
        self._state[0] -= crossed * self.width

        innovation = np.array([offset, -math.radians(angle)]) - self._state[:2]
        innovation_covariance = self._covariance[:2, :2] + _MEASUREMENT_NOISE
        limit = _MAX_INNOVATION * np.sqrt(innovation_covariance.diagonal())
        gain = self._covariance[:, :2] @ np.linalg.inv(innovation_covariance)
        self._state += gain @ innovation.clip(-limit, limit)
        self._covariance = self._covariance - gain @ self._covariance[:2]
        return crossed

    def steering(self, target_offset: float, speed: float) -> float:
        """Towards `target_offset` metres from the centre of the lane that the car is in."""
        speed = max(speed, 5.0)
        lateral_speed = speed * (self._state[1] - self._slip(speed))
        limit = min(_MAX_LATERAL_SPEED, 0.12 * speed)
        desired = min(max(0.9 * (target_offset - self.offset), -limit), limit)
        acceleration = min(max(2.4 * (desired - lateral_speed), -_MAX_LATERAL_ACCELERATION), _MAX_LATERAL_ACCELERATION)
        self._commanded = self.curvature + float(acceleration) / speed**2
        return steering_at_speed(self._commanded, speed)

    def _predict(self, speed: float) -> None:
        distance = speed * self._dt
        self._actual += (self._commanded - self._actual) * (1 - math.exp(-self._dt / _LAG))
        transition = np.array([[1, distance, -(distance**2) / 2], [0, 1, -distance], [0, 0, 1]])
        control = [self._actual * distance**2 / 2 - self._slip(speed) * distance, self._actual * distance, 0]
        self._state = transition @ self._state + control
        self._covariance = transition @ self._covariance @ transition.T + _PROCESS_NOISE * max(distance, self._dt)

    def _slip(self, speed: float) -> float:
        """How far the body points into a bend, from the way that it moves."""
        return self._actual * (_SLIP * speed**2 - WHEELBASE / 2)
