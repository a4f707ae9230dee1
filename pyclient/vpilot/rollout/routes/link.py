"""A link that follows a route in any world: it plays the route's hazards, and judges each step."""

import copy
from collections.abc import Mapping
from typing import NamedTuple

from deepgtav.controls import Controls
from deepgtav.errors import MessageError, VpilotError
from deepgtav.limits import DEFAULT_RATE, DEFAULT_VEHICLE, MANUAL
from deepgtav.sample import Sample, with_labels
from vpilot.link.base import Keys, Link, LinkWrapper
from vpilot.rollout.drivers import vehicle_model
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.routes.evaluator import RouteEvaluator
from vpilot.rollout.routes.hazards import HazardState
from vpilot.rollout.routes.prepare import DEFAULT_MAP, PreparedRoute, place_keys, plan_route, trace_route
from vpilot.rollout.routes.random_routes import draw_route, draw_routes
from vpilot.rollout.routes.settings import RANDOM, Route
from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.records import SHAPES
from vpilot_sim.maps.roadmap import RoadMap


class RouteState:
    """One episode on a route. It is plain data, so it can be copied."""

    def __init__(self, prepared: PreparedRoute, vehicle: str | None, dt: float) -> None:
        self.prepared = prepared
        zones = [zone for hazard in prepared.hazards for zone in hazard.passing_zones()]
        self.evaluator = RouteEvaluator(prepared.path, dt, zones)
        self.hazards = [HazardState(h, n, prepared.route.speed, vehicle, dt) for n, h in enumerate(prepared.hazards)]


class RouteLink(LinkWrapper):
    """`start` takes the further key `route`: a `Route`, or RANDOM to draw one from the seed. Samples gain its label.

    The route gives the place and the speed. `hazards` is the chance that a random one has a hazard. `copies` says
    where the files are that routes name by their paths on another machine. `has_started` says that the link already
    knows what its world supports.
    """

    state: RouteState

    def __init__(
        self, link: Link, hazards: float = 0.0, copies: Mapping[str, str] = {}, has_started: bool = False
    ) -> None:
        super().__init__(link)
        self._hazards, self._copies = hazards, copies
        self._knows_world = has_started or link.draws_on_demand
        self._traced: dict[object, PreparedRoute] = {}

    def start(self, scenario: Keys, dataset: Keys) -> Sample:
        keys = dict(scenario)
        prepared = self._prepare(keys.pop("route"), keys)
        route, mode = prepared.route, keys.get("drivingMode", MANUAL)
        self.state = RouteState(prepared, keys.get("vehicle"), 1 / (dataset.get("rate") or DEFAULT_RATE))
        keys |= {**place_keys(route), "drivingMode": [mode if mode == MANUAL else mode[0], route.speed]}
        if actors := [entry for hazard in self.state.hazards for entry in hazard.first_actors()]:
            keys["actors"] = [*keys.get("actors", ()), *actors]
        if aggression := max([route.aggression, *(hazard.case.aggression for hazard in prepared.hazards)]):
            keys.setdefault("aggression", aggression)
        return self.labelled(self.link.start(keys, {**dataset, **dict.fromkeys(RouteEvaluator.labels, True)}))

    def configure(self, scenario: Keys, dataset: Keys, respawn: bool = True, recentre: bool = False) -> Sample:
        if respawn:
            raise MessageError("config: a route cannot respawn; start it again")
        dataset = {key: value for key, value in dataset.items() if key not in RouteEvaluator.labels}
        return self.labelled(self.link.configure(scenario, dataset, respawn, recentre))

    def step(self, controls: Controls) -> Sample:
        self.play_hazards()
        sample = self.link.step(controls)
        self.state.evaluator.update(sample.labels)
        return self.labelled(sample)

    def play_hazards(self) -> None:
        """Before a step."""
        for hazard in self.state.hazards:
            if changes := hazard.step(self.state.evaluator.reached, self.state.evaluator.speed):
                self.link.configure(changes, {}, respawn=False)

    def labelled(self, sample: Sample) -> Sample:
        return with_labels(sample, {"route": self.state.evaluator.label()})

    def meet_world(self) -> None:
        """What a server supports is known only after a start."""
        if not self._knows_world:
            self.link.start({"traffic": 0.0, "vehicle": DEFAULT_VEHICLE}, {"frame": False})
            self.link.require("destination", *RouteEvaluator.labels)
            self._knows_world = True

    def save(self) -> object:
        return _Saved(self.link.save(), _copied(self.state))

    def restore(self, saved: object) -> Sample:
        if not isinstance(saved, _Saved):
            raise VpilotError("restore: this state was not saved on a route, and this environment follows one")
        self.state = _copied(saved.state)
        return self.labelled(self.link.restore(saved.world))

    def draw_routes(self, scenario: Keys, count: int) -> list[Route]:
        """From the scenario's seed, for that many cars that start together."""
        self.meet_world()
        seed, weather, length = scenario["seed"], scenario.get("weather"), vehicle_model(scenario.get("vehicle")).length
        return draw_routes(*self._map_to_draw_on(scenario), seed, weather, _size(scenario), count, length)

    def _map_to_draw_on(self, keys: Keys) -> tuple[RoadMap, str]:
        name = keys.get("map") or DEFAULT_MAP  # A server does not say which map is its own.
        if (road_map := self.link.road_map(name)) is None:
            raise VpilotError(f"a {RANDOM} route needs a simulator, and its map's name or file on this machine")
        return road_map, name

    def _prepare(self, route: Route | str, keys: Keys) -> PreparedRoute:
        self.meet_world()
        if isinstance(route, str):
            route = draw_route(
                *self._map_to_draw_on(keys), keys["seed"], keys.get("weather"), self._hazards, _size(keys)
            )
        route = route if route.map or not keys.get("map") else route.model_copy(update={"map": keys["map"]})
        if (road_map := self.link.road_map(route.map)) is not None:
            here = route.with_files(lambda name: name if name == route.map else self._copies.get(name, name))
            return plan_route(here, road_map, _size(keys))
        key = route.name, route.map, route.start, route.destination, route.speed
        if key not in self._traced:
            self._traced[key] = trace_route(route, self.link)
        return self._traced[key]


class RouteEnd(Observer):
    """Stops a rollout once its route is over. After a collision it puts the car in a free lane, to go on."""

    def on_step(self, rollout: Rollout) -> None:
        if rollout.sample.labels["route"]["end"]:
            rollout.stop()
        elif rollout.sample.labels["collision"]:
            rollout.recentre()


def route_keys(route: Route | str) -> Keys:
    """The scenario keys of a route, to lay over the caller's own. They hold only the conditions that it states."""
    if isinstance(route, str):
        return {"route": route}
    traffic = {"traffic": route.traffic} if "traffic" in route.model_fields_set else {}
    return {"route": route, **route.own_conditions(), **traffic}


class _Saved(NamedTuple):
    world: object
    state: RouteState


def _size(keys: Keys) -> int:
    return int(SHAPES["size"][MODEL_NUMBERS[vehicle_model(keys.get("vehicle")).name]])


def _copied(state: RouteState) -> RouteState:
    constant = [state.prepared, state.prepared.path]
    constant += [part for hazard in state.prepared.hazards for part in (hazard.case, *hazard.frames.values())]
    return copy.deepcopy(state, {id(shared): shared for shared in constant})
