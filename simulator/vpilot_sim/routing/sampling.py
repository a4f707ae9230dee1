"""Random routes, which can be driven and have a good mix of turns."""

import collections
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deepgtav.labels import ARRIVAL_DISTANCE, Direction
from vpilot_sim.core.memo import weak_memo
from vpilot_sim.core.records import SMALL
from vpilot_sim.core.scene import Point
from vpilot_sim.network.network import spaced
from vpilot_sim.routing.graph import dijkstra
from vpilot_sim.routing.planner import PlannedRoute, Planner

DEFAULT_LENGTHS = 300.0, 800.0  # m
SHORTEST = 40.0  # m

_ATTEMPTS = 40  # in a row, before shorter routes are tried
_SHORTER = 0.75
_CLEARANCE = 20.0  # m from the start to a junction, so that directions come in time
_MAIN_TURNS = Direction.LEFT, Direction.RIGHT, Direction.STRAIGHT


class SampledRoute(NamedTuple):
    start: Point
    destination: Point
    plan: PlannedRoute

    @property
    def length(self) -> float:
        """Up to where directions say that the car has arrived."""
        return self.plan.length - ARRIVAL_DISTANCE


def random_routes(
    planner: Planner, rng: random.Random, lengths: tuple[float, float] = DEFAULT_LENGTHS
) -> Iterator[SampledRoute]:
    """Endless, unless the map has none. They are shorter than `lengths` if it has none that long."""
    starts, (least, most), failures, found = _places(planner).starts, lengths, 0, False
    while len(starts):
        start = _rounded(starts[rng.randrange(len(starts))])
        if route := _route_from(planner, start, rng, least, most):
            found = True
            yield route
        elif not found and (failures := failures + 1) % _ATTEMPTS == 0:
            if least <= SHORTEST:
                return
            least = max(_SHORTER * least, SHORTEST)


def spread_routes(planner: Planner, rng: random.Random, count: int, vehicle_length: float) -> list[SampledRoute]:
    """Routes whose cars can all start at once. They are fewer only if the map has no room for more."""
    starts, (least, most) = spaced(_places(planner).starts, vehicle_length), DEFAULT_LENGTHS
    unused, routes = [_rounded(start) for start in starts[rng.sample(range(len(starts)), len(starts))]], []
    while True:
        failed = []
        for start in unused:
            if route := _route_from(planner, start, rng, least, most):
                routes.append(route)
            else:
                failed.append(start)
            if len(routes) == count:
                return routes
        if least <= SHORTEST:
            return routes
        unused, least = failed, max(least / 2, SHORTEST)


def random_destination(
    planner: Planner, start: tuple[int, float], rng: random.Random, lengths: tuple[float, float] = DEFAULT_LENGTHS
) -> Point | None:
    """One about that far along the roads, or else the furthest. None if no lane leads on."""
    graph, (least, most), (lane, s), places = planner.graph, lengths, start, _places(planner).destinations
    to_lanes = np.array(dijkstra(graph.forward, [(-s, lane)], most))
    distances = to_lanes[places["lane"]] + places["s"]
    possible = np.flatnonzero((distances > 2 * ARRIVAL_DISTANCE) & (distances <= most))
    if not len(possible):
        return None
    fitting = possible[distances[possible] >= min(least, distances[possible].max())]
    return _rounded(places[fitting[rng.randrange(len(fitting))]])


def imbalance(route: SampledRoute, so_far: collections.Counter[Direction]) -> float:
    """Lowest for the route that evens out the turns so far, and worst for one with no turn at all."""
    codes = [code for metres, code in route.plan.turns if metres < route.length]
    counts = [so_far[code] + codes.count(code) for code in _MAIN_TURNS]
    return max(counts) - min(counts) + 100 * all(code == Direction.STRAIGHT for code in codes)


class _Places(NamedTuple):
    starts: np.ndarray  # both of SPAWN_POINT
    destinations: np.ndarray


@weak_memo
def _places(planner: Planner) -> _Places:
    network = planner.graph.network
    spawns = network.spawns[~network.spawns["walkable"]]
    lanes, s = network.lanes[["wait_start", "wait_end", "reach"]][spawns["lane"]], spawns["s"]
    starts = spawns[(s > lanes["wait_start"] + 3) & (s < lanes["wait_end"] - _CLEARANCE)]
    return _Places(starts, spawns[lanes["reach"][:, SMALL] - s > _CLEARANCE])


def _route_from(planner: Planner, start: Point, rng: random.Random, least: float, most: float) -> SampledRoute | None:
    place = planner.graph.network.locate(start)
    destination = random_destination(planner, place, rng, (least + ARRIVAL_DISTANCE, most))
    if destination is None or (plan := planner.plan(place, destination)) is None:
        return None
    route, first = SampledRoute(start, destination, plan), plan.legs[0]
    hurried = first.entered != first.lane and first.end - first.start < 2 * _CLEARANCE
    return route if least <= route.length and plan.length <= most and not hurried else None


def _rounded(place: np.void) -> Point:
    return round(float(place["x"]), 1), round(float(place["y"]), 1)
