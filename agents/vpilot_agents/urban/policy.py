"""From an observation to the controls. Every rule here reads the network's outputs and the car's speed alone."""

import math
from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from deepgtav.labels import Plan
from vpilot_agents.urban.controller import STOP, SpeedController, steering_along
from vpilot_agents.urban.network import LINES, SPEEDS, Outputs
from vpilot_agents.urban.people import person_distance
from vpilot_agents.urban.state import HaltMemory, SideMemory, encode_state
from vpilot_agents.urban.view import SIDES, network_view
from vpilot_agents.vehicle import FRONT_BUMPER, FULL_BRAKE

Estimate = Callable[[np.ndarray, np.ndarray], Outputs]  # of a view and a state

QUANTILE = 0.35  # of the predicted speeds: in doubt, it takes the slower
_PATIENCE = (2.0, 12.0, 40.0), (QUANTILE, 0.9, 1.0)  # s of standing for no clear cause, and the quantile then
_EDGING = 1.8  # m/s, where only that lets it go
_CONFIRMATION = 0.3  # s for which it must want to move off, before it does
_STANDING, _HALT_SECONDS = 0.05, 0.5
_BRAKING = 2.2  # m/s², for a stop line or a person
_HARDEST = np.array([0, FULL_BRAKE, 6.0, 3.0, 0])  # m/s² for each of LINES; if it would take more, it goes on
_LINE_MARGIN = 1.5  # m
_PERSON_MARGIN = 1.0  # m
_PERSON_MEMORY = 0.6  # s, since the classes flicker
_PERSON_PATIENCE = 20.0  # s of waiting, after which it edges past what may be a post
_NEAR = 10.0  # m before a line, within which its sign or light may leave the picture
_LONGEST_RED = 130.0  # s, after which it takes itself to be mistaken
_HALT_ZONE = 6.0  # m before a stop sign's line
_SMOOTHING, _LEAST_GAIN = 0.25, 0.01  # s, and the share of its gain that is left when it sees no line
_EDGES = np.concatenate([[0], (SPEEDS[1:] + SPEEDS[:-1]) / 2, SPEEDS[-1:]])


def target_speed(outputs: Outputs, quantile: float = QUANTILE) -> float:
    shares = outputs.speeds.mean(axis=0)
    return 0.0 if shares[0] >= quantile else float(np.interp(quantile, shares.cumsum(), _EDGES[1:]))


def stopping_limit(speed: float, distance: float, margin: float) -> float:
    """The most that it may aim for a second from now, to stop `margin` short if that is gentle, and in time if not."""
    needed = _needed(speed, distance)
    gentle = math.sqrt(2 * _BRAKING * max(distance - margin, 0)) - _BRAKING
    return min(gentle, speed - needed) if needed > _BRAKING else gentle


def _needed(speed: float, distance: float) -> float:
    return speed**2 / (2 * max(distance - 0.3, 0.3))


class StopLineTracker:
    """Smooths what the network says of the next stop line, and remembers a halt at a sign."""

    def __init__(self, dt: float) -> None:
        self._dt, self._gain = dt, 1 - math.exp(-dt / _SMOOTHING)
        self._shares, self._distance = np.zeros(len(LINES)), 0.0
        self._served = 0.0  # m for which a stop sign no longer counts
        self._doubted = 0.0  # and for which no line does
        self._stood = 0.0
        self.holds = False  # whether the line ahead says stop

    def speed_limit(self, outputs: Outputs, speed: float) -> float:
        self._update(outputs, speed * self._dt)
        self._stood = self._stood + self._dt if speed < _STANDING else 0.0
        self._served -= speed * self._dt
        if self._stood >= _HALT_SECONDS and self._distance < _HALT_ZONE:
            self._served = self._distance + _HALT_ZONE
        self._doubted = _HALT_ZONE if self._stood >= _LONGEST_RED else self._doubted - speed * self._dt
        if self._doubted > 0:
            self._shares[:] = 0
        binds = _needed(speed, self._distance) < _HARDEST
        binds[LINES.index("sign")] &= self._served <= 0
        self.holds = bool(self._shares @ binds > 0.5)
        return stopping_limit(speed, self._distance, _LINE_MARGIN) if self.holds else math.inf

    def _update(self, outputs: Outputs, moved: float) -> None:
        """Close to a line that it is sure of, seeing none changes nothing."""
        expected, seen, shares, gain = self._distance - moved, outputs.line_distance, outputs.line, self._gain
        if self._shares[1:].sum() > 0.8 and 0 < expected < _NEAR:
            gain *= max(1 - float(shares[0]), _LEAST_GAIN)
            shares = np.concatenate([[0], shares[1:] / max(shares[1:].sum(), 1e-9)])
        elif abs(seen - expected) > 3 + 0.2 * seen:
            expected = seen
        self._distance = expected + gain * (seen - expected)
        self._shares += gain * (shares - self._shares)


class UrbanPolicy:
    """One episode's."""

    def __init__(self, estimate: Estimate, dt: float) -> None:
        self._estimate, self._dt = estimate, dt
        self._halted, self._line = HaltMemory(_STANDING, _HALT_SECONDS), StopLineTracker(dt)
        self._side, self._pedals = SideMemory(), SpeedController(dt)
        self._targets: deque[float] = deque(maxlen=1 + round(_CONFIRMATION / dt))
        self._people: deque[float] = deque(maxlen=round(_PERSON_MEMORY / dt) + 1)
        self._waited = self._travelled = 0.0

    def __call__(self, observation: Mapping[str, np.ndarray]) -> tuple[float, float]:
        speed = float(observation["speed"][0])
        view = network_view(observation["rgb"], [observation.get(f"rgb_{side}") for side in SIDES])
        state = encode_state(observation["navigation"], speed, self._halted(speed, self._dt), self._side.side)
        outputs = self._estimate(view, state)
        self._side.update(outputs.side, speed * self._dt)
        limit = min(self._line.speed_limit(outputs, speed), self._person_limit(outputs, speed))
        target = max(target_speed(outputs), min(target_speed(outputs, self._quantile(outputs, speed)), _EDGING))
        self._targets.append(max(min(target, limit), 0.0))
        self.plan = Plan(speed=min(self._targets) if speed < STOP else self._targets[-1], path=outputs.path.tolist())
        return steering_along(outputs.path, speed), self._pedals.pedal(self.plan["speed"], speed)

    def _person_limit(self, outputs: Outputs, speed: float) -> float:
        self._travelled += speed * self._dt
        self._people.append(self._travelled + person_distance(outputs.classes, outputs.path))
        limit = stopping_limit(speed, min(self._people) - self._travelled - FRONT_BUMPER, _PERSON_MARGIN)
        return max(limit, _EDGING) if self._waited > _PERSON_PATIENCE else limit

    def _quantile(self, outputs: Outputs, speed: float) -> float:
        """A driver who waits until it is sure may wait for ever. A metre of driving makes it careful again."""
        has_cause = self._line.holds or outputs.gap < 6
        self._waited += self._dt * (speed < STOP) * (0.15 if has_cause else 1.0)
        self._waited *= math.exp(-speed * self._dt)
        return float(np.interp(self._waited, *_PATIENCE))
