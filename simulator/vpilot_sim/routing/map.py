"""`vpilot.open_map`: a map to ask questions of. docs/maps.md is its manual."""

import functools
import math
import os
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_COORDINATE
from vpilot_sim.core.records import SMALL
from vpilot_sim.core.scene import Point
from vpilot_sim.maps.roadmap import DRIVABLE, Control, RoadMap, Turn
from vpilot_sim.maps.store import load_map
from vpilot_sim.routing.planner import PlannedRoute, planner_of

OFF_THE_MAP = 100.0  # m from the nearest lane


class Lane(NamedTuple):
    """`left`, `right` and `opposite` are the ids of the lanes beside it. The last four are None outside junctions."""

    id: int
    points: np.ndarray  # (n, 3), its centre line in the direction of travel
    length: float
    width: float
    speed_limit: float  # m/s
    successors: tuple[int, ...]
    left: int | None
    right: int | None
    opposite: int | None
    junction: int | None
    turn: str | None  # straight, left, right or back
    control: str | None  # priority, yield, stop or light
    signal: int | None


class Junction(NamedTuple):
    id: int
    position: Point
    lanes: tuple[int, ...]  # that cross it


class Signal(NamedTuple):
    """A traffic light. Its times are seconds."""

    id: int
    position: Point  # on the stop line of the first of its lanes
    lanes: tuple[int, ...]  # that it lets traffic into
    cycle: float
    green: float
    amber: float


class _Place(NamedTuple):
    x: float
    y: float


class SpawnPoint(_Place):
    """An (x, y), so it serves as a `location`, a start or a destination."""

    heading: float
    lane: int


class Map:
    """`lanes`, `junctions` and `signals` are dicts by id. Lanes are those that vehicles drive on."""

    def __init__(self, road_map: RoadMap, size: int = SMALL) -> None:
        self.name, self.left_hand, self.region = road_map.name, road_map.left_hand, road_map.region
        self._map, self._planner = road_map, planner_of(road_map, size)
        self._network = self._planner.graph.network

    def nearest_lane(self, x: float, y: float) -> Lane:
        """The one that a car with this `location` starts on."""
        return self.lanes[self._network.locate(_point("x, y", (x, y)))[0]]

    def route(self, start: Sequence[float], destination: Sequence[float]) -> PlannedRoute:
        """The way that directions, the expert and the scorer take. Each place is [x, y]."""
        ends = {"start": _point("start", start), "destination": _point("destination", destination)}
        for name, point in ends.items():
            nearest = self._network.nearest(point)[0]
            if (away := math.dist(point, (nearest["x"], nearest["y"]))) > OFF_THE_MAP:
                raise VpilotError(f"the {name} {list(point)} is off the map {self.name}, {away:,.0f} m from any lane")
        route = self._planner.plan(self._network.locate(ends["start"]), ends["destination"])
        if route is None:
            raise VpilotError(f"the destination cannot be reached from the start: no way leads there on {self.name}")
        return route

    def spawn_points(self, count: int, seed: int = 0) -> list[SpawnPoint]:
        """Different places where a car can start, with a long way ahead."""
        starts = self._network.starts[SMALL]
        if not (isinstance(count, int | np.integer) and 0 <= count <= len(starts)):
            raise VpilotError(f"count: expected a whole number up to the {len(starts)} of {self.name}, got {count!r}")
        chosen = starts[random.Random(int(seed)).sample(range(len(starts)), count)]
        points = []
        for ux, uy, lane, s in chosen[["ux", "uy", "lane", "s"]].tolist():
            point = SpawnPoint(*self._network.points_on(lane, np.array([s]))[0, :2].tolist())
            point.heading, point.lane = math.degrees(math.atan2(-ux, uy)), lane
            points.append(point)
        return points

    @functools.cached_property
    def lanes(self) -> dict[int, Lane]:
        return {n: self._lane(n) for n in np.flatnonzero(np.isin(self._map.lanes["kind"], DRIVABLE)).tolist()}

    @functools.cached_property
    def junctions(self) -> dict[int, Junction]:
        found = {}
        for number, lanes in self._grouped("junction").items():
            x, y, _ = np.concatenate([self.lanes[lane].points for lane in lanes]).mean(axis=0).tolist()
            found[number] = Junction(number, (x, y), lanes)
        return found

    @functools.cached_property
    def signals(self) -> dict[int, Signal]:
        times = self._map.signals[["cycle", "green", "amber"]].tolist()
        return {
            number: Signal(number, tuple(self.lanes[lanes[0]].points[0, :2].tolist()), lanes, *times[number])
            for number, lanes in self._grouped("signal").items()
        }

    def _grouped(self, field: str) -> dict[int, tuple[int, ...]]:
        groups: dict[int, tuple[int, ...]] = {}
        for lane in self.lanes.values():
            if (number := getattr(lane, field)) is not None:
                groups[number] = (*groups.get(number, ()), lane.id)
        return dict(sorted(groups.items()))

    def _lane(self, number: int) -> Lane:
        row, line = self._map.lanes[number], self._network.centre_line(number)
        ids = (int(row[key]) for key in ("left", "right", "opposite", "junction", "signal"))
        left, right, opposite, junction, signal = (None if value < 0 else value for value in ids)
        names = Turn(row["turn"]).name.lower(), Control(row["control"]).name.lower()
        turn, control = (None, None) if junction is None else names
        points = np.column_stack([line[axis] for axis in "xyz"]).astype(float)
        onward = tuple(self._map.links[row["next_first"] : row["next_first"] + row["next_count"]].tolist())
        length, width, speed = row[["length", "width", "speed"]].item()
        return Lane(
            number, points, length, width, speed, onward, left, right, opposite, junction, turn, control, signal
        )


def open_map(name: str | os.PathLike[str]) -> Map:
    """`town`, `highway`, `country`, one of them with a seed such as `town:7` or `town:7+europe`, or a file."""
    return Map(load_map(name))


def _point(name: str, value: object) -> Point:
    try:
        x, y = (float(number) for number in value[:2])  # type: ignore[index]
    except (TypeError, ValueError, LookupError):
        x = y = math.nan
    if isinstance(value, str) or not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE):
        raise VpilotError(f"{name}: expected two numbers within ±{MAX_COORDINATE}, got {repr(value)[:60]}")
    return x, y
