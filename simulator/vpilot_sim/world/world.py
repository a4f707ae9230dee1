"""A world: the ego car, the traffic around it and the scripted actors, on one map."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deepgtav.controls import COAST, Controls
from deepgtav.limits import MANUAL
from vpilot_sim.core import records
from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.records import INF, MAX_ACTOR_ROWS, MAX_AGENTS, MAX_OCCUPANTS, SHAPES
from vpilot_sim.core.scene import Actor, DrivingStyle, Point, Scene, check_actors
from vpilot_sim.core.snapshot import TRAFFIC_IDS, Snapshot
from vpilot_sim.core.tables import Sim, pack_descriptors
from vpilot_sim.ego.dynamics import CHASSIS, GRAVITY
from vpilot_sim.ego.placement import free_position, start_position, teleport_car
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.network.network import network_of
from vpilot_sim.routing.directions import Directions
from vpilot_sim.routing.planner import Planner, planner_of
from vpilot_sim.routing.sampling import random_destination
from vpilot_sim.traffic.actors import actor_ids, apply_actor
from vpilot_sim.world.lights import find_light, held_signals
from vpilot_sim.world.outputs import OUTPUT, copy_snapshot, used_bytes
from vpilot_sim.world.stepping import EXPERT_ONLY, step_worlds

# The road's friction coefficient, where it is not 1.
FRICTION = {"RAIN": 0.7, "THUNDER": 0.65, "CLEARING": 0.8, "SNOWLIGHT": 0.5, "SNOW": 0.4, "XMAS": 0.4, "BLIZZARD": 0.35}
_LOW_VISIBILITY = ("FOGGY", "BLIZZARD", "THUNDER")


@dataclass(frozen=True)
class SavedWorld:
    """One instant of a world, from `World.save`."""

    road_map: RoadMap
    weather: str
    held_signals: np.ndarray | None
    directions: Directions | None
    tables: tuple[bytes, ...]


class World:
    """Call `reset` first. The same scene and the same calls give the same bytes, whatever came before.

    `output` is where the world leaves its results, if a `WorldBatch` provides the place.

    Attributes:
        directions: Along the route to the car's destination, if it has one.
        held_signals: The map's signals, while any is held at a colour.
    """

    def __init__(self, road_map: RoadMap, output: np.ndarray | None = None) -> None:
        self.road_map = road_map
        self._network = network = network_of(road_map)
        output = np.zeros(1, OUTPUT) if output is None else output
        self._output = output.view(np.uint8).data
        self._sim = Sim(
            **{name: getattr(network, name) for name in Sim._fields[: Sim._fields.index("shapes")]},
            shapes=SHAPES,
            signals=network.signals.copy(),
            world=output["world"],
            car=np.zeros(1, records.CAR),
            route=np.zeros(len(network.lanes), records.ROUTE),
            expert=np.zeros(1, records.EXPERT),
            stations=np.zeros(records.MAX_STATIONS, records.STATION),
            neighbours=np.zeros(records.MAX_NEIGHBOURS, records.NEIGHBOUR),
            agents=np.zeros(MAX_AGENTS, records.AGENT),
            actors=np.zeros(MAX_ACTOR_ROWS, records.ACTOR),
            occupants=np.zeros(MAX_OCCUPANTS, records.OCCUPANT),
            first_occupant=np.full(len(network.lanes), -1, np.int32),
            bodies=output["bodies"][0],
            labels=output["ego"],
            state=output["state"][0],
        )
        self._globals, self._car, self._agent = self._sim.world[0], self._sim.car[0], self._sim.agents[0]
        self.descriptors = pack_descriptors(self._sim)
        self._descriptor_rows, self._active, self._controls = self.descriptors[None], np.ones(1, bool), np.zeros((1, 4))
        self._commands = self._controls.data.cast("B").cast("d")  # quicker to write than the array
        self.weather = "CLEAR"
        self.held_signals: np.ndarray | None = None
        self.directions: Directions | None = None

    def reset(self, scene: Scene) -> None:
        check_actors(scene.actors)
        sim, world, car, agent, rng = self._sim, self._globals, self._car, self._agent, random.Random(scene.seed)
        self._clear()
        world["seed"], world["rng_state"] = scene.seed, rng.getrandbits(64)
        world["signal_start"], world["clock_start"] = 600 * rng.random(), scene.clock
        world["density"], world["agents"], world["parked_x"] = scene.traffic, 1, INF
        world["aggression"] = scene.aggression
        world["next_id"] = TRAFFIC_IDS + len(sim.bays)
        for name, value in CHASSIS[scene.vehicle]._asdict().items():
            car[name] = value
        model = MODEL_NUMBERS[scene.vehicle]
        length, size = SHAPES["length"][model], int(SHAPES["size"][model])
        agent["model"], agent["length"], agent["size"] = model, length, size
        agent["appearance"], agent["served_stop"], agent["speed_factor"] = rng.getrandbits(30), -INF, INF
        agent["max_acceleration"], agent["headway"] = min(2.0, 0.6 * car["traction"]), 1.5
        self.set_weather(scene.weather)
        self._set_driving(scene.style, scene.speed)
        start = start_position(self._network, scene, size, rng)
        if scene.destination is not None:
            self._set_route(start, scene.destination)
        teleport_car(sim, *start, scene.start_speed)
        for actor in scene.actors:
            apply_actor(sim, actor)
        self._refresh()

    def step(self, dt: float, controls: Controls = COAST) -> None:
        """Let `dt` seconds pass. The controls are clamped, and ignored while the autopilot drives."""
        commands = self._commands
        commands[0], commands[1], commands[2], commands[3] = controls
        step_worlds(self._descriptor_rows, self._active, self._controls, float(dt), 0, 1)

    def snapshot(self) -> Snapshot:
        return copy_snapshot(self._output, self.weather, self.held_signals)

    def state(self) -> np.ndarray:
        """The `state` observation."""
        return self._sim.state.copy()

    def recentre(self) -> None:
        """Put the car on the centre of a free lane nearby, along it. It keeps its speed unless it had crashed."""
        speed = 0.0 if self._car["crashed"] else math.hypot(self._car["v_long"], self._car["v_lat"])
        teleport_car(self._sim, *free_position(self._network, self._sim), speed)
        self._refresh()

    def planner(self) -> Planner:
        return planner_of(self.road_map, int(self._agent["size"]))

    def draw_destination(self) -> None:
        """Head for a random place from here, if the road leads to any."""
        labels, agent = self._sim.labels[0], self._agent
        start = int(labels["path_lane"]), float(labels["path_s"])
        rng = random.Random(f"{self._globals['seed']} {self._globals['time']}")
        if destination := random_destination(self.planner(), start, rng):
            self._set_route(start, destination)
            agent["count"], agent["path_ended"] = agent["wait_index"] + 1, False  # It has chosen the rest for the last.
            self._refresh()

    def metres_to_go(self) -> float:
        """Infinite without a route, and 0 where none leads on."""
        labels = self._sim.labels[0]
        cost = float(self._sim.route["cost"][labels["path_lane"]])
        return math.inf if not self._car["has_route"] else 0.0 if cost >= INF else cost - float(labels["path_s"])

    def label_expert(self, wanted: bool) -> None:
        """Whether snapshots hold the expert's plan, whoever drives. The world goes on alike either way."""
        was, self._globals["labels_expert"] = self._globals["labels_expert"], wanted
        if wanted and not was and self._car["style"] < 0:
            step_worlds(self._descriptor_rows, self._active, self._controls, EXPERT_ONLY, 0, 1)

    def hold_lights(self, lights: Sequence[tuple[Point, str]]) -> None:
        """Each is a place near a stop line, and a colour or "auto"."""
        signals = self.road_map.signals if self.held_signals is None else self.held_signals
        for position, state in lights:
            signals = held_signals(self.road_map, signals, find_light(self.road_map, position), state)
        self._set_signals(None if np.array_equal(signals, self.road_map.signals) else signals)
        self._refresh()

    def set_clock(self, seconds: float) -> None:
        self._globals["clock_start"] = seconds - self._globals["time"]

    def set_driving(self, style: int, speed: float) -> None:
        self._set_driving(style, speed)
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
        route = sim.route[: None if self._car["has_route"] else 0]
        tables = sim.car, sim.expert, route, sim.agents[: world["agents"]], sim.actors[: world["actors"]]
        output = bytes(self._output[: used_bytes(world["bodies"])])
        return SavedWorld(
            self.road_map,
            self.weather,
            self.held_signals,
            self.directions,
            (output, *(table.tobytes() for table in tables)),
        )

    def restore(self, saved: SavedWorld) -> None:
        if saved.road_map.digest != self.road_map.digest:
            raise ValueError(f"that state is of the map {saved.road_map.name}, not {self.road_map.name}")
        self._clear()
        sim, self.weather, self.directions = self._sim, saved.weather, saved.directions
        self._set_signals(saved.held_signals)
        tables = sim.car, sim.expert, sim.route, sim.agents, sim.actors
        targets = self._output, *(table.view(np.uint8).data for table in tables)
        for target, data in zip(targets, saved.tables, strict=True):
            target[: len(data)] = data
        self._globals["occupants"] = 0

    def _clear(self) -> None:
        sim, self.directions = self._sim, None
        sim.first_occupant[:] = -1
        if self.held_signals is not None:
            self._set_signals(None)
        for table in (sim.world, sim.car, sim.labels, sim.agents[:1]):
            table.view(np.uint8)[:] = 0

    def _set_route(self, start: tuple[int, float], destination: Point) -> None:
        planner = self.planner()
        self._sim.route[:] = table = planner.table(start, (destination[0], destination[1]))
        self._car["has_route"], self.directions = True, Directions(planner.graph, table, int(self._globals["seed"]))

    def _set_signals(self, held: np.ndarray | None) -> None:
        self.held_signals, self._sim.signals[:] = held, self.road_map.signals if held is None else held

    def _refresh(self) -> None:
        step_worlds(self._descriptor_rows, self._active, self._controls, 0.0, 0, 1)

    def set_weather(self, name: str) -> None:
        self.weather, world, friction = name, self._globals, FRICTION.get(name, 1.0)
        world["friction"], world["braking"] = friction, min(2.4, 0.4 * friction * GRAVITY)
        world["curve_factor"] = min(1.0, math.sqrt(1.4 * friction))
        world["speed_factor"] = (0.6 + 0.4 * friction) * (0.85 if name in _LOW_VISIBILITY else 1.0)

    def _set_driving(self, style: int, speed: float) -> None:
        car, agent = self._car, self._agent
        if style < 0 <= car["style"]:
            car["throttle"] = car["brake"] = car["steering"] = 0.0
        flags = -1 if style < 0 else style  # In manual driving the agent still runs, as the labels need it.
        vehicles = flags & (DrivingStyle.STOP_FOR_VEHICLES | DrivingStyle.AVOID_VEHICLES)
        pedestrians = flags & (DrivingStyle.STOP_FOR_PEDESTRIANS | DrivingStyle.AVOID_PEDESTRIANS)
        car["style"], agent["max_speed"] = max(style, MANUAL), speed
        agent["avoids"] = bool(vehicles), bool(pedestrians), bool(vehicles or pedestrians)
        agent["obeys_signals"] = bool(flags & DrivingStyle.OBEY_LIGHTS)
        agent["overtakes"] = bool(flags & (DrivingStyle.CHANGE_LANES | DrivingStyle.AVOID_VEHICLES))
