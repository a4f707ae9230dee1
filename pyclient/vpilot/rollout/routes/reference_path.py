"""The line that a route follows, and how far along it a car has come."""

import math
from collections.abc import Sequence

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.labels import Direction
from deepgtav.limits import DEFAULT_VEHICLE, NORMAL_STYLE
from vpilot.link import Keys, Link
from vpilot.rollout.loop import Rollout
from vpilot.rollout.routes.settings import Route

SPACING = 1.0  # m between a path's points
LOOK_AHEAD = 60.0  # m; further on, a road that comes back alongside would count as progress
MIN_LENGTH = 20.0  # m
TRACE_RATE = 5
TRACE_SECONDS = 3600


class ReferencePath:
    def __init__(self, trace: Sequence[Sequence[float]]) -> None:
        points = np.array(trace)[:, :2]
        travelled = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
        self.length = float(travelled[-1])
        self._along = np.linspace(0, self.length, math.ceil(self.length / SPACING) + 1)
        self._points = np.column_stack([np.interp(self._along, travelled, axis) for axis in points.T])

    def locate(self, position: Sequence[float], reached: float) -> tuple[float, float]:
        """The metres along the path, never fewer than those already reached, and the metres away from it."""
        first, last = np.searchsorted(self._along, [reached, reached + LOOK_AHEAD])
        gaps = np.hypot(*(self._points[first : last + 1] - position[:2]).T)
        return float(self._along[first + gaps.argmin()]), float(gaps.min())


def route_scenario(route: Route) -> Keys:
    """The scenario keys that put the car on a route."""
    return {"map": route.map, "location": route.start, "destination": route.destination, "vehicle": DEFAULT_VEHICLE}


def trace_route(link: Link, route: Route) -> ReferencePath:
    """The autopilot's trace through an empty world. It needs no map, so it serves for any server and for the game."""
    scenario = {**route_scenario(route), "drivingMode": [NORMAL_STYLE, route.speed]}
    scenario |= {"seed": 0, "traffic": 0.0, "weather": "CLEAR", "time": [12, 0]}
    dataset = {"rate": TRACE_RATE, "frame": False, "location": True, "direction": [*route.destination, 0.0]}
    trace = []
    for sample in Rollout(link, scenario, dataset):
        link.require("destination", "lane", "stopLine")
        labels = sample.labels
        trace.append(labels["location"])
        if labels["direction"][0] == Direction.ARRIVED:
            break
        if labels["mapEdge"] or labels["stalled"] or len(trace) > TRACE_SECONDS * TRACE_RATE:
            raise VpilotError(f"route {route.name}: the autopilot finds no way from its start to its destination")
    path = ReferencePath(trace)
    if path.length < MIN_LENGTH:
        raise VpilotError(f"route {route.name} must be at least {MIN_LENGTH:g} m long, but is {path.length:.0f} m")
    return path
