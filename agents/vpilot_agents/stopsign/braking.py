"""Halts before a stop line, waits, and drives on, from estimates of its distance and the car's own speed."""

import math

from vpilot.rollout.drivers import CruiseControl

SHORT_OF_LINE = 1.7  # m, where it aims to stand
WAIT = 2.0  # s

_GENTLE = 2.2  # m/s² of braking
_FULL_BRAKE = 9.0  # m/s², a small car's
_SURE_AFTER, _MOST_BELIEF = 0.25, 1.0  # s of sightings
_COMMITTED = 8.0  # m; from here a sign may be out of sight, so it is no longer forgotten
_BLIND = 4.5  # m; from here it is at the picture's edge, and counting down is surer than looking
_CLEAR = 6.0  # m past the halt, up to which sightings are of the sign that was just obeyed


class Braking:
    """The distance is counted down by the speed, and pulled towards each new estimate."""

    def __init__(self, target: float, dt: float) -> None:
        self._dt = dt
        self._cruise = CruiseControl(target)
        self._distance = math.inf
        self._belief = 0.0  # s with a sighting, less those without
        self._stood = 0.0  # s
        self._leaving = 0.0  # m still to go before it looks again

    def pedal(self, seen: float | None, speed: float) -> float:
        self._leaving -= speed * self._dt
        self._follow(None if self._leaving > 0 else seen, speed)
        if self._belief < _SURE_AFTER:
            return self._cruise.pedal(speed, self._dt)
        room = self._distance - SHORT_OF_LINE
        if self._stood or (room < 0.5 and speed < 0.1):
            self._stood += self._dt
            if self._stood >= WAIT:
                self._distance, self._belief, self._stood, self._leaving = math.inf, 0.0, 0.0, _CLEAR
            return -0.3
        needed = speed**2 / (2 * max(room, 0.05))
        if room < 0.2:
            return -min(max(needed, _GENTLE) / _FULL_BRAKE, 1.0)
        if needed > 0.7 * _GENTLE:
            # More than is needed while that is above gentle, which makes up for a slippery road or a heavy car.
            return -min((needed + 0.8 * max(needed - _GENTLE, 0.0)) / _FULL_BRAKE, 1.0)
        return min(self._cruise.pedal(speed, self._dt), 0.3)

    def _follow(self, seen: float | None, speed: float) -> None:
        self._distance -= speed * self._dt
        committed = self._belief >= _SURE_AFTER and self._distance < _COMMITTED
        if committed and self._distance < _BLIND:
            return
        if seen is not None and abs(seen - self._distance) < 3 + 0.25 * seen:
            self._distance += (seen - self._distance) * min(self._dt / 0.3, 1.0)
            self._belief = min(self._belief + self._dt, _MOST_BELIEF)
        elif not committed:
            self._belief = max(self._belief - self._dt, 0.0)
            if not self._belief:
                self._distance, self._belief = (math.inf, 0.0) if seen is None else (seen, self._dt)
