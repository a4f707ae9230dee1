"""Watches a run along a path, notes its infractions, and says when it is over."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deepgtav.labels import Labels, RouteLabel
from vpilot.rollout.routes.infractions import INFRACTIONS, PENALTIES
from vpilot.rollout.routes.reference_path import ReferencePath
from vpilot.rollout.routes.rules import ENDS, HIT_OBJECT, HITS, NONE, PATH_POINT, RUN, judge_reading, new_run

MAX_OUTSIDE = 2.0  # percent outside its lanes, for a run that succeeds

_MOST_EVENTS = 100  # in a result
_INFRACTION_NAMES, _END_NAMES = (*INFRACTIONS, None), (*ENDS, None)  # NONE is the last index
# Far quicker than the records' fields.
_READING, _LAST_STEP = struct.Struct("5d2q4?"), struct.Struct(f"3d3q{len(INFRACTIONS)}q?d")
_NOW_AT = dict(RUN.fields or {})["now"][1]


class Event(NamedTuple):
    """An infraction, `outside_lanes` where the car left them, or an end other than `completed`."""

    kind: str
    seconds: float
    x: float
    y: float


def route_label(run: np.ndarray | np.void) -> RouteLabel:
    """Of a RUN."""
    completion, progress, limit, end, collision, line_run, *counts, _, length = _LAST_STEP.unpack_from(run)  # type: ignore[arg-type]
    return {
        "completion": completion,
        "length": length,
        "infractions": dict(zip(INFRACTIONS, counts, strict=True)),
        "end": _END_NAMES[end],
        "progress": progress,
        "speedLimit": limit,
        "infraction": _INFRACTION_NAMES[line_run if collision == NONE else collision],
    }


class RouteEvaluator:
    """Within `passing_zones`, which are stretches of the path, the oncoming lane counts as the car's own.

    Attributes:
        runs: An array of its one RUN. `points` are its path's PATH_POINT.
    """

    labels = ("speed", "lane", "location", "stopLine")

    def __init__(self, path: ReferencePath, dt: float, passing_zones: Sequence[tuple[float, float]] = ()) -> None:
        self.path, self.runs, self.points = path, new_run(path.length, path.rows, dt), path.rows.copy()
        for first, last in passing_zones:
            self.points["passing"] |= (first <= path.distances) & (path.distances <= last)
        self.events: list[Event] = []

    @property
    def seconds(self) -> float:
        return float(self.runs[0]["steps"] * self.runs[0]["dt"])

    @property
    def reached(self) -> float:
        return float(self.runs[0]["reached"])

    @property
    def speed(self) -> float:
        return float(self.runs[0]["last"]["speed"])

    @property
    def end(self) -> str | None:
        return self.label()["end"]

    @property
    def completion(self) -> float:
        return self.label()["completion"]

    @property
    def outside(self) -> float:
        """The share of what has been completed."""
        return float(self.runs[0]["outside"]) / self.reached if self.reached else 0.0

    @property
    def penalty(self) -> float:
        factors = (PENALTIES[kind] ** count for kind, count in self.label()["infractions"].items())
        return (1 - self.outside) * math.prod(factors)

    def label(self) -> RouteLabel:
        return route_label(self.runs)

    def update(self, labels: Labels) -> None:
        """Judge one step, unless the run is over."""
        lane, line, hit, position = labels["lane"], labels["stopLine"], labels["collision"], labels["location"]
        _READING.pack_into(
            self.runs,  # type: ignore[arg-type]
            _NOW_AT,
            *position,
            labels["speed"],
            line["distance"] if line else math.nan,
            *((HITS.get(hit["type"], HIT_OBJECT), hit["id"]) if hit else (NONE, 0)),
            *((line["kind"] == "sign", line["state"] == "red") if line else (False, False)),
            *((not lane["onRoad"], lane["wrongWay"]) if lane else (False, False)),
        )
        ended = _LAST_STEP.unpack_from(self.runs)[3]  # type: ignore[arg-type]
        judge_reading(self.runs, self.points)
        _, _, _, end, collision, line_run, *_, left_lanes, _ = _LAST_STEP.unpack_from(self.runs)  # type: ignore[arg-type]
        if collision != NONE or line_run != NONE or left_lanes or end != ended:
            found = [_INFRACTION_NAMES[collision], _INFRACTION_NAMES[line_run], "outside_lanes" * left_lanes]
            place = round(self.seconds, 1), round(position[0], 1), round(position[1], 1)
            self.events += [Event(kind, *place) for kind in (*found, _END_NAMES[end]) if kind and kind != "completed"]

    def figures(self) -> dict[str, object]:
        infractions = self.label()["infractions"]
        return {
            "length_m": round(self.path.length),
            "seconds": round(self.seconds, 1),
            "end": self.end,
            "driving_score": round(self.completion * self.penalty, 2),
            "route_completion": round(self.completion, 2),
            "infraction_penalty": round(self.penalty, 4),
            "outside_lanes": round(100 * self.outside, 2),
            "infractions": infractions,
            "success": self.end == "completed" and not any(infractions.values()) and 100 * self.outside <= MAX_OUTSIDE,
            "events": [event._asdict() for event in self.events[:_MOST_EVENTS]],
        }


class RunTable:
    """Numbered slots for evaluators' runs and paths, as arrays that a kernel judges. That notes no events."""

    def __init__(self, count: int) -> None:
        self._runs, self._paths = np.zeros(count, RUN), np.zeros((count, 0), PATH_POINT)
        self._new: dict[int, np.ndarray] = {}

    def assign(self, index: int, evaluator: RouteEvaluator) -> None:
        """Its run lies here from now on. Threads may each take a slot."""
        self._runs[index] = evaluator.runs[0]
        evaluator.runs, self._new[index] = self._runs[index : index + 1], evaluator.points

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """The runs, and a row of points for each."""
        while self._new:
            index, points = self._new.popitem()
            if (lack := len(points) - self._paths.shape[1]) > 0:
                more = np.zeros((len(self._runs), lack + len(points) // 2), PATH_POINT)
                self._paths = np.concatenate([self._paths, more], axis=1, dtype=PATH_POINT)
            self._paths[index, : len(points)] = points
        return self._runs, self._paths

    def copy_runs(self) -> np.ndarray:
        return np.frombuffer(self._runs.tobytes(), RUN)  # `copy` would go field by field.
