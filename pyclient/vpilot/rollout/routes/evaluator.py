"""Watches one run along a path, notes its infractions, and says when it is over.

The rules are those of the CARLA Leaderboard 2.0; docs/scoring.md lists where they differ.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from deepgtav.labels import Labels, StopLine
from vpilot.rollout.routes.reference_path import ReferencePath

# The CARLA Leaderboard 2.0's factors. Its 2.1 has another formula.
PENALTIES = {"hit_pedestrian": 0.5, "hit_vehicle": 0.6, "hit_object": 0.65, "red_light": 0.7, "stop_sign": 0.8}
MAX_DEVIATION = 30.0  # m
WIDE_DEVIATION, MAX_WIDE_SHARE = 15.0, 0.3  # m, and the share of the route that may be driven further off than that
STANDING = 0.1  # m/s
BLOCKED_SECONDS = 180.0
MIN_SECONDS, SLOWEST = 300.0, 0.1  # The time allowed grows with each metre's time at this share of the speed limit.
MAX_OUTSIDE = 2.0  # percent outside its lanes, for a run that succeeds

STOP_ZONE = 8.0  # m before the line, within which a halt counts for a stop sign
SAME_COLLISION_SECONDS, SAME_COLLISION_METRES = 5.0, 5.0
_MOST_EVENTS = 100  # in a result
_KINDS = {"pedestrian": "hit_pedestrian", "animal": "hit_pedestrian"} | dict.fromkeys(
    ("car", "van", "truck", "bus", "train", "trailer", "motorcycle", "bicycle"), "hit_vehicle"
)


class Event(NamedTuple):
    """An infraction, `outside_lanes` where the car left them, or an end other than `completed`."""

    kind: str
    seconds: float
    x: float
    y: float


class RouteEvaluator:
    """Within `passing_zones`, which are stretches of the path, the oncoming lane counts as the car's own."""

    labels = ("speed", "lane", "location", "stopLine")

    def __init__(self, path: ReferencePath, dt: float, passing_zones: Sequence[tuple[float, float]] = ()) -> None:
        self.path = path
        self._passing_zones = passing_zones
        self._dt = dt
        self._steps = 0
        self._outside = 0.0  # m of the path that were driven off the road, or against the traffic
        self._was_outside = False
        self._wide = 0.0  # m of it that were driven far off
        self._allowed = MIN_SECONDS
        self._last_moved = 0.0  # when the car last did
        self._last_contact: dict[int, float] = {}  # when it last touched each object
        self._last_collision: Sequence[float] | None = None  # where, until the car has left that place
        self._line: StopLine | None = None
        self._speed = 0.0
        self._halted = False
        self.reached = 0.0
        self.infractions = dict.fromkeys(PENALTIES, 0)
        self.infraction: str | None = None  # the last step's
        self.events: list[Event] = []
        self.end: str | None = None

    @property
    def seconds(self) -> float:
        return self._steps * self._dt

    @property
    def completion(self) -> float:
        return 100 * self.reached / self.path.length

    @property
    def outside(self) -> float:
        """The share of what has been completed."""
        return self._outside / self.reached if self.reached else 0.0

    @property
    def penalty(self) -> float:
        factors = (PENALTIES[kind] ** count for kind, count in self.infractions.items())
        return (1 - self.outside) * math.prod(factors)

    def update(self, labels: Labels) -> None:
        """Judge one step."""
        self._steps += 1
        before, position = self.reached, labels["location"][:2]
        self.reached, deviation = self.path.locate(position, before)
        gained, is_outside = self.reached - before, self._is_outside(labels)
        self._outside += gained * is_outside
        self._wide += gained * (deviation >= WIDE_DEVIATION)
        self._allowed += gained / (SLOWEST * self.path.speed_limit(self.reached))
        if labels["speed"] >= STANDING:
            self._last_moved = self.seconds
        found = list(filter(None, [self._collision(labels), self._stop_line(labels)]))
        for kind in found:
            self.infractions[kind] += 1
        self.infraction, self._speed, self.end = found[0] if found else None, labels["speed"], self._end(deviation)
        found += ["outside_lanes"] * (is_outside and not self._was_outside)
        found += [self.end] if self.end and self.end != "completed" else []
        self.events += [Event(kind, round(self.seconds, 1), *(round(value, 1) for value in position)) for kind in found]
        self._was_outside = is_outside

    def figures(self) -> dict[str, object]:
        return {
            "length_m": round(self.path.length),
            "seconds": round(self.seconds, 1),
            "end": self.end,
            "driving_score": round(self.completion * self.penalty, 2),
            "route_completion": round(self.completion, 2),
            "infraction_penalty": round(self.penalty, 4),
            "outside_lanes": round(100 * self.outside, 2),
            "infractions": self.infractions,
            "success": self.end == "completed"
            and not any(self.infractions.values())
            and 100 * self.outside <= MAX_OUTSIDE,
            "events": [event._asdict() for event in self.events[:_MOST_EVENTS]],
        }

    def _is_outside(self, labels: Labels) -> bool:
        lane = labels["lane"]
        if lane is None or not lane["onRoad"]:
            return lane is not None
        passing = (first <= self.reached <= last for first, last in self._passing_zones)
        return lane["wrongWay"] and not self.path.in_junction(self.reached) and not any(passing)

    def _collision(self, labels: Labels) -> str | None:
        collision, position = labels["collision"], labels["location"]
        if self._last_collision and math.dist(self._last_collision, position) > SAME_COLLISION_METRES:
            self._last_collision = None
        if not collision:
            return None
        last = self._last_contact.get(collision["id"], -math.inf)
        self._last_contact[collision["id"]] = self.seconds
        if self._speed < STANDING or self.seconds - last < SAME_COLLISION_SECONDS or self._last_collision:
            return None  # A standing car is not at fault, and one long scrape or one pile-up is one collision.
        self._last_collision = position
        return _KINDS.get(collision["type"], "hit_object")

    def _stop_line(self, labels: Labels) -> str | None:
        before, line, halted = self._line, labels["stopLine"], self._halted
        reach = max(self._speed, labels["speed"]) * self._dt + 0.5
        gone = before is not None and (line is None or line["distance"] > before["distance"] + 1)
        halts = line is not None and line["distance"] <= STOP_ZONE and labels["speed"] < STANDING
        self._line, self._halted = line, halts or (halted and not gone)
        if before is None or not gone or before["distance"] > reach:  # A line also goes when the car leaves its lane.
            return None
        if before["kind"] == "sign":
            return None if halted else "stop_sign"
        return "red_light" if before["state"] == "red" else None

    def _end(self, deviation: float) -> str | None:
        if deviation > MAX_DEVIATION or self._wide > MAX_WIDE_SHARE * self.path.length:
            return "deviated"
        if self.reached >= self.path.length - 1e-6:
            return "completed"
        if self.seconds - self._last_moved >= BLOCKED_SECONDS:
            return "blocked"
        return "timeout" if self.seconds > self._allowed else None
