"""Hazards: cases of the scenario language that are placed on a route, wherever the map suits them."""

import functools
import random
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_ACTORS
from vpilot.config.presets import preset_names
from vpilot.link import Keys
from vpilot.rollout.drivers import vehicle_model
from vpilot.rollout.routes.settings import Route, RouteHazard
from vpilot.rollout.scenarios.boxes import Box
from vpilot.rollout.scenarios.case import Case
from vpilot.rollout.scenarios.file import Scenario, load_scenario
from vpilot.rollout.scenarios.lane_frame import LaneFrame
from vpilot.rollout.scenarios.parameters import drawn
from vpilot.rollout.scenarios.script import MAP_AXES, Script
from vpilot_sim.core.catalogue import MODEL_NUMBERS, MODELS
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.network.network import network_of
from vpilot_sim.routing.planner import PlannedRoute
from vpilot_sim.routing.sites import Site, SiteFinder

KIND = "hazard"
FIRST_ID = 900_000  # of hazards' actors, which leaves the lower ones to users

_RUN_UP, _RUN_OUT = 50.0, 40.0  # m from the route's start, and from its destination
_APART = 90.0  # m between two hazards
_TOLERANCE = 15.0  # m from where a file says that it is
_ARMED = 60.0, 8.0  # its triggers count from this many metres, plus seconds at the route's speed, before it
_PATIENCE = 40.0  # s that the car stands near it, perhaps in a queue that it has caused, before it plays anyway
_OVER = 70.0  # m beyond its site
_PASSING = 50.0, 30.0  # m before and after a blocked lane, in which the oncoming lane is the car's own
_NEEDS = {
    "road": "a straight road",
    "kerb": "a straight road with a free kerb",
    "two_way": "a straight road with one lane each way",
    "two_lanes": "a straight road with two lanes one way",
    "lights": "traffic lights",
    "crossroads": "a way straight across a crossroads with lights",
    "turn": "a turn across oncoming traffic",
    "merge": "a junction where it gives way to the road that it joins",
}


@dataclass(frozen=True)
class PlacedHazard:
    name: str
    case: Case
    site: Site
    frames: dict[str, LaneFrame]

    @property
    def position(self) -> tuple[float, float]:
        return self.frames["route"].pose((0, 0), 0)[0]

    def passing_zones(self) -> list[tuple[float, float]]:
        """Stretches of the route, around each actor that stands in its lane at first."""
        in_lane = (
            a for a in self.case.actors.values() if a.way == "route" and abs(a.position[0]) < self.site.width / 2
        )
        places = [self.site.at + actor.position[1] for actor in in_lane if actor.visible]
        return [(place - _PASSING[0], place + _PASSING[1]) for place in places]


class HazardState:
    """One episode of a placed hazard. Its actors stand there from the start, and are removed once it is far behind."""

    def __init__(self, hazard: PlacedHazard, number: int, speed: float, vehicle: str | None, dt: float) -> None:
        model, self._at = vehicle_model(vehicle), hazard.site.at
        car = Box(0, -self._at, 0, model.length, model.width)
        self._script = Script(hazard.case, dt, car, MAP_AXES, hazard.frames, FIRST_ID + number * MAX_ACTORS)
        self._armed, self._end = (
            -_ARMED[0] - _ARMED[1] * speed,
            _OVER + (hazard.case.site.after if hazard.case.site else 0),
        )
        self._over, self._standing = False, 0.0

    def first_actors(self) -> list[Keys]:
        return self._script.changes(0.0, lights=False).get("actors", [])

    def step(self, reached: float, speed: float) -> Keys:
        """The scenario keys to send before the coming step, for a car that has come that far along the route."""
        script, ahead = self._script, reached - self._at
        if self._over or ahead < self._armed:
            return {}
        if ahead > self._end:
            self._over = True
            return script.removal()
        self._standing = self._standing + script.dt if speed < 0.1 and ahead > -_ARMED[0] else 0.0
        script.overdue |= self._standing > _PATIENCE
        script.car = script.car._replace(y=ahead, velocity=(0.0, speed))
        script.advance()
        return script.changes(script.dt)


def shipped_hazards() -> list[str]:
    return preset_names(KIND)


def place_hazards(route: Route, road_map: RoadMap, plan: PlannedRoute) -> list[PlacedHazard]:
    placed: list[PlacedHazard] = []
    for hazard in route.hazards:
        placed.append(_place(hazard, route, road_map, plan, placed))
    return placed


def placements(
    hazard: RouteHazard, route: Route, road_map: RoadMap, plan: PlannedRoute, order: random.Random
) -> Iterator[PlacedHazard]:
    """All that suit it, from the nearest to its `at`, or else in a random order."""
    scenario = _load(hazard.kind)
    seed = zlib.crc32(f"{route.name} {scenario.name}".encode())
    if hazard.parameters.keys() - scenario.parameters.keys():
        scenario = scenario.changed(hazard.parameters)

    def case_with(**known: float) -> Case:
        known = {name: value for name, value in known.items() if name in scenario.parameters}
        return scenario.case(drawn(scenario.parameters, seed) | known | hazard.parameters)

    if (needs := case_with(speed=route.speed).site) is None:
        raise VpilotError(f"{hazard.kind} has no `site`, so it cannot be placed on a route")
    sites = SiteFinder(road_map, plan).sites(needs.kind, needs.before, needs.after)
    fitting = [site for site in sites if _RUN_UP <= site.at <= plan.length - _RUN_OUT]
    order.shuffle(fitting)
    if (at := hazard.at) is not None:
        fitting = sorted((site for site in fitting if abs(site.at - at) <= _TOLERANCE), key=lambda s: abs(s.at - at))
    for site in fitting:
        case = case_with(speed=route.speed, width=site.width, far_edge=site.far_edge, line=site.line)
        frames = {"route": LaneFrame(plan.points, site.at, site.side)}
        frames |= {} if site.other is None else {"other": LaneFrame(site.other, site.other_at, site.side)}
        if _is_free(case, frames, road_map):
            yield PlacedHazard(
                scenario.name, case if site.lit else case.model_copy(update={"lights": ()}), site, frames
            )


def _place(
    hazard: RouteHazard, route: Route, road_map: RoadMap, plan: PlannedRoute, others: Sequence[PlacedHazard]
) -> PlacedHazard:
    for placed in placements(hazard, route, road_map, plan, random.Random(route.name)):
        if hazard.at is not None or all(abs(placed.site.at - other.site.at) >= _APART for other in others):
            return placed
    scenario = _load(hazard.kind)
    site = scenario.case(scenario.default()).site
    where = "on it" if hazard.at is None else f"near {hazard.at:g} m"
    raise VpilotError(
        f"there is no room {where} for the hazard {hazard.kind}, which needs {site and _NEEDS[site.kind]}"
    )


def _load(kind: str) -> Scenario:
    return _shipped(kind.lower()) if kind.lower() in shipped_hazards() else load_scenario(kind, KIND)


@functools.cache
def _shipped(kind: str) -> Scenario:
    return load_scenario(kind, KIND)


def _is_free(case: Case, frames: dict[str, LaneFrame], road_map: RoadMap) -> bool:
    """Whether each actor stands clear of the scenery, and can set off."""
    for actor in case.actors.values():
        model, frame, (x, y) = MODELS[MODEL_NUMBERS[actor.model]], frames[actor.way], actor.position
        lines = [((x, y - model.length / 2), (x, y + model.length / 2)), *[((x, y), point) for point in actor.path[:1]]]
        for line in lines:
            start, end = (complex(*frame.pose(point, 0)[0]) for point in line)
            if abs(x) > 1 and network_of(road_map).touches_scenery(start, end, model.width / 2 + 0.1):
                return False
    return True
