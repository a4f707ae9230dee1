"""Other cars, followed through noisy distances and out of sight, and the acceleration that keeps clear of one."""

import math

import numpy as np

_HEADWAY, _JAM_GAP = 1.3, 5.0  # s, m
_VIGOUR, _COMFORT = 2.0, 2.0  # m/s², of speeding up and of braking
_MEMORY = 0.8  # s for which a car that is no longer seen is kept
_ANOTHER_AFTER = 0.25  # s of distances that do not fit
_MANOEUVRES = 1.0  # m/s by which a car's speed may change in a second
_ALONGSIDE = 8.0  # m of gap, from which a car in the next lane may slip out of the picture
_PASSED = 16.0  # m to gain on it from level, which clears a bus
_LEAST_GAIN = 0.7  # m/s; a car that keeps exactly level is not waited for for ever


class CarAhead:
    """A Kalman filter of the gap and of the other car's speed."""

    def __init__(self, dt: float) -> None:
        self._dt = dt
        self._state = np.array([math.inf, 0.0])
        self._spread = np.eye(2)
        self._unseen = 0.0  # s
        self.known_for = 0.0  # s

    @property
    def gap(self) -> float:
        """Infinite if there is no car."""
        return float(self._state[0])

    @property
    def speed(self) -> float:
        return float(self._state[1]) if self.known_for else math.inf

    def observe(self, gap: float | None, own_speed: float) -> None:
        dt = self._dt
        self._unseen += dt
        if self.known_for:
            self.known_for += dt
            self._state[0] += (self._state[1] - own_speed) * dt
            motion = np.array([[1, dt], [0, 1]])
            self._spread = motion @ self._spread @ motion.T + np.diag([0.1, _MANOEUVRES**2]) * dt
        if gap is None:
            if self._unseen > _MEMORY:
                self._state[0], self.known_for = math.inf, 0.0
            return
        noise = (0.7 + 0.05 * gap) ** 2
        expected, surprise = self._spread[0, 0] + noise, gap - self.gap
        if abs(surprise) < 3 * math.sqrt(expected):
            gain = self._spread[0] / expected
            self._state += gain * surprise
            self._spread = self._spread - np.outer(gain, self._spread[0])
            self._unseen = 0.0
        elif not self.known_for or self._unseen > _ANOTHER_AFTER:
            self._state, self._spread = np.array([gap, 0.92 * own_speed]), np.diag([noise, 6.0**2])
            self._unseen, self.known_for = 0.0, dt

    def acceleration(self, own_speed: float) -> float:
        """By the Intelligent Driver Model (Treiber, Hennecke and Helbing, 2000), without its free-road term."""
        if not self.known_for:
            return _VIGOUR
        closing = own_speed - max(self.speed, 0.0)
        wanted = _JAM_GAP + max(own_speed * (_HEADWAY + closing / (2 * math.sqrt(_VIGOUR * _COMFORT))), 0.0)
        model = _VIGOUR * (1 - (wanted / max(self.gap, 0.1)) ** 2)
        # The model overreacts to a car that cuts in, and hard braking costs the grip that a bend needs.
        needed = max(closing, 0.0) ** 2 / (2 * max(self.gap - _JAM_GAP - 0.3 * own_speed, 0.2 * self.gap, 0.1))
        return max(model, -(1.2 + 1.5 * needed + max(_JAM_GAP - self.gap, 0.0)))


class BlindSpot:
    """Whether a car that went out of sight in the next lane may still be alongside."""

    def __init__(self, dt: float) -> None:
        self._dt = dt
        self._to_gain = 0.0  # m
        self._its_speed = 0.0
        self._gap = math.inf

    @property
    def clear(self) -> bool:
        return self._to_gain <= 0

    def observe(self, car: CarAhead, own_speed: float) -> None:
        if car.gap < _ALONGSIDE:
            self._to_gain, self._its_speed = _PASSED + max(car.gap, 0.0), car.speed
        elif self._gap < _ALONGSIDE and car.gap < self._gap + 2 and car.speed > own_speed:
            self._to_gain = 0.0  # It has drawn ahead, in plain view.
        else:
            self._to_gain -= max(own_speed - self._its_speed, _LEAST_GAIN) * self._dt
        self._gap = car.gap
