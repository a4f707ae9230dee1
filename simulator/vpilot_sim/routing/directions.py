"""What a satnav says: the `direction` and `navigation` labels, for one snapshot or for many cars at once."""

import functools
import math
import random

import numpy as np

from deepgtav.labels import ARRIVAL_DISTANCE, TARGET_DISTANCES, Direction, Navigation
from vpilot_sim.core.jit import NumbaValue, as_int64, device, inline, kernel, without_dispatch
from vpilot_sim.core.records import INF
from vpilot_sim.core.snapshot import Snapshot
from vpilot_sim.core.tables import open_sim
from vpilot_sim.routing.graph import RoadGraph

READING_SIZE = 2 + 2 * len(TARGET_DISTANCES)  # the command, its distance, and each target's right and forward
AT_GOAL, NO_WAY = -1, -2  # in place of a next lane

_ANNOUNCE_DISTANCE = 150.0  # m before a junction
_ERROR_WAVES = ((1.3, 190.0), (0.9, 70.0))  # a satnav's error is smooth in space: its parts' sizes and wavelengths, m
_ARRIVED, _NO_ROUTE, _FOLLOW = int(Direction.ARRIVED), int(Direction.NO_ROUTE), int(Direction.FOLLOW)

Tables = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # guidance, choices, route, waypoints


class Directions:
    """Along a planner's table. `seed` decides how its targets are out."""

    def __init__(self, graph: RoadGraph, table: np.ndarray, seed: int = 0) -> None:
        self._graph, self._table, self._seed = graph, table, seed

    def direction(self, snapshot: Snapshot) -> tuple[int, float]:
        """What to do at the next junction, and the metres to it or, if nearer, to the destination."""
        command, metres = self._read(snapshot)[:2].tolist()
        return int(command), metres

    def navigation(self, snapshot: Snapshot) -> Navigation:
        """Targets beyond the destination are the destination. With no route, they lie along the car's lane."""
        command, metres, *targets = self._read(snapshot).tolist()
        return {"command": int(command), "distance": metres, "targets": [targets[:2], targets[2:4], targets[4:]]}

    @functools.cached_property
    def error(self) -> np.ndarray:
        """For each wave: its size, its phase's rates to the east and to the north, and its phase."""
        angle, waves = functools.partial(random.Random(self._seed).uniform, 0, math.tau), []
        for size, length in _ERROR_WAVES:
            way, rate = angle(), math.tau / length
            waves.append((size, rate * math.cos(way), -rate * math.sin(way), angle()))
        return np.array(waves)

    def _read(self, snapshot: Snapshot) -> np.ndarray:
        reading, tables = np.empty(READING_SIZE), (*self._graph.guidance, self._table, self._graph.network.waypoints)
        _read_one(reading, tables, self.error, snapshot.ego, snapshot.bodies[0])
        return reading


@kernel
def read_satnavs(descriptors: np.ndarray, active: np.ndarray, readings: np.ndarray, first: int, stop: int) -> None:
    """Of the active cars of a range, whose `guidance` is filled."""
    for row in range(first, stop):
        if not active[row]:
            continue
        sim, reading = open_sim(descriptors[row]), readings[row]
        if sim.car[0].has_route:
            tables = sim.guidance, sim.choices, sim.route, sim.waypoints
            _navigate(reading, tables, sim.car[0].satnav_error, sim.labels[0], sim.bodies[0])
        else:
            reading[0], reading[1] = _NO_ROUTE, 0.0
            for number, distance in enumerate(TARGET_DISTANCES):
                reading[2 + 2 * number], reading[3 + 2 * number] = 0.0, distance


@kernel
def _read_snapshot(reading: np.ndarray, tables: Tables, error: np.ndarray, ego: NumbaValue, body: NumbaValue) -> None:
    _navigate(reading, tables, error, ego, body)


_read_one = without_dispatch(_read_snapshot)


@device
def next_lane(tables: Tables, lane: int, start: float) -> int:
    """Where the route goes from a lane that starts that far ahead of the car, or AT_GOAL, or NO_WAY."""
    guidance, choices, route, _ = tables
    if route[lane].goal >= 0 and route[lane].goal + start > -ARRIVAL_DISTANCE:
        return as_int64(AT_GOAL)
    chosen, least, first = as_int64(NO_WAY), np.float32(INF), guidance[lane].choice_first
    for link in choices[first : first + guidance[lane].choice_count]:
        if route[link].cost < least:
            chosen, least = link, route[link].cost
    return chosen


@inline
def _direction(tables: Tables, ego: np.record) -> tuple[int, float]:
    guidance, _, route, _ = tables
    lane, start = as_int64(ego.path_lane), -np.float64(ego.path_s)
    if route[lane].goal >= 0 and abs(route[lane].goal + start) < ARRIVAL_DISTANCE:
        return _ARRIVED, 0.0
    for number in range(0 if ego.against_path else len(guidance)):
        onward, code = next_lane(tables, lane, start), guidance[lane].instruction
        if onward == NO_WAY:
            break
        if number and code != _FOLLOW:
            return code if start < _ANNOUNCE_DISTANCE else _FOLLOW, max(start, 0.0)
        if onward == AT_GOAL:
            goal = route[lane].goal + start
            return _FOLLOW if goal >= ARRIVAL_DISTANCE else _ARRIVED, goal if goal >= ARRIVAL_DISTANCE else 0.0
        lane, start = onward, start + guidance[lane].length
    return _NO_ROUTE, 0.0


@inline
def _road_middle(lane: np.record, waypoints: np.ndarray, s: float) -> tuple[float, float]:
    share = min(max(s / lane.length, 0.0), 1.0)
    point = waypoints[lane.first + int(share * (lane.count - 1) + 0.5)]
    ahead, right = s - point.s, (1 - share) * lane.middle_start + share * lane.middle_end
    return point.x + ahead * point.ux + right * point.uy, point.y + ahead * point.uy - right * point.ux


@device
def _navigate(reading: np.ndarray, tables: Tables, error: np.ndarray, ego: np.record, body: np.record) -> None:
    guidance, _, route, waypoints = tables
    reading[0], reading[1] = _direction(tables, ego)
    lane, start = as_int64(ego.path_lane), -np.float64(ego.path_s)
    onward = as_int64(NO_WAY) if ego.against_path else next_lane(tables, lane, start)
    heading = math.radians(np.float64(body.rotation[2]))
    cos, sin = math.cos(heading), math.sin(heading)
    for number, distance in enumerate(TARGET_DISTANCES):
        while onward >= 0 and distance > start + guidance[lane].length:
            after = next_lane(tables, onward, start + guidance[lane].length)
            if after != NO_WAY:
                lane, start = onward, start + guidance[lane].length
            onward = after
        s = min(distance - start, route[lane].goal if onward == AT_GOAL else INF)
        x, y = _road_middle(guidance[lane], waypoints, s)
        east, north = x - body.position[0], y - body.position[1]
        for wave in range(len(_ERROR_WAVES)):
            phase = x * error[wave, 1] + y * error[wave, 2] + error[wave, 3]
            east, north = east + error[wave, 0] * math.cos(phase), north + error[wave, 0] * math.sin(phase)
        reading[2 + 2 * number], reading[3 + 2 * number] = east * cos + north * sin, north * cos - east * sin
