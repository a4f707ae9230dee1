"""The line that a route follows, and how far along it a car has come."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.labels import Direction
from deepgtav.limits import NORMAL_STYLE
from vpilot.link import Link
from vpilot.rollout.routes.settings import Route

SPACING = 1.0  # m between a course's points
LOOK_AHEAD = 60.0  # m; further on, a road that comes back alongside would count as progress
MIN_LENGTH = 20.0  # m
SURVEY_RATE = 5
SURVEY_SECONDS = 3600


class ReferencePath:
    def __init__(self, trace: Sequence[Sequence[float]]) -> None:
        points = np.array(trace)[:, :2]
        travelled = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
        self.length = float(travelled[-1])
        self._along = np.linspace(0, self.length, math.ceil(self.length / SPACING) + 1)
        self._points = np.column_stack([np.interp(self._along, travelled, axis) for axis in points.T])

    def locate(self, position: Sequence[float], reached: float) -> tuple[float, float]:
        """The metres along the course, never fewer than those already reached, and the metres away from it."""
        first, last = np.searchsorted(self._along, [reached, reached + LOOK_AHEAD])
        gaps = np.hypot(*(self._points[first : last + 1] - position[:2]).T)
        return float(self._along[first + gaps.argmin()]), float(gaps.min())


def route_scenario(route: Route) -> dict[str, Any]:
    """The scenario keys that send the autopilot along a route."""
    return {
        "map": route.map,
        "location": list(route.start),
        "destination": list(route.destination),
        "vehicle": "blista",
        "drivingMode": [NORMAL_STYLE, route.speed],
    }


def survey(link: Link, route: Route) -> ReferencePath:
    """The autopilot's trace through an empty world. It needs no map, so it serves for any server and for the game."""
    scenario = route_scenario(route) | {"seed": 0, "traffic": 0.0, "weather": "CLEAR", "time": [12, 0]}
    dataset = {"rate": SURVEY_RATE, "frame": False, "location": True, "direction": [*route.destination, 0.0]}
    labels = link.start(scenario, dataset).labels
    link.require("destination", "lane", "stopLine")
    trace = [labels["location"]]
    while labels["direction"][0] != Direction.ARRIVED:
        if labels["mapEdge"] or labels["stalled"] or len(trace) > SURVEY_SECONDS * SURVEY_RATE:
            raise VpilotError(f"route {route.name}: the autopilot finds no way from its start to its destination")
        labels = link.step(0.0, 0.0, 0.0).labels
        trace.append(labels["location"])
    course = ReferencePath(trace)
    if course.length < MIN_LENGTH:
        raise VpilotError(f"route {route.name} must be at least {MIN_LENGTH:g} m long, but is {course.length:.0f} m")
    return course
