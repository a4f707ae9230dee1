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
from vpilot_sim.core.scene import Actor, DrivingStyle, Scene, check_actors
from vpilot_sim.core.snapshot import TRAFFIC_IDS, Snapshot
from vpilot_sim.core.tables import Sim, pack_descriptors
from vpilot_sim.ego.dynamics import CHASSIS, GRAVITY
from vpilot_sim.ego.placement import free_position, start_position, teleport_car
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.network.network import network_of
from vpilot_sim.traffic.actors import actor_ids, apply_actor
from vpilot_sim.world.outputs import OUTPUT, copy_snapshot, used_bytes
from vpilot_sim.world.routing import Router
from vpilot_sim.world.stepping import step_worlds

# The road's friction coefficient, where it is not 1.
FRICTION = {"RAIN": 0.7, "THUNDER": 0.65, "CLEARING": 0.8, "SNOWLIGHT": 0.5, "SNOW": 0.4, "XMAS": 0.4, "BLIZZARD": 0.35}
_LOW_VISIBILITY = ("FOGGY", "BLIZZARD", "THUNDER")


@dataclass(frozen=True)
class SavedWorld:
    """One instant of a world, from `World.save`."""

    road_map: RoadMap
    weather: str
    tables: tuple[bytes, ...]


class World:
    """Call `reset` first. The same scene and the same calls give the same bytes, whatever came before.

    `output` is where the world leaves its results, if a `WorldBatch` provides the place.
    """

    def __init__(self, road_map: RoadMap, output: np.ndarray | None = None) -> None:
        self.road_map = road_map
        self._network = network = network_of(road_map)
        self.router = Router(network)
        output = np.zeros(1, OUTPUT) if output is None else output
        self._output = output.view(np.uint8).data
        self._sim = Sim(
            **{name: getattr(network, name) for name in Sim._fields[: Sim._fields.index("shapes")]},
            shapes=SHAPES,
            world=output["world"],
            car=np.zeros(1, records.CAR),
            route=np.zeros(len(network.lanes), records.ROUTE),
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
        self._descriptor_rows, self._active, self._controls = self.descriptors[None], np.ones(1, bool), np.zeros((1, 3))
        self._commands = self._controls.data.cast("B").cast("d")  # quicker to write than the array
        self.weather = "CLEAR"

    def reset(self, scene: Scene) -> None:
        check_actors(scene.actors)
        sim, world, car, agent, rng = self._sim, self._globals, self._car, self._agent, random.Random(scene.seed)
        self._clear()
        world["seed"], world["rng_state"] = scene.seed, rng.getrandbits(64)
        world["signal_start"], world["clock_start"] = 600 * rng.random(), scene.clock
        world["density"], world["agents"], world["parked_x"] = scene.traffic, 1, INF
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
        if scene.destination is not None:
            car["has_route"] = True
            sim.route[:] = self.router.route((scene.destination[0], scene.destination[1]), size)
        teleport_car(sim, *start_position(self._network, scene, size, rng), scene.start_speed)
        for actor in scene.actors:
            apply_actor(sim, actor)
        self._refresh()

    def step(self, dt: float, controls: Controls = COAST) -> None:
        """Let `dt` seconds pass. The controls are clamped, and ignored while the autopilot drives."""
        commands = self._commands
        commands[0], commands[1], commands[2] = controls
        step_worlds(self._descriptor_rows, self._active, self._controls, float(dt), 0, 1)

    def snapshot(self) -> Snapshot:
        return copy_snapshot(self._output, self.weather)

    def state(self) -> np.ndarray:
        """The `state` observation."""
        return self._sim.state.copy()

    def recentre(self) -> None:
        """Put the car on the centre of a free lane nearby, along it. It keeps its speed unless it had crashed."""
        speed = 0.0 if self._car["crashed"] else math.hypot(self._car["v_long"], self._car["v_lat"])
        teleport_car(self._sim, *free_position(self._network, self._sim), speed)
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
        tables = sim.car, route, sim.agents[: world["agents"]], sim.actors[: world["actors"]]
        output = bytes(self._output[: used_bytes(world["bodies"])])
        return SavedWorld(self.road_map, self.weather, (output, *(table.tobytes() for table in tables)))

    def restore(self, saved: SavedWorld) -> None:
        if saved.road_map.digest != self.road_map.digest:
            raise ValueError(f"that state is of the map {saved.road_map.name}, not {self.road_map.name}")
        self._clear()
        sim, self.weather = self._sim, saved.weather
        targets = self._output, *(table.view(np.uint8).data for table in (sim.car, sim.route, sim.agents, sim.actors))
        for target, data in zip(targets, saved.tables, strict=True):
            target[: len(data)] = data
        self._globals["occupants"] = 0

    def _clear(self) -> None:
        sim = self._sim
        sim.first_occupant[:] = -1
        for table in (sim.world, sim.car, sim.agents[:1]):
            table.view(np.uint8)[:] = 0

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
