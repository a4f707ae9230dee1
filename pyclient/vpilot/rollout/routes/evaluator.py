"""Watches one run along a path, notes its infractions, and says when it is over."""

import math

from deepgtav.labels import Collision, Labels, StopLine
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.routes.reference_path import ReferencePath

# The CARLA Leaderboard 2.0's factors. Its 2.1 has another formula.
PENALTIES = {"hit_pedestrian": 0.5, "hit_vehicle": 0.6, "hit_object": 0.65, "red_light": 0.7, "stop_sign": 0.8}
MAX_DEVIATION = 30.0  # m
STANDING = 0.1  # m/s
BLOCKED_SECONDS = 180.0
SECONDS_A_METRE, MIN_SECONDS = 0.8, 300.0  # the time allowed

STOP_ZONE = 8.0  # m before the line, within which a halt counts for a stop sign
SAME_COLLISION_SECONDS = 5.0
_KINDS = {"pedestrian": "hit_pedestrian", "animal": "hit_pedestrian"} | dict.fromkeys(
    ("car", "van", "truck", "bus", "trailer", "motorcycle", "bicycle"), "hit_vehicle"
)


class RouteEvaluator(Observer):
    labels = ("speed", "lane", "location", "stopLine")

    def __init__(self, path: ReferencePath, dt: float) -> None:
        self._path = path
        self._dt = dt
        self._steps = 0
        self._outside = 0.0  # m of the path that were driven off the road, or against the traffic
        self._last_moved = 0.0  # when the car last did
        self._last_contact: dict[int, float] = {}  # when it last touched each object
        self._line: StopLine | None = None
        self._speed = 0.0
        self._halted = False
        self.reached = 0.0
        self.infractions = dict.fromkeys(PENALTIES, 0)
        self.infraction: str | None = None  # the last step's
        self.end: str | None = None

    @property
    def seconds(self) -> float:
        return self._steps * self._dt

    @property
    def completion(self) -> float:
        return 100 * self.reached / self._path.length

    @property
    def penalty(self) -> float:
        factors = (PENALTIES[kind] ** count for kind, count in self.infractions.items())
        return (1 - self._outside / self._path.length) * math.prod(factors)

    def on_step(self, rollout: Rollout) -> None:
        self.infraction = self.update(rollout.sample.labels)
        if self.end:
            rollout.stop()
        elif rollout.sample.labels["collision"]:  # The car has no reverse gear.
            rollout.recentre()

    def update(self, labels: Labels) -> str | None:
        """Judge one step, and return its infraction, if any."""
        self._steps += 1
        before, lane = self.reached, labels["lane"]
        self.reached, deviation = self._path.locate(labels["location"], before)
        if lane is not None and (lane["wrongWay"] or not lane["onRoad"]):
            self._outside += self.reached - before
        if labels["speed"] >= STANDING:
            self._last_moved = self.seconds
        found = list(filter(None, [self._collision(labels["collision"]), self._stop_line(labels)]))
        for kind in found:
            self.infractions[kind] += 1
        self._speed = labels["speed"]
        self.end = self._end(deviation)
        return found[0] if found else None

    def figures(self) -> dict[str, object]:
        return {
            "length_m": round(self._path.length),
            "seconds": round(self.seconds, 1),
            "end": self.end,
            "driving_score": round(self.completion * self.penalty, 2),
            "route_completion": round(self.completion, 2),
            "infraction_penalty": round(self.penalty, 4),
            "outside_lanes": round(100 * self._outside / self._path.length, 2),
            "infractions": self.infractions,
        }

    def _collision(self, collision: Collision | None) -> str | None:
        if not collision:
            return None
        last = self._last_contact.get(collision["id"], -math.inf)
        self._last_contact[collision["id"]] = self.seconds
        if self._speed < STANDING or self.seconds - last < SAME_COLLISION_SECONDS:
            return None  # A standing car is not at fault, and one long scrape is one collision.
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
        if deviation > MAX_DEVIATION:
            return "deviated"
        if self.reached >= self._path.length:
            return "completed"
        if self.seconds - self._last_moved >= BLOCKED_SECONDS:
            return "blocked"
        return "timeout" if self.seconds >= max(MIN_SECONDS, SECONDS_A_METRE * self._path.length) else None
