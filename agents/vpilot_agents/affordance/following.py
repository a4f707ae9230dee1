"""Tracking of the lead vehicles and of those in the blind spot, and car following."""

import math

import numpy as np

_TIME_HEADWAY, _JAM_DISTANCE = 1.3, 5.0  # s, m
_MAX_ACCELERATION, _COMFORTABLE_DECELERATION = 2.0, 2.0  # m/s²
_TRACK_TIMEOUT = 0.8  # s for which a car that is no longer seen is kept
_REINITIALISE_AFTER = 0.25  # s of distances outside the gate
_PROCESS_NOISE = 1.0  # m/s by which a car's speed may change in a second
_ALONGSIDE = 8.0  # m of gap, from which a car in the next lane may slip out of the picture
_CLEARANCE = 16.0  # m to gain on it from level, which clears a bus
_MIN_RELATIVE_SPEED = 0.7  # m/s; a car that keeps exactly level is not waited for for ever


class LeadTracker:
    """A Kalman filter of the gap and of the other car's speed."""

    def __init__(self, dt: float) -> None:
        self._dt = dt
        self._state = np.array([math.inf, 0.0])
        self._covariance = np.eye(2)
        self._since_update = 0.0  # s
        self.age = 0.0  # s

    @property
    def gap(self) -> float:
        """Infinite if there is no car."""
        return float(self._state[0])

    @property
    def speed(self) -> float:
        return float(self._state[1]) if self.age else math.inf

    def observe(self, gap: float | None, ego_speed: float) -> None:
        dt = self._dt
        self._since_update += dt
        if self.age:
            self.age += dt
            self._state[0] += (self._state[1] - ego_speed) * dt
            transition = np.array([[1, dt], [0, 1]])
            self._covariance = transition @ self._covariance @ transition.T + np.diag([0.1, _PROCESS_NOISE**2]) * dt
        if gap is None:
            if self._since_update > _TRACK_TIMEOUT:
                self._state[0], self.age = math.inf, 0.0
            return
        noise = (0.7 + 0.05 * gap) ** 2
        variance, innovation = self._covariance[0, 0] + noise, gap - self.gap
        if abs(innovation) < 3 * math.sqrt(variance):
            gain = self._covariance[0] / variance
            self._state += gain * innovation
            self._covariance = self._covariance - np.outer(gain, self._covariance[0])
            self._since_update = 0.0
        elif not self.age or self._since_update > _REINITIALISE_AFTER:
            self._state, self._covariance = np.array([gap, 0.92 * ego_speed]), np.diag([noise, 6.0**2])
            self._since_update, self.age = 0.0, dt

    def acceleration(self, ego_speed: float) -> float:
        """By the Intelligent Driver Model (Treiber, Hennecke and Helbing, 2000), without its free-road term."""
        if not self.age:
            return _MAX_ACCELERATION
        closing = ego_speed - max(self.speed, 0.0)
        headway = _TIME_HEADWAY + closing / (2 * math.sqrt(_MAX_ACCELERATION * _COMFORTABLE_DECELERATION))
        desired_gap = _JAM_DISTANCE + max(ego_speed * headway, 0.0)
        idm = _MAX_ACCELERATION * (1 - (desired_gap / max(self.gap, 0.1)) ** 2)
        # The model overreacts to a car that cuts in, and hard braking costs the grip that a bend needs.
        needed = max(closing, 0.0) ** 2 / (2 * max(self.gap - _JAM_DISTANCE - 0.3 * ego_speed, 0.2 * self.gap, 0.1))
        return max(idm, -(1.2 + 1.5 * needed + max(_JAM_DISTANCE - self.gap, 0.0)))


class BlindSpotMonitor:
    """Whether a car that went out of sight in the next lane may still be alongside."""

    def __init__(self, dt: float) -> None:
        self._dt = dt
        self._to_gain = 0.0  # m
        self._other_speed = 0.0
        self._gap = math.inf

    @property
    def clear(self) -> bool:
        return self._to_gain <= 0

    def observe(self, car: LeadTracker, ego_speed: float) -> None:
        if car.gap < _ALONGSIDE:
            self._to_gain, self._other_speed = _CLEARANCE + max(car.gap, 0.0), car.speed
        elif self._gap < _ALONGSIDE and car.gap < self._gap + 2 and car.speed > ego_speed:
            self._to_gain = 0.0  # It has drawn ahead, in plain view.
        else:
            self._to_gain -= max(ego_speed - self._other_speed, _MIN_RELATIVE_SPEED) * self._dt
        self._gap = car.gap
