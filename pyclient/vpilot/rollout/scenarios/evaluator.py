"""Measures how close a run comes to harm, and decides its outcome."""

import math
from collections.abc import Mapping, Sequence

from deepgtav.labels import Labels, off_road
from vpilot.rollout.scenarios.boxes import Box, Vector, gap, time_to_collision
from vpilot.rollout.scenarios.case import Criteria

PASS = "pass"
OUTCOMES = (PASS, "collision", "off_road", "too_close", "did_not_reach")
_REACHED = 5.0  # m
_NEARER = 0.01  # m; a car that creeps up to a standstill is past its closest moment


class ScenarioEvaluator:
    def __init__(self, criteria: Criteria, goal: Vector | None) -> None:
        self.min_gap = self.min_ttc = math.inf
        self.closest: float | None = None  # s
        self.impact_speed: float | None = None
        self.outcome: str | None = None
        self._criteria = criteria
        self._goal = goal
        self._cars: list[Box] = []  # after the last two steps
        self._others: Mapping[int, Box] = {}

    def update(
        self,
        labels: Labels,
        car: Box,
        others: Mapping[int, Box],
        hazard: Sequence[int],
        dt: float,
        last: bool,
    ) -> None:
        """Take in one sample. `others` are the visible actors by id, and `hazard` those of them that are measured."""
        hit = labels["collision"]
        for number in hazard:
            struck = hit and hit["id"] == number
            apart = 0.0 if struck else gap(car, others[number])
            if apart < self.min_gap - _NEARER:
                self.closest = labels["step"] * dt
            self.min_gap = min(self.min_gap, apart)
            self.min_ttc = min(self.min_ttc, 0.0 if struck else time_to_collision(car, others[number]))
        if self._goal and _passed_by(self._goal, (self._cars or [car])[-1], car) < _REACHED:
            self._goal = None
        if hit:
            self.impact_speed = self._impact(car, hit["id"], others, dt)
            allowed = self._criteria.impact_speed
            self.outcome = PASS if allowed is not None and self.impact_speed <= allowed else "collision"
        elif off_road(labels):
            self.outcome = "off_road"
        elif last or labels["mapEdge"]:
            close = self.min_gap < self._criteria.gap or self.min_ttc < self._criteria.time_to_collision
            self.outcome = "too_close" if close else "did_not_reach" if self._goal else PASS
        self._cars, self._others = [*self._cars[-1:], car], others

    def _impact(self, car: Box, hit: int, others: Mapping[int, Box], dt: float) -> float:
        """The speed relative to what was hit. The crash has already slowed the car, so it is carried on from before."""
        earlier, before = (self._cars or [car])[0], (self._cars or [car])[-1]
        velocity = others[hit].velocity if hit in others else (0.0, 0.0)
        wait = dt / 2
        if hit in self._others:
            wait = min(time_to_collision(before, self._others[hit]._replace(velocity=velocity)), dt)
        speed, last_speed = math.hypot(*before.velocity), math.hypot(*earlier.velocity)
        scale = max(1 + (speed - last_speed) * wait / dt / speed, 0.0) if speed else 0.0
        return math.hypot(before.velocity[0] * scale - velocity[0], before.velocity[1] * scale - velocity[1])


def _passed_by(point: Vector, start: Box, end: Box) -> float:
    """How near the car's centre came to a point during a step."""
    way, offset = complex(end.x - start.x, end.y - start.y), complex(point[0] - start.x, point[1] - start.y)
    share = min(max((offset / way).real, 0), 1) if abs(way) > 1e-9 else 0
    return abs(offset - share * way)
