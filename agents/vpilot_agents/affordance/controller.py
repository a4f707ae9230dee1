"""Drives on the eight values and the car's own speed: keeps the lane, follows the car ahead, and overtakes.

One forward camera cannot see beside or behind the car. So a car that was passed is followed by dead reckoning until it
is well behind, and before changing lanes the car leans on the marking, which gives a driver in its blind spot time to
pass or drop back. It keeps out of the rightmost lane, because nothing in the values warns that a lane ends.
"""

import math

from vpilot.rollout.drivers import CruiseControl
from vpilot_agents.affordance.following import BlindSpot, CarAhead
from vpilot_agents.affordance.lane_keeping import LaneKeeper
from vpilot_agents.affordance.values import CARS, Affordances

LEFT, OWN, RIGHT = -1, 0, 1

_FAR_MARKINGS = {LEFT: "lane_LL", RIGHT: "lane_RR"}
_LEAST_GAP = 9.0  # m, to the car ahead in the lane that it moves to
_SETTLE = 4.0  # s between manoeuvres
_LEAN_FROM_MARKING, _LEAN_SECONDS = 0.45, 2.5  # m from the car's centre line; s
_ASTRIDE = 0.3  # m from a marking, within which the values may be those of either lane
_WORTH_PASSING = 1.5  # m/s
_CORNERING = 2.0  # m/s²
_FULL_THROTTLE, _FULL_BRAKE = 3.0, 9.0  # m/s²


class Controller:
    def __init__(self, target: float, dt: float) -> None:
        self._target = target
        self._dt = dt
        self._cruise = CruiseControl(target)
        self._keeper = LaneKeeper(dt)
        self._cars = {side: CarAhead(dt) for side in (LEFT, OWN, RIGHT)}
        self._exists = {LEFT: 0.5, RIGHT: 0.5}  # the recent share of sightings of a lane on that side
        self._beside = {side: BlindSpot(dt) for side in (LEFT, RIGHT)}
        self._moving = OWN  # the side that it is changing to
        self._leaned = 0.0  # s
        self._settled = _SETTLE  # s since the last manoeuvre
        self._came_from = OWN
        self._two_lanes = False  # if so, there is no middle lane to return to

    def __call__(self, seen: Affordances, speed: float) -> tuple[float, float]:
        """Steering and pedal."""
        if crossed := self._keeper.observe(seen, speed):
            self._enter(1 if crossed > 0 else -1)
        self._watch(seen, speed)
        self._decide(speed)
        return self._keeper.steering(self._aim(), speed), self._pedal(speed)

    def _enter(self, side: int) -> None:
        cars = self._cars
        self._cars = {-side: cars[OWN], OWN: cars[side], side: CarAhead(self._dt)}
        self._exists = {-side: 1.0, side: 0.5}
        self._beside = {side: BlindSpot(self._dt) for side in (LEFT, RIGHT)}
        self._moving, self._settled, self._came_from = OWN, 0.0, -side

    def _watch(self, seen: Affordances, speed: float) -> None:
        astride = abs(self._keeper.offset) > self._keeper.width / 2 - _ASTRIDE
        for side, name in zip((LEFT, OWN, RIGHT), CARS, strict=True):
            self._cars[side].observe(None if astride else seen[name], speed)
        for side, name in _FAR_MARKINGS.items():
            if not astride:
                self._exists[side] += ((seen[name] is not None) - self._exists[side]) * min(self._dt / 0.6, 1.0)
            self._beside[side].observe(self._cars[side], speed)

    def _decide(self, speed: float) -> None:
        self._settled += self._dt
        if self._moving:
            leaning = self._moving * self._keeper.offset > self._lean - 0.2
            self._leaned += self._dt * leaning
            astride = self._moving * self._keeper.offset > self._keeper.width / 2 - _ASTRIDE
            if not astride and not (self._exists[self._moving] > 0.4 and self._has_room(self._moving, speed, -2.5)):
                self._moving, self._settled = OWN, _SETTLE / 2
        elif self._settled >= _SETTLE and speed > 3 and (side := self._wish()):
            free = self._exists[side] > 0.9 and self._beside[side].clear
            if free and self._has_room(side, speed, -1.3):
                self._moving, self._leaned = side, 0.0

    def _wish(self) -> int:
        own, left, right = (self._cars[side] for side in (OWN, LEFT, RIGHT))
        if self._exists[RIGHT] < 0.2:
            self._two_lanes |= self._came_from == LEFT
            return LEFT
        if (
            own.known_for > 1.5
            and own.speed + _WORTH_PASSING < min(self._target, left.speed)
            and self._exists[LEFT] > 0.5
        ):
            return LEFT
        outermost = self._exists[LEFT] < 0.2 and not self._two_lanes and self._settled > 2 * _SETTLE
        return RIGHT if outermost and min(own.speed, right.speed) > self._target - _WORTH_PASSING else OWN

    def _has_room(self, side: int, speed: float, braking: float) -> bool:
        car = self._cars[side]
        return car.gap > _LEAST_GAP and car.acceleration(speed) > braking

    @property
    def _lean(self) -> float:
        return self._keeper.width / 2 - _LEAN_FROM_MARKING

    def _aim(self) -> float:
        return self._moving * (self._lean if self._leaned < _LEAN_SECONDS else self._keeper.width)

    def _pedal(self, speed: float) -> float:
        offset = self._keeper.offset
        lanes = [OWN, *(side for side in (LEFT, RIGHT) if side == self._moving or side * offset > 0.9)]
        acceleration = min(self._cars[side].acceleration(speed) for side in lanes)
        cornering_speed = math.sqrt(_CORNERING / max(abs(self._keeper.bend), 1e-6))
        acceleration = min(acceleration, max(0.5 * (cornering_speed - speed), -1.0))
        push = acceleration + 0.12 + 4e-4 * speed**2  # against the tyres and the air
        pedal = push / (_FULL_THROTTLE if push > 0 else _FULL_BRAKE)
        return max(min(pedal, self._cruise.pedal(speed, self._dt)), -1.0)
