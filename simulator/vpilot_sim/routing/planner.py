"""The one route planner. Directions, the expert and the scorer all follow what it plans."""

import functools
import math
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from deepgtav.labels import ARRIVAL_DISTANCE, Direction
from deepgtav.limits import MAX_CARS
from vpilot_sim.core.memo import weak_memo
from vpilot_sim.core.records import INF, ROUTE, SMALL
from vpilot_sim.core.scene import Point
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.network.network import network_of
from vpilot_sim.routing.graph import CHANGE_COST, RoadGraph, dijkstra

_EITHER_SIDE = 4.0  # m; a destination is also reached on a lane this much further from it than the nearest
_START_CHANGE_ROOM = 25.0  # m that a car at rest needs for a lane change
_TIGHT_CHANGE_COST = 200.0  # m, for a lane change with less room than it needs
_DETOUR_COST = 20_000.0  # m, for leaving a planned route
_CHANGE_GAIN = 8.0  # m; a lane change that saves less is left for later, when directions announce its turn
_CHANGE_LENGTH = 30.0  # m over which a route's line moves to another lane
_REMEMBERED = MAX_CARS + 8  # routes; each is asked for again as it is drawn, prepared and started


class Leg(NamedTuple):
    """The part of a route that lies on one lane, from `start` to `end` metres along that."""

    lane: int
    start: float
    end: float
    entered: int  # the lane that it begins on, which differs if it changes lanes


@dataclass(frozen=True, eq=False)
class PlannedRoute:
    """The shortest lawful way between two places.

    Attributes:
        points: (n, 3), about a metre apart on the lanes' centres.
        distances: (n,), the metres to each.
        lanes: (n,), the lane of each.
        turns: The metres to each junction, and the `direction` code that announces it.
    """

    points: np.ndarray
    distances: np.ndarray
    lanes: np.ndarray
    turns: tuple[tuple[float, Direction], ...]
    legs: tuple[Leg, ...] = field(repr=False)
    leg_starts: tuple[float, ...] = field(repr=False)

    @property
    def length(self) -> float:
        return float(self.distances[-1])


def planner_of(road_map: RoadMap, size: int = SMALL) -> "Planner":
    """The one that all worlds on this map share."""
    return _planner(road_map, size)


@weak_memo
def _planner(road_map: RoadMap, size: int) -> "Planner":
    return Planner(RoadGraph(network_of(road_map), size))


class Planner:
    """A start is a lane and the metres along it. Tables are of `ROUTE`, and must not be changed."""

    def __init__(self, graph: RoadGraph) -> None:
        self.graph = graph
        weak = weakref.proxy(self)  # A cycle would keep the network until the next full collection.
        self.shortest = functools.lru_cache(_REMEMBERED)(functools.partial(Planner._shortest, weak))
        self.plan = functools.lru_cache(_REMEMBERED)(functools.partial(Planner._plan, weak))

    def table(self, start: tuple[int, float], destination: Point) -> np.ndarray:
        """Keeps to the planned route's roads from any of their lanes, and leads back to them from elsewhere."""
        graph, route = self.graph, self.plan(start, destination)
        if route is None:
            return self.shortest(destination)
        roads = {graph.road[leg.lane] for leg in route.legs}
        planned = [lane for lane, road in enumerate(graph.road) if road in roads]
        edges, changes = list(graph.backward), list(graph.changes)
        for lane in planned:
            row = graph.abreast[lane]
            beside = [] if graph.is_connector[lane] else row[max(row.index(lane) - 1, 0) : row.index(lane) + 2]
            changes[lane] = [other for other in beside if other != lane and graph.usable[other]]
            for other in changes[lane]:
                edges[other] = [*edges[other], (lane, _TIGHT_CHANGE_COST)]
        detours = {n for lane in planned for n in graph.successors[lane] if graph.road[n] not in roads}
        for lane in detours:
            for onward in graph.successors[lane]:
                edges[onward] = [(n, cost + _DETOUR_COST * (n == lane)) for n, cost in edges[onward]]
        goals = self._goals(destination)
        table = self._filled(dijkstra(edges, ((s, lane) for lane, s in goals.items())), goals, changes)
        table["planned"] = False
        table["planned"][planned] = True
        return table

    def _shortest(self, destination: Point) -> np.ndarray:
        """The table of the shortest way from every lane."""
        goals = self._goals(destination)
        costs = dijkstra(self.graph.backward, ((s, lane) for lane, s in goals.items()))
        return self._filled(costs, goals, self.graph.changes)

    def _goals(self, destination: Point) -> dict[int, float]:
        """The lanes that pass it, and where."""
        graph, near = self.graph, self.graph.network.nearest(destination, _EITHER_SIDE)[::-1]
        goals = dict(zip(near["lane"].tolist(), near["s"].tolist(), strict=True))  # Each one's nearest comes last.
        abreast = {
            n: s * graph.length[n] / graph.length[lane] for lane, s in goals.items() for n in graph.abreast[lane]
        }
        return abreast | goals

    def _filled(self, costs: list[float], goals: Mapping[int, float], changes: Sequence[list[int]]) -> np.ndarray:
        graph, table = self.graph, np.zeros(len(costs), ROUTE)
        table["cost"], table["goal"], table["change_to"], table["planned"] = np.minimum(costs, INF), -1, -1, True
        table["goal"][list(goals)] = list(goals.values())
        for lane, beside in enumerate(changes):
            if beside and lane not in goals:
                staying = graph.length[lane] + min((costs[n] for n in graph.successors[lane]), default=math.inf)
                best = min(beside, key=costs.__getitem__)
                if staying > costs[lane] + _CHANGE_GAIN and costs[best] < costs[lane]:
                    table["change_to"][lane] = best
        return table

    def _plan(self, start: tuple[int, float], destination: Point) -> PlannedRoute | None:
        graph, table = self.graph, self.shortest(destination)
        costs, (entered, s) = table["cost"].tolist(), start
        if (goal := float(table["goal"][entered])) >= max(s - ARRIVAL_DISTANCE, 0):
            return self._route([Leg(entered, s, max(goal, s), entered)])

        def onward_cost(lane: int) -> float:
            row = graph.abreast[entered]
            count = abs(row.index(lane) - row.index(entered))
            has_room = graph.network.lanes["wait_end"][entered] - s >= count * _START_CHANGE_ROOM
            changes = count * (CHANGE_COST if has_room else 10 * _TIGHT_CHANGE_COST)
            return changes + min((costs[n] for n in graph.successors[lane]), default=INF)

        lane = entered if graph.is_connector[entered] else min(graph.abreast[entered], key=onward_cost)
        if onward_cost(lane) >= INF:
            return None
        legs = [Leg(lane, s * graph.length[lane] / graph.length[entered], graph.length[lane], entered)]
        while True:
            entered = lane = min(graph.successors[lane], key=costs.__getitem__)
            while table["change_to"][lane] >= 0:
                lane = int(table["change_to"][lane])
            if table["goal"][lane] >= 0:
                return self._route([*legs, Leg(lane, 0.0, float(table["goal"][lane]), entered)])
            legs.append(Leg(lane, 0.0, graph.length[lane], entered))

    def _route(self, legs: list[Leg]) -> PlannedRoute:
        graph = self.graph
        lines: list[np.ndarray] = []
        for leg in legs:
            s = np.linspace(leg.start, leg.end, max(math.ceil(leg.end - leg.start), 1) + 1)[None if not lines else 1 :]
            line = graph.network.points_on(leg.lane, s)
            if leg.entered != leg.lane:
                before = graph.network.points_on(leg.entered, s * graph.length[leg.entered] / graph.length[leg.lane])
                done = np.minimum((s - leg.start) / min(_CHANGE_LENGTH, leg.end - leg.start + 1e-6), 1)
                line = before + (line - before) * (done * done * (3 - 2 * done))[:, None]
            lines.append(line)
        points, counts = np.concatenate(lines), [len(line) for line in lines]
        distances = np.r_[0, np.hypot(*np.diff(points[:, :2], axis=0).T).cumsum()]
        starts = 0.0, *distances[np.cumsum(counts)[:-1] - 1].tolist()
        turns = [(metres, graph.instruction(leg.lane)) for metres, leg in zip(starts, legs, strict=True)]
        announced = tuple(turn for turn in turns[1:] if turn[1] != Direction.FOLLOW)
        lanes = np.repeat([leg.lane for leg in legs], counts)
        for shared in (points, distances, lanes):
            shared.flags.writeable = False
        return PlannedRoute(points, distances, lanes, announced, tuple(legs), starts)
