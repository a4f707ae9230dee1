"""Halts before a stop line, waits, and drives on, from estimates of its distance and the car's own speed."""

import math

from vpilot.rollout.policy import CruiseControl
from vpilot_agents.vehicle import FULL_BRAKE

STOP_MARGIN = 1.7  # m, where it aims to stand
WAIT = 2.0  # s

_COMFORTABLE_DECELERATION = 2.2  # m/s²
_CONFIRM_AFTER, _MAX_EVIDENCE = 0.25, 1.0  # s of detections
_COMMIT_DISTANCE = 8.0  # m; from here a sign may be out of sight, so it is no longer forgotten
_DEAD_RECKONING_DISTANCE = 4.5  # m; from here it is at the picture's edge, and odometry is more accurate
_CLEARANCE = 6.0  # m past the halt, up to which detections are of the sign that was just obeyed


class StopController:
    """The distance is propagated by odometry, and corrected towards each new estimate."""

    def __init__(self, target: float, dt: float) -> None:
        self._dt = dt
        self._cruise = CruiseControl(target)
        self._distance = math.inf
        self._evidence = 0.0  # s with a detection, less those without
        self._waited = 0.0  # s
        self._to_clear = 0.0  # m still to go before detections count again

    def pedal(self, measured: float | None, speed: float) -> float:
        self._to_clear -= speed * self._dt
        self._track(None if self._to_clear > 0 else measured, speed)
        if self._evidence < _CONFIRM_AFTER:
            return self._cruise.pedal(speed, self._dt)
        remaining = self._distance - STOP_MARGIN
        if self._waited or (remaining < 0.5 and speed < 0.1):
            self._waited += self._dt
            if self._waited >= WAIT:
                self._distance, self._evidence, self._waited, self._to_clear = math.inf, 0.0, 0.0, _CLEARANCE
            return -0.3
        needed = speed**2 / (2 * max(remaining, 0.05))
        if remaining < 0.2:
            return -min(max(needed, _COMFORTABLE_DECELERATION) / FULL_BRAKE, 1.0)
        if needed > 0.7 * _COMFORTABLE_DECELERATION:
            # More than is needed while that is above comfortable, which makes up for a slippery road or a heavy car.
            return -min((needed + 0.8 * max(needed - _COMFORTABLE_DECELERATION, 0.0)) / FULL_BRAKE, 1.0)
        return min(self._cruise.pedal(speed, self._dt), 0.3)

    def _track(self, measured: float | None, speed: float) -> None:
        self._distance -= speed * self._dt
        committed = self._evidence >= _CONFIRM_AFTER and self._distance < _COMMIT_DISTANCE
        if committed and self._distance < _DEAD_RECKONING_DISTANCE:
            return
        if measured is not None and abs(measured - self._distance) < 3 + 0.25 * measured:
            self._distance += (measured - self._distance) * min(self._dt / 0.3, 1.0)
            self._evidence = min(self._evidence + self._dt, _MAX_EVIDENCE)
        elif not committed:
            self._evidence = max(self._evidence - self._dt, 0.0)
            if not self._evidence:
                self._distance, self._evidence = (math.inf, 0.0) if measured is None else (measured, self._dt)
