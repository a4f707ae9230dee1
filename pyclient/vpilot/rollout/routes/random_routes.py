"""Random routes as a file would hold them: with a speed that suits their roads, and perhaps a hazard."""

import itertools
import random
from collections.abc import Iterator, Sequence

import numpy as np

from deepgtav.errors import VpilotError
from vpilot.rollout.routes.hazards import placements, shipped_hazards
from vpilot.rollout.routes.settings import Route, RouteHazard
from vpilot_sim.core.records import SMALL
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.routing.planner import PlannedRoute, planner_of
from vpilot_sim.routing.sampling import DEFAULT_LENGTHS, SHORTEST, SampledRoute, random_routes, spread_routes
from vpilot_sim.world.world import FRICTION

# One speed for each kind of road, so that a camera can tell it: the limit up to which each holds, and the speed. m/s.
_SPEEDS = ((14.5, 10.0), (24.9, 15.0), (np.inf, 25.0))
_ON_SNOW = 0.7
_SEARCHED = 20  # routes, for a place that suits a hazard


def sampled(
    road_map: RoadMap, name: str, rng: random.Random, lengths: tuple[float, float] = DEFAULT_LENGTHS, size: int = SMALL
) -> Iterator[SampledRoute]:
    """Endless."""
    yield from random_routes(planner_of(road_map, size), rng, lengths)
    raise VpilotError(f"route {name}: the map {road_map.name} has no room for a route of even {SHORTEST:g} m")


def as_route(sample: SampledRoute, road_map: RoadMap, name: str, map_name: str, weather: str | None) -> Route:
    limit = np.percentile(road_map.lanes["speed"][sample.plan.lanes], 25)
    speed = next(speed for most, speed in _SPEEDS if limit <= most)
    speed *= _ON_SNOW if FRICTION.get(weather or "", 1.0) <= 0.5 else 1.0
    return Route(name=name, map=map_name, start=sample.start, destination=sample.destination, speed=round(speed, 1))


def with_hazard(
    route: Route, road_map: RoadMap, plan: PlannedRoute, kinds: Sequence[str], rng: random.Random
) -> Route | None:
    """With the first of those kinds that has a place on it."""
    for kind in kinds:
        if placed := next(placements(RouteHazard(kind=kind), route, road_map, plan, rng), None):
            return route.model_copy(update={"hazards": (RouteHazard(kind=kind, at=round(placed.site.at)),)})
    return None


def draw_route(road_map: RoadMap, map_name: str, seed: int, weather: str | None, hazards: float, size: int) -> Route:
    """An episode's. `hazards` is the chance that it has one, if the map has room."""
    rng, name = random.Random(seed), f"random-{seed}"
    samples = sampled(road_map, name, rng, size=size)
    if rng.random() < hazards:
        kinds = rng.sample(shipped_hazards(), len(shipped_hazards()))
        for count, sample in enumerate(itertools.islice(samples, _SEARCHED)):
            route = as_route(sample, road_map, name, map_name, weather)
            if found := with_hazard(route, road_map, sample.plan, kinds[: 1 + count // 2], rng):
                return found
    return as_route(next(samples), road_map, name, map_name, weather)


def draw_routes(
    road_map: RoadMap, map_name: str, seed: int, weather: str | None, size: int, count: int, vehicle_length: float
) -> list[Route]:
    """An episode's, for cars that start together."""
    samples = spread_routes(planner_of(road_map, size), random.Random(seed), count, vehicle_length)
    if len(samples) < count:
        raise VpilotError(f"cars: the map {road_map.name} has room for {len(samples)} on routes, not {count}")
    return [as_route(one, road_map, f"random-{seed}-{car}", map_name, weather) for car, one in enumerate(samples)]
