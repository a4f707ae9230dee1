"""A world: the ego car, the traffic around it and the scripted actors, on one map."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deepgtav.controls import COAST, Controls
from deepgtav.limits import MANUAL
from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.records import CAR, FAR, MARK, MAX_MARKS, MAX_MOVERS, MAX_STRAYS, MOVER, PLAN, SHAPES, STRAY
from vpilot_sim.core.scene import Actor, Scene, Style, check_actors
from vpilot_sim.core.snapshot import TRAFFIC_IDS, Snapshot
from vpilot_sim.core.tables import Sim, describe
from vpilot_sim.ego.placing import free_place, put_car, starting_place
from vpilot_sim.ego.vehicle import CHASSIS, GRAVITY
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.network.network import network_of
from vpilot_sim.traffic.actors import actor_ids, apply_actor
from vpilot_sim.world.directions import Directions
from vpilot_sim.world.outputs import OUTPUT, copy_snapshot, used_bytes
from vpilot_sim.world.stepping import step_worlds

# The road's friction coefficient, where it is not 1.
GRIP = {"RAIN": 0.7, "THUNDER": 0.65, "CLEARING": 0.8, "SNOWLIGHT": 0.5, "SNOW": 0.4, "XMAS": 0.4, "BLIZZARD": 0.35}
_POOR_SIGHT = ("FOGGY", "BLIZZARD", "THUNDER")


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
        self.directions = Directions(network)
        output = np.zeros(1, OUTPUT) if output is None else output
        self._output = output.view(np.uint8).data
        self._sim = Sim(
            **{name: getattr(network, name) for name in Sim._fields[: Sim._fields.index("shapes")]},
            shapes=SHAPES,
            now=output["now"],
            car=np.zeros(1, CAR),
            plan=np.zeros(len(network.lanes), PLAN),
            movers=np.zeros(MAX_MOVERS, MOVER),
            strays=np.zeros(MAX_STRAYS, STRAY),
            marks=np.zeros(MAX_MARKS, MARK),
            heads=np.full(len(network.lanes), -1, np.int32),
            bodies=output["bodies"][0],
            labels=output["ego"],
            state=output["state"][0],
        )
        self._now, self._car, self._driver = self._sim.now[0], self._sim.car[0], self._sim.movers[0]
        self.block = describe(self._sim)
        self._blocks, self._active, self._controls = self.block[None], np.ones(1, bool), np.zeros((1, 3))
        self._commands = self._controls.data.cast("B").cast("d")  # quicker to write than the array
        self.weather = "CLEAR"

    def reset(self, scene: Scene) -> None:
        check_actors(scene.actors)
        sim, now, car, driver, chance = self._sim, self._now, self._car, self._driver, random.Random(scene.seed)
        self._forget()
        now["seed"], now["random"] = scene.seed, chance.getrandbits(64)
        now["signal_start"], now["clock_start"] = 600 * chance.random(), scene.clock
        now["density"], now["movers"], now["parked_x"] = scene.traffic, 1, FAR
        now["next_id"] = TRAFFIC_IDS + len(sim.bays)
        for name, value in CHASSIS[scene.vehicle]._asdict().items():
            car[name] = value
        model = MODEL_NUMBERS[scene.vehicle]
        length, size = SHAPES["length"][model], int(SHAPES["size"][model])
        driver["model"], driver["length"], driver["size"] = model, length, size
        driver["look"], driver["served"], driver["haste"] = chance.getrandbits(30), -FAR, FAR
        driver["vigour"], driver["headway"] = min(2.0, 0.6 * car["traction"]), 1.5
        self.set_weather(scene.weather)
        self._set_driving(scene.style, scene.speed)
        if scene.destination is not None:
            car["routed"] = True
            sim.plan[:] = self.directions.plan((scene.destination[0], scene.destination[1]), size)
        put_car(sim, *starting_place(self._network, scene, size, chance), scene.start_speed)
        for actor in scene.actors:
            apply_actor(sim, actor)
        self._refresh()

    def step(self, dt: float, controls: Controls = COAST) -> None:
        """Let `dt` seconds pass. The controls are clamped, and ignored while the autopilot drives."""
        commands = self._commands
        commands[0], commands[1], commands[2] = controls
        step_worlds(self._blocks, self._active, self._controls, float(dt), 0, 1)

    def snapshot(self) -> Snapshot:
        return copy_snapshot(self._output, self.weather)

    def state(self) -> np.ndarray:
        """The `state` observation."""
        return self._sim.state.copy()

    def recentre(self) -> None:
        """Put the car on the centre of a free lane nearby, along it. It keeps its speed unless it had crashed."""
        speed = 0.0 if self._car["crashed"] else math.hypot(self._car["forward"], self._car["leftward"])
        put_car(self._sim, *free_place(self._network, self._sim), speed)
        self._refresh()

    def set_clock(self, seconds: float) -> None:
        self._now["clock_start"] = seconds - self._now["time"]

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
        sim, now = self._sim, self._now
        tables = (
            sim.car,
            sim.plan[: None if self._car["routed"] else 0],
            sim.movers[: now["movers"]],
            sim.strays[: now["strays"]],
        )
        output = bytes(self._output[: used_bytes(now["bodies"])])
        return SavedWorld(self.road_map, self.weather, (output, *(table.tobytes() for table in tables)))

    def restore(self, saved: SavedWorld) -> None:
        if saved.road_map.digest != self.road_map.digest:
            raise ValueError(f"that state is of the map {saved.road_map.name}, not {self.road_map.name}")
        self._forget()
        sim, self.weather = self._sim, saved.weather
        places = self._output, *(table.view(np.uint8).data for table in (sim.car, sim.plan, sim.movers, sim.strays))
        for place, data in zip(places, saved.tables, strict=True):
            place[: len(data)] = data
        self._now["marks"] = 0

    def _forget(self) -> None:
        sim = self._sim
        sim.heads[:] = -1
        for table in (sim.now, sim.car, sim.movers[:1]):
            table.view(np.uint8)[:] = 0

    def _refresh(self) -> None:
        step_worlds(self._blocks, self._active, self._controls, 0.0, 0, 1)

    def set_weather(self, name: str) -> None:
        self.weather, now, grip = name, self._now, GRIP.get(name, 1.0)
        now["grip"], now["braking"] = grip, min(2.4, 0.4 * grip * GRAVITY)
        now["cornering"] = min(1.0, math.sqrt(1.4 * grip))
        now["caution"] = (0.6 + 0.4 * grip) * (0.85 if name in _POOR_SIGHT else 1.0)

    def _set_driving(self, style: int, speed: float) -> None:
        car, driver = self._car, self._driver
        if style < 0 <= car["style"]:
            car["throttle"] = car["brake"] = car["steering"] = 0.0
        flags = -1 if style < 0 else style  # With commands, the driver still looks out, for the labels' sake.
        vehicles = flags & (Style.STOP_FOR_VEHICLES | Style.GO_ROUND_VEHICLES)
        people = flags & (Style.STOP_FOR_PEOPLE | Style.GO_ROUND_PEOPLE)
        car["style"], driver["top_speed"] = max(style, MANUAL), speed
        driver["heeds"] = bool(vehicles), bool(people), bool(vehicles or people)
        driver["lawful"] = bool(flags & Style.OBEY_LIGHTS)
        driver["restless"] = bool(flags & (Style.CHANGE_LANES | Style.GO_ROUND_VEHICLES))
