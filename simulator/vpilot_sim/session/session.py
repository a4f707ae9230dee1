"""One client's world. The TCP server and the in-process link both hand it the same checked messages."""

import contextlib
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from deepgtav.checks import Place
from deepgtav.controls import COAST, Controls
from deepgtav.errors import MessageError, VpilotError
from deepgtav.limits import VEHICLES
from deepgtav.sample import Sample
from deepgtav.settings import DatasetSettings, ScenarioSettings
from vpilot_sim.core.scene import Actor, Journey, Point, Scene, check_actors
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.routing.directions import Directions
from vpilot_sim.session.capture import CaptureSettings, MapResources
from vpilot_sim.session.demand import Demand
from vpilot_sim.session.labels import label_builders
from vpilot_sim.session.library import Library
from vpilot_sim.session.stream import Position, SampleStream
from vpilot_sim.session.warm_up import preparing_renderer
from vpilot_sim.world.lights import find_light
from vpilot_sim.world.world import SavedWorld, World

JsonObject = Mapping[str, Any]  # part of a message that has passed deepgtav.schema
Loaded = tuple[World, list[MapResources]]  # the second by car, as a renderer keeps the shadows around its camera
Admit = Callable[[Demand], contextlib.AbstractContextManager[RoadMap]]  # It raises `VpilotError` to refuse.

NEXT_DESTINATION = 70.0  # m before a drawn destination at which the next is drawn
_MAX_CACHED_MAPS = 4  # a recording or an environment may take a few maps in turn


@dataclass(frozen=True)
class SavedSession:
    world: SavedWorld
    road_map: RoadMap
    scenario: ScenarioSettings
    dataset: DatasetSettings
    positions: Mapping[int, Position]


class Session:
    """A refused message raises `VpilotError` and changes nothing. Its attributes exist after the first Start.

    A server gives `admit`, which yields the map, and within which each change of demand is made. The session then has a
    thread to itself, and keeps only what its present demand needs.

    Attributes:
        streams: By index, of the driven cars that are still in the world.
        roaming: Those that are given directions, though no destination was. Theirs are drawn.
    """

    world: World
    dt: float
    streams: dict[int, SampleStream]
    roaming: list[int]

    def __init__(
        self, library: Library, make_world: Callable[[RoadMap, int], World] = World, admit: Admit | None = None
    ) -> None:
        self.running = False
        self._library = library
        self._make_world, self._admit = make_world, admit
        self._worlds: dict[tuple[RoadMap, int], Loaded] = {}
        self._demand: Demand | None = None
        self._protocol = 2
        self._episode = 0

    def start(self, body: JsonObject, warnings: list[str] | None = None) -> None:
        """Given a list for `warnings`, the client speaks version 1, and what is ignored is added to the list."""
        scenario = _check_vehicle(body.get("scenario", {}), warnings)
        dataset = DatasetSettings().merged(body.get("dataset", {}))
        settings = ScenarioSettings.started(scenario)
        with self._admitted(settings, dataset) as road_map:
            with preparing_renderer(lambda: self._library.source(settings.map), dataset):
                self._respawn(settings, scenario, road_map)
            self._protocol = 2 if warnings is None else 1
            self._apply_dataset(dataset)

    def configure(self, body: JsonObject, warnings: list[str] | None = None) -> None:
        self.require_running("config")
        changes = _check_vehicle(body.get("scenario", {}), warnings)
        scenario, dataset = self._scenario.merged(changes), self.dataset.merged(body.get("dataset", {}))
        if body.get("recentre") and len(scenario.cars) > 1:
            raise MessageError("recentre: expected a world with one driven car")
        with self._admitted(scenario, dataset) as road_map:
            if body.get("respawn", True):
                self._respawn(scenario, changes, road_map)
            else:
                self._apply_live(scenario, changes)
            if body.get("recentre"):
                self.world.recentre()
                self.streams[0].forget_motion()
            self._apply_dataset(dataset)

    def drop_renderers(self) -> None:
        """Free the memory that drawing has taken in this thread. No picture changes."""
        from vpilot_sim.render.renderer import drop_workspaces

        drop_workspaces()
        for _, resources in self._worlds.values():
            for own in resources:
                own.drop_renderer()

    def require_running(self, kind: str) -> None:
        if not self.running:
            raise MessageError(f"{kind}: expected a start first")

    def command_cars(self, controls: Sequence[Controls | Literal[False] | None]) -> Controls:
        """Each car's for the coming step; one without leaves the world. Returns the first car's, to give to `step`."""
        count, driven = len(self.world.directions), [car for car, own in enumerate(controls) if own]
        if len(controls) != count:
            raise MessageError(f"commands.cars: expected an entry for each of the {count} cars, got {len(controls)}")
        if not driven:
            raise MessageError("commands.cars: expected at least one car to stay in the world")
        for car in sorted(driven - self.streams.keys()):
            raise MessageError(f"commands.cars[{car}]: expected false, since that car has left the world")
        for car, own in enumerate(controls):
            if own:
                self.world.command(car, own)
            elif car in self.streams:
                self.remove(car)
        return controls[0] or COAST

    def remove(self, car: int) -> None:
        self.world.remove(car)
        del self.streams[car]
        self.roaming = [other for other in self.roaming if other != car]

    def step(self, seconds: float, controls: Controls) -> None:
        self.world.step(seconds, controls)
        for car in self.roaming:
            self.roam(car)

    def roam(self, car: int) -> None:
        """After a step: give a car that is `roaming` its next destination, if that is due."""
        if self.world.metres_to_go(car) < NEXT_DESTINATION:
            self.world.draw_destination(car)
            self._configure_stream(car)

    def run(self, seconds: float, controls: Controls) -> None:
        """Let time pass between two samples. The next ones tell of any collision meanwhile."""
        self.step(seconds, controls)
        for stream in self.streams.values():
            stream.note_collision()

    def sample(self, steps: int = 0) -> Sample:
        """Of a world with one car, counted as `steps` after its last."""
        return self.streams[0].sample(steps)

    def samples(self, steps: int = 0) -> list[Sample]:
        return [stream.sample(steps) for stream in self.streams.values()]

    def save(self) -> SavedSession:
        self.require_running("save")
        positions = {car: stream.position for car, stream in self.streams.items()}
        return SavedSession(self.world.save(), self.world.road_map, self._scenario, self.dataset, positions)

    def restore(self, saved: SavedSession) -> None:
        self._use(*self._load(saved.road_map, len(saved.world.directions)))
        self.world.restore(saved.world)
        self._scenario, self.running = saved.scenario, True
        self.streams = {car: SampleStream(self.world, car, position) for car, position in saved.positions.items()}
        self._apply_dataset(saved.dataset)

    @contextlib.contextmanager
    def _admitted(self, scenario: ScenarioSettings, dataset: DatasetSettings) -> Iterator[RoadMap | None]:
        if self._admit is None:
            yield None
        elif (demand := Demand.of(scenario, dataset)) == self._demand:
            yield self.world.road_map
        else:
            self.drop_renderers()
            with self._admit(demand) as road_map:
                yield road_map
            self._demand = demand

    def _respawn(self, scenario: ScenarioSettings, given: JsonObject, road_map: RoadMap | None) -> None:
        actors = _actors(given.get("actors", ()), check_actors)
        road_map = road_map or self._library.road_map(scenario.map)
        lights, (first, *further) = _lights(given, road_map), _journeys(scenario, road_map)
        world, resources = self._load(road_map, 1 + len(further))
        world.reset(
            Scene(
                seed=scenario.seed,
                location=first.location,
                clock=_clock(scenario),
                weather=scenario.weather,
                vehicle=scenario.vehicle,
                style=scenario.style,
                speed=first.speed,
                destination=first.destination,
                traffic=scenario.traffic,
                start_speed=scenario.start_speed,
                aggression=scenario.aggression,
                actors=actors,
                further_cars=tuple(further),
            )
        )
        if lights:
            world.hold_lights(lights)
        self._use(world, resources)
        self._scenario, self.running = scenario, True
        self.streams = {car: SampleStream(world, car) for car in range(len(resources))}
        self._episode += 1

    def _apply_live(self, scenario: ScenarioSettings, changes: JsonObject) -> None:
        lights = _lights(changes, self.world.road_map)  # This and the actors come first, as they alone can be refused.
        if "actors" in changes:
            self.world.update_actors(_actors(changes["actors"], self.world.check_actors))
        if lights:
            self.world.hold_lights(lights)
        if "weather" in changes:
            self.world.set_weather(scenario.weather)
        if "time" in changes:
            self.world.set_clock(_clock(scenario))
        if "drivingMode" in changes:
            self.world.set_driving(scenario.style, scenario.speed)
        self._scenario = scenario

    def _load(self, road_map: RoadMap, cars: int) -> Loaded:
        return self._worlds.get((road_map, cars)) or (
            self._make_world(road_map, cars),
            [MapResources(road_map, self._library.assets) for _ in range(cars)],
        )

    def _use(self, world: World, resources: list[MapResources]) -> None:
        key = world.road_map, len(resources)
        self._worlds.pop(key, None)
        self._worlds[key] = self.world, self._resources = world, resources
        if len(self._worlds) > (1 if self._admit else _MAX_CACHED_MAPS):
            del self._worlds[next(iter(self._worlds))]

    def _apply_dataset(self, dataset: DatasetSettings) -> None:
        world, self.dataset, self.dt = self.world, dataset, 1 / (dataset.rate or 1)
        asked = not dataset.flags.isdisjoint(("direction", "navigation"))
        guided = [car for car in self.streams if asked or world.directions[car] is not None]
        self.roaming = [car for car in guided if _destination(self._scenario, car) is None]
        for car in self.roaming:
            if world.directions[car] is None:
                world.draw_destination(car)
        world.label_expert("expert" in dataset.flags)
        world.watch(dataset.shows_bodies)
        if "bev" in dataset.flags:
            world.prepare_bev()
        self._rig = dataset.rig(self._scenario.vehicle)
        self._builders = label_builders(dataset, self._protocol, world.road_map.credit)
        for car in self.streams:
            self._configure_stream(car)

    def _configure_stream(self, car: int) -> None:
        world, dataset, scenario = self.world, self.dataset, self._scenario
        route = directions = world.directions[car]
        if dataset.direction and dataset.direction[:2] != _destination(scenario, car):
            directions = Directions(world.planner().graph, world.planner().shortest(dataset.direction[:2]))
        settings = CaptureSettings(
            self._resources[car], route, directions, dataset, self._rig, scenario.style, self._episode, scenario.seed
        )
        self.streams[car].configure(settings, self._builders)


def _check_vehicle(scenario: JsonObject, warnings: list[str] | None) -> JsonObject:
    """The protocol lets any of the game's vehicles through, and the simulator has three."""
    vehicle = scenario.get("vehicle")
    if vehicle is None:
        return scenario
    if vehicle.lower() in VEHICLES:
        return {**scenario, "vehicle": vehicle.lower()}
    error = Place("scenario.vehicle").refuse(f"one of {', '.join(VEHICLES)}", vehicle)
    if warnings is None:
        raise error
    warnings.append(str(error))
    return {key: value for key, value in scenario.items() if key != "vehicle"}


def _actors(entries: Sequence[JsonObject], check: Callable[[Sequence[Actor]], None]) -> tuple[Actor, ...]:
    actors = tuple(Actor(**{key: _frozen(value) for key, value in entry.items()}) for entry in entries)
    try:
        check(actors)
    except VpilotError as error:
        raise MessageError(str(error)) from None
    return actors


def _lights(scenario: JsonObject, road_map: RoadMap) -> list[tuple[Point, str]]:
    lights = [((light["position"][0], light["position"][1]), light["state"]) for light in scenario.get("lights", ())]
    for position, _ in lights:
        find_light(road_map, position)
    return lights


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _clock(scenario: ScenarioSettings) -> float:
    return 3600.0 * scenario.time[0] + 60.0 * scenario.time[1]


def _location(scenario: ScenarioSettings, road_map: RoadMap) -> tuple[float, float] | None:
    x, y = scenario.location
    if x is None and y is None:
        return None
    point = road_map.points[random.Random(scenario.seed).randrange(len(road_map.points))]
    return float(point["x"]) if x is None else x, float(point["y"]) if y is None else y


def _destination(scenario: ScenarioSettings, car: int) -> Point | None:
    own = scenario.cars[car].get("destination") if scenario.cars else None
    return (own[0], own[1]) if own else scenario.destination


def _journeys(scenario: ScenarioSettings, road_map: RoadMap) -> list[Journey]:
    """What a car's entry leaves out is the scenario's, but only the first car can have its `location`."""
    journeys = []
    for car, own in enumerate(scenario.cars or [{}]):
        location = _frozen(own.get("location")) or (None if car else _location(scenario, road_map))
        journeys.append(Journey(location, _destination(scenario, car), own.get("speed", scenario.speed)))
    return journeys
