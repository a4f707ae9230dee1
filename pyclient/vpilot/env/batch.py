"""Worlds that draw nothing, stepped several to a kernel call and judged as arrays.

Such a step is so short that the Python of `GTAEnv.step`, which holds the GIL, would keep a second core idle.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vpilot.env.observations import StepLabels
from vpilot.env.outcomes import Outcomes
from vpilot.env.single import GTAEnv
from vpilot.link.local import LocalLink
from vpilot_rewarders import ProgressRewarder
from vpilot_rewarders.formulas import lane_reward, progress_reward
from vpilot_sim.batch import WorldBatch
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.snapshot import Snapshot
from vpilot_sim.world import World

_CONTROLS = np.array([[0.0, 0.0, 1.0], [1.0, -1.0, 0.0]])  # [steering, pedal] to [throttle, brake, steering]
_ENDS = np.array(["collision", "off_road", "map_edge", "stalled", "max_steps", None])  # the first that applies counts


class Batch:
    """Environments whose worlds lie side by side in one `WorldBatch`, which is made for the first map in use."""

    _worlds: WorldBatch

    def __init__(self, count: int, settings: dict[str, Any]) -> None:
        self._count = count
        self.envs = [_Member(self, number, settings) for number in range(count)]

    def world(self, number: int, road_map: RoadMap) -> World:
        if not hasattr(self, "_worlds"):
            self._worlds = WorldBatch(road_map, self._count)
        world = self._worlds.worlds[number]
        return world if world.road_map is road_map else World(road_map)

    def command(self, actions: np.ndarray, ended: np.ndarray) -> np.ndarray:
        """Prepare a step, and return which worlds will take it: not those that have ended, or are on another map."""
        worlds = self._worlds
        worlds.active[:] = [env.session.world is world for env, world in zip(self.envs, worlds.worlds, strict=True)]
        worlds.active &= ~ended
        worlds.controls[:] = actions @ _CONTROLS  # The worlds clamp the pedal that is not pressed to 0.
        return worlds.active

    def advance(self, numbers: range) -> None:
        """Threads may each take a range."""
        self._worlds.step(self.envs[0].session.dt, numbers.start, numbers.stop)

    def judge(self, outcomes: Outcomes) -> None:
        """Enter what `GTAEnv.step` would have returned for each world that advanced."""
        worlds, first = self._worlds, self.envs[0]
        numbers = np.flatnonzero(worlds.active)
        if not len(numbers):
            return
        ego, snapshots = worlds.ego[numbers], worlds.snapshots()
        speed = ego["speed"].astype(float)
        counted = [
            self.envs[number].count(metres, snapshots)
            for number, metres in zip(numbers.tolist(), (speed / first._rate).tolist(), strict=True)
        ]
        steps, distances, labels = zip(*counted, strict=True)
        crashed, off_road, too_long = ego["collision"], ~ego["on_road"], np.array(steps) >= first._max_steps
        reasons = [crashed, off_road, ego["at_edge"], ego["stalled"], too_long, np.ones(len(numbers), bool)]
        rewarder = first._rewarder
        if type(rewarder) is ProgressRewarder:
            offset, width = ego["lane_offset"].astype(float), ego["lane_width"].astype(float)
            lane = lane_reward(offset, width, ego["on_road"], ego["wrong_way"])
            rewards = progress_reward(speed, rewarder.target_speed, lane, crashed | off_road, rewarder.penalty)
        else:
            rewards = [rewarder(entry) for entry in labels]
        outcomes.observations[numbers] = worlds.states[numbers]
        outcomes.rewards[numbers], outcomes.distance[numbers] = rewards, distances
        outcomes.labels[numbers] = np.fromiter(labels, object, len(labels))
        outcomes.end[numbers] = _ENDS[np.argmax(reasons, axis=0)]


class _Member(GTAEnv):
    def __init__(self, batch: Batch, number: int, settings: dict[str, Any]) -> None:
        self._batch = batch
        self._number = number
        super().__init__(**settings)
        self.session = self._link.session

    def count(self, metres: float, snapshots: Sequence[Snapshot]) -> tuple[int, float, StepLabels]:
        """Take note of a step of the batch. Returns the episode's steps and distance, and the labels."""
        self._steps += 1
        self._distance += metres
        labeller, number = self.session.labeller(), self._number
        return self._steps, self._distance, StepLabels.later(lambda: labeller(snapshots[number]))

    def _present(self) -> Any:
        return self.session.world.state()

    def _connect(self, host: str | None, token: str | None, assets: Sequence[Any]) -> LocalLink:
        return LocalLink((), assets, make_world=lambda road_map: self._batch.world(self._number, road_map))
