"""A world: the driven cars, the traffic around them and the scripted actors, on one map."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deepgtav.buffers import BEV_CHANNELS
from deepgtav.controls import COAST, Controls
from deepgtav.limits import MANUAL
from deepgtav.settings import BevGrid
from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.records import INF, SHAPES
from vpilot_sim.core.scene import Actor, DrivingStyle, Point, Scene, check_actors
from vpilot_sim.core.snapshot import CAR_IDS, TRAFFIC_IDS, Snapshot
from vpilot_sim.core.tables import Sim, pack_descriptors
from vpilot_sim.ego.bev import draw_bevs
from vpilot_sim.ego.dynamics import CHASSIS, GRAVITY
from vpilot_sim.ego.placement import free_position, start_positions, teleport_car
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.network.network import network_of
from vpilot_sim.network.outlines import outlines_of
from vpilot_sim.routing.directions import Directions
from vpilot_sim.routing.planner import Planner, planner_of
from vpilot_sim.routing.sampling import random_destination
from vpilot_sim.traffic.actors import actor_ids, apply_actor
from vpilot_sim.world.lights import find_light, held_signals
from vpilot_sim.world.memory import allocate
from vpilot_sim.world.outputs import OUTPUT, Instant, copy_instant, used_bytes
from vpilot_sim.world.stepping import EXPERT_ONLY, OUTPUTS_ONLY, step_worlds

# The road's friction coefficient, where it is not 1.
FRICTION = {"RAIN": 0.7, "THUNDER": 0.65, "CLEARING": 0.8, "SNOWLIGHT": 0.5, "SNOW": 0.4, "XMAS": 0.4, "BLIZZARD": 0.35}
_LOW_VISIBILITY = ("FOGGY", "BLIZZARD", "THUNDER")


@dataclass(frozen=True)
class SavedWorld:
    """One instant of a world, from `World.save`."""

    road_map: RoadMap
    weather: str
    held_signals: np.ndarray | None
    directions: tuple[Directions | None, ...]
    tables: tuple[bytes, ...]


class World:
    """Call `reset` first. The same scene and the same calls give the same bytes, whatever came before.

    A driven car is an index, which is 0 where none is given. `outputs` is where the world leaves its results, if a
    `WorldBatch` provides the place.

    Attributes:
        directions: By car: along the route to its destination, if it has one.
        held_signals: The map's signals, while any is held at a colour.
    """

    def __init__(self, road_map: RoadMap, cars: int = 1, outputs: np.ndarray | None = None) -> None:
        self.road_map = road_map
        self._network = network_of(road_map)
        outputs = np.zeros(cars, OUTPUT) if outputs is None else outputs
        self._rows = [row.data for row in outputs.view(np.uint8).reshape(cars, -1)]
        self._heads = [row[: used_bytes(1)] for row in self._rows]
        self._sims = allocate(self._network, outputs)
        self._sim = sim = self._sims[0]
        self._globals, self._cars, self._agents = sim.world[0], sim.cars, sim.agents[:cars]
        self.descriptors = np.array([pack_descriptors(sim) for sim in self._sims])
        self._active, self._controls = np.ones(cars, bool), np.zeros((cars, len(COAST)))
        self._commands = self._controls.data.cast("B").cast("d")  # quicker to write than the array
        self.weather, self._unwatched = "CLEAR", False
        self.held_signals: np.ndarray | None = None
        self.directions: list[Directions | None] = [None] * cars

    def reset(self, scene: Scene) -> None:
        """A scene that is refused changes nothing."""
        check_actors(scene.actors)
        sim, world, rng, model = self._sim, self._globals, random.Random(scene.seed), MODEL_NUMBERS[scene.vehicle]
        rng_state, signal_start, appearance = rng.getrandbits(64), 600 * rng.random(), rng.getrandbits(30)
        starts = start_positions(self._network, scene, SHAPES[model], rng)
        self._clear()
        world["seed"], world["rng_state"] = scene.seed, rng_state
        world["signal_start"], world["clock_start"] = signal_start, scene.clock
        world["density"], world["agents"], world["aggression"] = scene.traffic, len(starts), scene.aggression
        world["next_id"] = TRAFFIC_IDS + len(sim.bays)
        self.set_weather(scene.weather)
        for index, (own, start, journey) in enumerate(zip(self._sims, starts, scene.journeys, strict=True)):
            _new_car(own, index, scene.vehicle, rng.getrandbits(30) if index else appearance)
            _set_driving(own, scene.style, journey.speed)
            if journey.destination is not None:
                self._set_route(index, start, journey.destination)
            teleport_car(own, *start, scene.start_speed)
        for actor in scene.actors:
            apply_actor(sim, actor)
        self._refresh()

    def step(self, dt: float, controls: Controls = COAST) -> None:
        """Let `dt` seconds pass. The first car's controls are clamped, and ignored while the autopilot drives."""
        commands = self._commands
        commands[0], commands[1], commands[2], commands[3] = controls
        step_worlds(self.descriptors, self._active, self._controls, float(dt), 0, 1)

    def command(self, car: int, controls: Controls) -> None:
        """Set a further car's controls for the steps to come."""
        self._controls[car] = controls

    def remove(self, car: int) -> None:
        """Take a car out of the world until the next reset. Its snapshot stays as it is."""
        self._agents[car]["removed"], self._agents[car]["speed"] = True, 0.0

    def snapshot(self, car: int = 0) -> Snapshot:
        return self.instant(car, whole=True).snapshot()

    def instant(self, car: int, whole: bool) -> Instant:
        """Unless it is `whole`, its only body is the car's."""
        if whole and self._unwatched:
            self.watch(True)
        return copy_instant(self._rows[car] if whole else self._heads[car], self.weather, self.held_signals)

    def state(self, car: int = 0) -> np.ndarray:
        """The `state` observation."""
        return self._sims[car].state.copy()

    def bev(self, grid: BevGrid, car: int = 0) -> np.ndarray:
        """The `bev` observation, after `prepare_bev`."""
        (width, height), own = grid.size, self.descriptors[car : car + 1]
        picture = np.empty((1, height, width * len(BEV_CHANNELS)), np.uint8)
        draw_bevs(own, self._active, picture, float(grid.resolution), float(grid.ahead), 0, 1)
        return picture.reshape(height, width, -1)

    def prepare_satnav(self) -> None:
        """After a reset, for the kernels that follow routes."""
        guidance, choices = self.planner().graph.guidance
        self._attach(guidance=guidance, choices=choices)

    def prepare_bev(self) -> None:
        self.prepare_satnav()
        self._attach(**outlines_of(self.road_map)._asdict())

    def watch(self, wanted: bool) -> None:
        """Whether each step lists the bodies that move, as it does after a reset and once a snapshot was `whole`."""
        was_not, self._unwatched, self._globals["unwatched"] = self._unwatched, not wanted, not wanted
        if wanted and was_not:
            step_worlds(self.descriptors, self._active, self._controls, OUTPUTS_ONLY, 0, 1)

    def recentre(self) -> None:
        """Put the car on the centre of a free lane nearby, along it. It keeps its speed unless it had crashed."""
        self.watch(True)
        car = self._cars[0]
        speed = 0.0 if car["crashed"] else math.hypot(car["v_long"], car["v_lat"])
        teleport_car(self._sim, *free_position(self._network, self._sim), speed)
        self._refresh()

    def planner(self) -> Planner:
        return planner_of(self.road_map, int(self._agents[0]["size"]))

    def draw_destination(self, car: int = 0) -> None:
        """Head for a random place from here, if the road leads to any."""
        labels, agent = self._sims[car].labels[0], self._agents[car]
        start = int(labels["path_lane"]), float(labels["path_s"])
        rng = random.Random(f"{self._seed_of(car)} {self._globals['time']}")
        if destination := random_destination(self.planner(), start, rng):
            self._set_route(car, start, destination)
            agent["count"], agent["path_ended"] = agent["wait_index"] + 1, False  # It has chosen the rest for the last.
            self._refresh()

    def metres_to_go(self, car: int = 0) -> float:
        """Infinite without a route, and 0 where none leads on."""
        return float(self._sims[car].labels[0]["to_go"])

    def label_expert(self, wanted: bool) -> None:
        """Whether snapshots hold the expert's plan, whoever drives. The world goes on alike either way."""
        was, self._globals["labels_expert"] = self._globals["labels_expert"], wanted
        if wanted and not was and self._cars[0]["style"] < 0:
            step_worlds(self.descriptors, self._active, self._controls, EXPERT_ONLY, 0, 1)

    def hold_lights(self, lights: Sequence[tuple[Point, str]]) -> None:
        """Each is a place near a stop line, and a colour or "auto"."""
        signals = self.road_map.signals if self.held_signals is None else self.held_signals
        for position, state in lights:
            signals = held_signals(self.road_map, signals, find_light(self.road_map, position), state)
        self._set_signals(None if np.array_equal(signals, self.road_map.signals) else signals)
        self._refresh()

    def set_weather(self, name: str) -> None:
        self.weather, world, friction = name, self._globals, FRICTION.get(name, 1.0)
        world["friction"], world["braking"] = friction, min(2.4, 0.4 * friction * GRAVITY)
        world["curve_factor"] = min(1.0, math.sqrt(1.4 * friction))
        world["speed_factor"] = (0.6 + 0.4 * friction) * (0.85 if name in _LOW_VISIBILITY else 1.0)

    def set_clock(self, seconds: float) -> None:
        self._globals["clock_start"] = seconds - self._globals["time"]
        step_worlds(self.descriptors, self._active, self._controls, OUTPUTS_ONLY, 0, 1)

    def set_driving(self, style: int, speed: float) -> None:
        for sim in self._sims:
            _set_driving(sim, style, speed)
        self._refresh()

    def check_actors(self, actors: Sequence[Actor], fresh: bool = False) -> None:
        """Raise `VpilotError` unless `update_actors` could carry these out; if `fresh`, as after a reset."""
        check_actors(actors, () if fresh else actor_ids(self._sim))

    def update_actors(self, actors: Sequence[Actor]) -> None:
        self.check_actors(actors)
        for actor in actors:
            apply_actor(self._sim, actor)
        self._refresh()

    def save(self) -> SavedWorld:
        sim, world = self._sim, self._globals
        tables = [
            table.tobytes()
            for table in (sim.world, sim.cars, sim.agents[: world["agents"]], sim.actors[: world["actors"]])
        ]
        for own, row in zip(self._sims, self._rows, strict=True):
            route = own.route[: None if own.car[0]["has_route"] else 0]
            tables += bytes(row[: used_bytes(own.labels[0]["bodies"])]), own.expert.tobytes(), route.tobytes()
        return SavedWorld(self.road_map, self.weather, self.held_signals, tuple(self.directions), tuple(tables))

    def restore(self, saved: SavedWorld) -> None:
        if saved.road_map.digest != self.road_map.digest:
            raise ValueError(f"that state is of the map {saved.road_map.name}, not {self.road_map.name}")
        self._clear()
        sim, self.weather, self.directions = self._sim, saved.weather, list(saved.directions)
        self._set_signals(saved.held_signals)
        targets = [table.view(np.uint8).data for table in (sim.world, sim.cars, sim.agents, sim.actors)]
        for own, row in zip(self._sims, self._rows, strict=True):
            targets += row, own.expert.view(np.uint8).data, own.route.view(np.uint8).data
        for target, data in zip(targets, saved.tables, strict=True):
            target[: len(data)] = data
        self._globals["occupants"], self._unwatched = 0, bool(self._globals["unwatched"])

    def _clear(self) -> None:
        sim, self.directions = self._sim, [None] * len(self._sims)
        sim.first_occupant[:], self._controls[:], self._unwatched = -1, 0, False
        if self.held_signals is not None:
            self._set_signals(None)
        for table in (sim.world, sim.cars, self._agents, *(own.labels for own in self._sims)):
            table.view(np.uint8)[:] = 0

    def _attach(self, **tables: np.ndarray) -> None:
        if any(getattr(self._sim, name) is not table for name, table in tables.items()):
            self._sims = [sim._replace(**tables) for sim in self._sims]
            self._sim, self.descriptors[:] = self._sims[0], [pack_descriptors(sim) for sim in self._sims]

    def _seed_of(self, car: int) -> int:
        return int(self._globals["seed"]) + (car << 32)

    def _set_route(self, car: int, start: tuple[int, float], destination: Point) -> None:
        planner, row = self.planner(), self._cars[car]
        self._sims[car].route[:] = table = planner.table(start, (destination[0], destination[1]))
        self.directions[car] = directions = Directions(planner.graph, table, self._seed_of(car))
        row["has_route"], row["satnav_error"] = True, directions.error

    def _set_signals(self, held: np.ndarray | None) -> None:
        self.held_signals, self._sim.signals[:] = held, self.road_map.signals if held is None else held

    def _refresh(self) -> None:
        step_worlds(self.descriptors, self._active, self._controls, 0.0, 0, 1)


def _new_car(sim: Sim, index: int, vehicle: str, appearance: int) -> None:
    car, agent, model = sim.car[0], sim.ego[0], MODEL_NUMBERS[vehicle]
    car["index"], car["parked_x"] = index, INF
    for name, value in CHASSIS[vehicle]._asdict().items():
        car[name] = value
    agent["id"], agent["driven"], agent["nearest_car"] = CAR_IDS + index, True, index
    agent["model"], agent["length"], agent["size"] = model, SHAPES["length"][model], SHAPES["size"][model]
    agent["appearance"], agent["served_stop"], agent["speed_factor"] = appearance, -INF, INF
    agent["max_acceleration"], agent["headway"] = min(2.0, 0.6 * car["traction"]), 1.5


def _set_driving(sim: Sim, style: int, speed: float) -> None:
    car, agent = sim.car[0], sim.ego[0]
    if style < 0 <= car["style"]:
        car["throttle"] = car["brake"] = car["steering"] = 0.0
    flags = -1 if style < 0 else style  # In manual driving the agent still runs, as the labels need it.
    vehicles = flags & (DrivingStyle.STOP_FOR_VEHICLES | DrivingStyle.AVOID_VEHICLES)
    pedestrians = flags & (DrivingStyle.STOP_FOR_PEDESTRIANS | DrivingStyle.AVOID_PEDESTRIANS)
    car["style"], agent["max_speed"] = max(style, MANUAL), speed
    agent["avoids"] = bool(vehicles), bool(pedestrians), bool(vehicles or pedestrians)
    agent["obeys_signals"] = bool(flags & DrivingStyle.OBEY_LIGHTS)
    agent["overtakes"] = bool(flags & (DrivingStyle.CHANGE_LANES | DrivingStyle.AVOID_VEHICLES))
