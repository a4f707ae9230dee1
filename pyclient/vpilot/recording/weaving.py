"""A careless driver for recordings. The autopilot keeps to the lane's centre and to a safe distance, so a model that
learned from it alone would never have seen the road askew, a marking under the car, or a bumper up close."""

import math

import numpy as np

from deepgtav.controls import Controls, steering_at_speed
from deepgtav.labels import Labels, Lane
from deepgtav.sample import Sample

LABELS = ("lane", "affordances", "speed", "yawRate")  # that it drives by

_MAX_LATERAL_ACCELERATION = 2.8  # m/s² to the side, beyond what the bend needs
_LANE_CHANGES = 0.12  # the share of its aims that lie in another lane


class Weaver:
    """Every few seconds it aims for another place up to `reach` metres from a lane's centre, and another headway."""

    def __init__(self, reach: float, speed: float, dt: float, seed: int) -> None:
        self._reach = reach
        self._speed = speed
        self._dt = dt
        self._random = np.random.default_rng(seed)
        self._aim = 0.0  # m to the right of the present lane's centre
        self._headway = 1.0  # s
        self._until_next_aim = 0.0  # s
        self._curvature = 0.0  # the road's curvature, 1/m to the right
        self._before: Labels | None = None

    def __call__(self, sample: Sample) -> Controls | None:
        """None once the car has left the road."""
        labels, lane = sample.labels, sample.labels["lane"]
        if lane is None or not lane["onRoad"] or abs(lane["angle"]) > 45:
            return None
        self._until_next_aim -= self._dt
        if self._until_next_aim <= 0:
            self._choose(labels, lane)
        if self._before is not None:
            self._follow_road(self._before, labels)
        pedal = self._pedal(labels)
        self._before = labels
        return Controls.from_action(self._steering(lane, labels["speed"]), pedal)

    def _choose(self, labels: Labels, lane: Lane) -> None:
        random, ahead = self._random, labels["affordances"]
        self._until_next_aim, self._headway = random.uniform(1.2, 2.6), random.uniform(0.1, 1.2)
        self._aim = random.uniform(-self._reach, self._reach)
        sides = (-1, ahead["lane_LL"], ahead["car_L"]), (1, ahead["lane_RR"], ahead["car_R"])
        side, marking, car = sides[random.integers(2)]
        if random.random() < 2 * _LANE_CHANGES and marking is not None and (car or math.inf) > 12:
            self._aim += side * lane["width"]

    def _follow_road(self, before: Labels, labels: Labels) -> None:
        was, lane = before["lane"], labels["lane"]
        assert was and lane
        if abs(lane["offset"] - was["offset"]) > lane["width"] / 2:  # It has crossed a marking.
            self._aim += lane["offset"] - was["offset"]
        turning = (lane["angle"] - was["angle"]) / self._dt - (labels["yawRate"] + before["yawRate"]) / 2
        bend = math.radians(turning) / max(labels["speed"], 3.0)
        self._curvature += (min(max(bend, -0.03), 0.03) - self._curvature) * min(self._dt / 0.3, 1.0)

    def _steering(self, lane: Lane, speed: float) -> float:
        speed = max(speed, 5.0)
        drift = -speed * math.sin(math.radians(lane["angle"]))
        wanted = 3.0 * (self._aim - lane["offset"]) - 2.0 * drift
        lateral = min(max(wanted, -_MAX_LATERAL_ACCELERATION), _MAX_LATERAL_ACCELERATION)
        return steering_at_speed(self._curvature + lateral / speed**2, speed)

    def _pedal(self, labels: Labels) -> float:
        speed, gap = labels["speed"], labels["affordances"]["car_M"]
        pedal = 0.5 * (self._speed - speed)
        if gap is not None:
            was = self._before["affordances"]["car_M"] if self._before else None
            closing = min(max((was - gap) / self._dt, -5.0), 15.0) if was else 0.0
            pedal = min(pedal, 0.08 * (gap - 2 - self._headway * speed) - 0.25 * closing)
        return min(max(pedal, -0.6), 1.0)
