"""Worlds in this process, stepped several to a kernel call, judged as arrays, and drawn straight into the result.

The Python of `GTAEnv.step` holds the GIL, and for each world it would keep a second core waiting.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from deepgtav.sample import Sample
from vpilot.env.observations import StepLabels
from vpilot.env.outcomes import Outcomes
from vpilot.env.single import GTAEnv
from vpilot.link.local import LocalLink
from vpilot.sensors.effects import Effects
from vpilot_rewarders import ProgressRewarder
from vpilot_rewarders.formulas import lane_reward, progress_reward
from vpilot_sim.world.batch import WorldBatch

_CONTROLS = np.array([[0.0, 0.0, 1.0], [1.0, -1.0, 0.0]])  # [steering, pedal] to [throttle, brake, steering]
_ENDS = np.array(["collision", "off_road", "map_edge", "stalled", "max_steps", None])  # the first that applies counts


class Batch:
    """Environments whose worlds lie side by side. A step is `command`, then `advance`, then `judge` and `show`.

    Attributes:
        draws: Whether the observations need `show`. `state` alone does not.
    """

    def __init__(self, count: int, settings: dict[str, Any]) -> None:
        self.worlds = WorldBatch(count)
        self.steps, self.distances = np.zeros(count, int), np.zeros(count)
        self.unseen = np.zeros(count, int)  # steps that an environment's session has not been told of
        self.labellers: list[Any] = [None] * count
        self.envs = [_Member(self, number, settings) for number in range(count)]
        first = self.envs[0]
        self._pictures = [name for name in first._observe if name != "state"]
        self._plain = "lidar" not in self._pictures and first._effects == Effects()
        self.draws = bool(self._pictures)

    def command(self, actions: np.ndarray, moving: np.ndarray) -> None:
        self.worlds.active[:] = moving
        self.worlds.controls[:] = actions @ _CONTROLS  # The worlds clamp the pedal that is not pressed to 0.
        self.unseen += moving

    def advance(self, first: int, stop: int) -> None:
        """Threads may each take a range."""
        self.worlds.step(self.envs[0].session.dt, first, stop)

    def show(self, number: int, outcomes: Outcomes) -> None:
        """Enter a world's pictures. Threads may each take a world."""
        env = self.envs[number]
        if self._plain:
            env.session.draw({name: outcomes.observed[name][number] for name in self._pictures})
        else:
            outcomes.observe(number, env._present())

    def judge(self, numbers: np.ndarray, outcomes: Outcomes) -> None:
        """Enter all else that `GTAEnv.step` would have returned for the worlds that advanced."""
        first, ego = self.envs[0], self.worlds.ego[numbers]
        speed = ego["speed"].astype(float)
        self.steps[numbers] += 1
        self.distances[numbers] += speed / first._rate
        labels = list(map(functools.partial(StepLabels.later, self._labels_of_now()), numbers.tolist()))
        crashed, off_road, too_long = ego["collision"], ~ego["on_road"], self.steps[numbers] >= first._max_steps
        reasons = [crashed, off_road, ego["at_edge"], ego["stalled"], too_long, np.ones(len(numbers), bool)]
        rewarder = first._rewarder
        if type(rewarder) is ProgressRewarder:
            offset, width = ego["lane_offset"].astype(float), ego["lane_width"].astype(float)
            lane = lane_reward(offset, width, ego["on_road"], ego["wrong_way"])
            rewards = progress_reward(speed, rewarder.target_speed, lane, crashed | off_road, rewarder.penalty)
        else:
            rewards = [float(rewarder(entry)) for entry in labels]
        if "state" in outcomes.observed:
            outcomes.observed["state"][numbers] = self.worlds.states[numbers]
        outcomes.rewards[numbers], outcomes.distance[numbers] = rewards, self.distances[numbers]
        outcomes.labels[numbers] = np.fromiter(labels, object, len(labels))
        outcomes.end[numbers] = _ENDS[np.argmax(reasons, axis=0)]

    def _labels_of_now(self) -> Callable[[int], Mapping[str, Any]]:
        """One function for all worlds: an object more for each would keep the garbage collector busy."""
        labellers, steps, snapshots = self.labellers.copy(), self.steps.tolist(), self.worlds.snapshots()
        return lambda number: labellers[number](steps[number], snapshots[number])


class _Member(GTAEnv):
    """Keeps its counters in the batch's arrays, and catches up with the batch's steps when it is used on its own."""

    def __init__(self, batch: Batch, number: int, settings: dict[str, Any]) -> None:
        self._batch, self._number = batch, number
        super().__init__(**settings)
        self.session = self._link.session

    @property
    def _steps(self) -> int:
        return int(self._batch.steps[self._number])

    @_steps.setter
    def _steps(self, steps: int) -> None:
        self._batch.steps[self._number] = steps

    @property
    def _distance(self) -> float:
        return float(self._batch.distances[self._number])

    @_distance.setter
    def _distance(self, metres: float) -> None:
        self._batch.distances[self._number] = metres

    @property
    def _sample(self) -> Sample | None:
        if unseen := int(self._batch.unseen[self._number]):
            self._sample = self.session.sample(unseen)
        return self._latest

    @_sample.setter
    def _sample(self, sample: Sample | None) -> None:
        self._latest, self._batch.unseen[self._number] = sample, 0

    def _begin(self, sample: Sample) -> tuple[Any, dict[str, Any]]:
        self._batch.worlds.assign(self._number, self.session.world)
        self._batch.labellers[self._number] = self.session.labeller()
        return super()._begin(sample)

    def _connect(self, host: str | None, token: str | None, assets: Sequence[Any]) -> LocalLink:
        return LocalLink((), assets, make_world=functools.partial(self._batch.worlds.new_world, self._number))
