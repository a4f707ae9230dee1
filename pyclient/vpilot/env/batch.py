"""Worlds that draw nothing, stepped several to a kernel call. One step is too short to hand to another thread."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vpilot.env.single import GTAEnv, Step
from vpilot.link.local import LocalLink
from vpilot_sim.batch import WorldBatch
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.world import World


class Batch:
    """Environments whose worlds lie side by side in one `WorldBatch`, which is made for the first map in use."""

    def __init__(self, count: int, settings: dict[str, Any]) -> None:
        self._count = count
        self._worlds: WorldBatch | None = None
        self.envs = [_Member(self, number, settings) for number in range(count)]

    def world(self, number: int, road_map: RoadMap) -> World:
        self._worlds = self._worlds or WorldBatch(road_map, self._count)
        world = self._worlds.worlds[number]
        return world if world.road_map is road_map else World(road_map)

    def step(self, numbers: range, actions: np.ndarray, skipped: np.ndarray) -> list[Step | None]:
        """Step those environments, and give None for the ones that are skipped or that are on another map."""
        worlds = self._worlds
        assert worlds is not None
        part = slice(numbers.start, numbers.stop)
        envs = self.envs[part]
        active = [
            not skip and env.session.world is world
            for skip, env, world in zip(skipped[part].tolist(), envs, worlds.worlds[part], strict=True)
        ]
        worlds.active[part] = active
        worlds.controls[part] = actions[part] @ _CONTROLS  # The worlds clamp the pedal that is not pressed to 0.
        worlds.step(envs[0].session.dt, numbers.start, numbers.stop)
        return [env.stepped() if stepped else None for env, stepped in zip(envs, active, strict=True)]


_CONTROLS = np.array([[0.0, 0.0, 1.0], [1.0, -1.0, 0.0]])  # [steering, pedal] to [throttle, brake, steering]


class _Member(GTAEnv):
    def __init__(self, batch: Batch, number: int, settings: dict[str, Any]) -> None:
        self._batch = batch
        self._number = number
        super().__init__(**settings)
        self.session = self._link.session

    def stepped(self) -> Step:
        return self._outcome(self._link.stepped())

    def _connect(self, host: str | None, token: str | None, assets: Sequence[Any]) -> LocalLink:
        return LocalLink((), assets, make_world=lambda road_map: self._batch.world(self._number, road_map))
