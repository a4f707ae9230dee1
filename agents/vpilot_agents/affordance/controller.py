"""Drives on the eight values and the car's own speed: keeps the lane, follows the car ahead, and overtakes.

One forward camera cannot see beside or behind the car. So a car that was passed is followed by dead reckoning until it
is well behind, and before a lane change the car nudges to the marking, which gives a driver in its blind spot time to
pass or drop back. It keeps out of the rightmost lane, because nothing in the values warns that a lane ends.
"""

import math

from deepgtav.labels import Affordances
from vpilot.rollout.policy import CruiseControl
from vpilot_agents.affordance.following import BlindSpotMonitor, LeadTracker
from vpilot_agents.affordance.lane_keeping import LaneKeeper
from vpilot_agents.affordance.values import CARS, Name
from vpilot_agents.vehicle import FULL_BRAKE, FULL_THROTTLE

LEFT, OWN, RIGHT = -1, 0, 1

_FAR_MARKINGS: dict[int, Name] = {LEFT: "lane_LL", RIGHT: "lane_RR"}
_MIN_GAP = 9.0  # m, to the car ahead in the lane that it moves to
_COOLDOWN = 4.0  # s between lane changes
_NUDGE_MARGIN, _NUDGE_SECONDS = 0.45, 2.5  # m from the car's centre line; s
_STRADDLE_MARGIN = 0.3  # m from a marking, within which the values may be those of either lane
_MIN_SPEED_GAIN = 1.5  # m/s
_MAX_LATERAL_ACCELERATION = 2.0  # m/s²


class Controller:
    def __init__(self, target: float, dt: float) -> None:
        self._target = target
        self._dt = dt
        self._cruise = CruiseControl(target)
        self._lateral = LaneKeeper(dt)
        self._leads = {side: LeadTracker(dt) for side in (LEFT, OWN, RIGHT)}
        self._lane_belief = {LEFT: 0.5, RIGHT: 0.5}  # the recent share of detections of a lane on that side
        self._blind_spots = {side: BlindSpotMonitor(dt) for side in (LEFT, RIGHT)}
        self._lane_change = OWN  # the side that it is changing to
        self._nudge_time = 0.0  # s
        self._since_change = _COOLDOWN  # s since the last lane change
        self._came_from = OWN
        self._two_lanes = False  # if so, there is no middle lane to return to

    def __call__(self, affordances: Affordances, speed: float) -> tuple[float, float]:
        """Steering and pedal."""
        if crossed := self._lateral.observe(affordances, speed):
            self._enter_lane(1 if crossed > 0 else -1)
        self._track(affordances, speed)
        self._decide(speed)
        return self._lateral.steering(self._target_offset(), speed), self._pedal(speed)

    def _enter_lane(self, side: int) -> None:
        cars = self._leads
        self._leads = {-side: cars[OWN], OWN: cars[side], side: LeadTracker(self._dt)}
        self._lane_belief = {-side: 1.0, side: 0.5}
        self._blind_spots = {side: BlindSpotMonitor(self._dt) for side in (LEFT, RIGHT)}
        self._lane_change, self._since_change, self._came_from = OWN, 0.0, -side

    def _track(self, affordances: Affordances, speed: float) -> None:
        straddling = abs(self._lateral.offset) > self._lateral.width / 2 - _STRADDLE_MARGIN
        for side, name in zip((LEFT, OWN, RIGHT), CARS, strict=True):
            self._leads[side].observe(None if straddling else affordances[name], speed)
        for side, name in _FAR_MARKINGS.items():
            if not straddling:
                exists = affordances[name] is not None
                self._lane_belief[side] += (exists - self._lane_belief[side]) * min(self._dt / 0.6, 1.0)
            self._blind_spots[side].observe(self._leads[side], speed)

    def _decide(self, speed: float) -> None:
        self._since_change += self._dt
        if self._lane_change:
            self._nudge_time += self._dt * (self._lane_change * self._lateral.offset > self._nudge_offset - 0.2)
            straddling = self._lane_change * self._lateral.offset > self._lateral.width / 2 - _STRADDLE_MARGIN
            feasible = self._lane_belief[self._lane_change] > 0.4 and self._gap_accepted(self._lane_change, speed, -2.5)
            if not straddling and not feasible:
                self._lane_change, self._since_change = OWN, _COOLDOWN / 2
        elif self._since_change >= _COOLDOWN and speed > 3 and (side := self._desired_side()):
            free = self._lane_belief[side] > 0.9 and self._blind_spots[side].clear
            if free and self._gap_accepted(side, speed, -1.3):
                self._lane_change, self._nudge_time = side, 0.0

    def _desired_side(self) -> int:
        own, left, right = (self._leads[side] for side in (OWN, LEFT, RIGHT))
        if self._lane_belief[RIGHT] < 0.2:
            self._two_lanes |= self._came_from == LEFT
            return LEFT
        blocked = own.age > 1.5 and own.speed + _MIN_SPEED_GAIN < min(self._target, left.speed)
        if blocked and self._lane_belief[LEFT] > 0.5:
            return LEFT
        outermost = self._lane_belief[LEFT] < 0.2 and not self._two_lanes and self._since_change > 2 * _COOLDOWN
        return RIGHT if outermost and min(own.speed, right.speed) > self._target - _MIN_SPEED_GAIN else OWN

    def _gap_accepted(self, side: int, speed: float, braking: float) -> bool:
        car = self._leads[side]
        return car.gap > _MIN_GAP and car.acceleration(speed) > braking

    @property
    def _nudge_offset(self) -> float:
        return self._lateral.width / 2 - _NUDGE_MARGIN

    def _target_offset(self) -> float:
        return self._lane_change * (self._nudge_offset if self._nudge_time < _NUDGE_SECONDS else self._lateral.width)

    def _pedal(self, speed: float) -> float:
        offset = self._lateral.offset
        lanes = [OWN, *(side for side in (LEFT, RIGHT) if side == self._lane_change or side * offset > 0.9)]
        acceleration = min(self._leads[side].acceleration(speed) for side in lanes)
        cornering_speed = math.sqrt(_MAX_LATERAL_ACCELERATION / max(abs(self._lateral.curvature), 1e-6))
        acceleration = min(acceleration, max(0.5 * (cornering_speed - speed), -1.0))
        demand = acceleration + 0.12 + 4e-4 * speed**2  # against the tyres and the air
        pedal = demand / (FULL_THROTTLE if demand > 0 else FULL_BRAKE)
        return max(min(pedal, self._cruise.pedal(speed, self._dt)), -1.0)
