"""Driven cars in this process, stepped several to a kernel call, scored as arrays, and drawn straight into the result.

The Python of `GTAEnv.step` holds the GIL, and for each car it would take longer than the simulation.
"""

import itertools
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from deepgtav.buffers import CAMERA_BUFFERS
from deepgtav.controls import Controls
from deepgtav.sample import Sample
from vpilot.env.core import ROUTE_ENDS, EnvCore, EnvSettings, Info
from vpilot.env.results import StepResults
from vpilot.env.scoring import EPISODE, OTHER_REWARD, PROGRESS_REWARD, ROUTE_REWARD, STEP_ENDS, Task, score_cars
from vpilot.env.step_labels import StepLabels
from vpilot.env.threads import Job, ThreadPool, once
from vpilot.link.cars import CarLink, SharedWorld
from vpilot.link.local import LocalLink
from vpilot.rollout.routes.evaluator import RunTable, route_label
from vpilot.rollout.routes.link import RouteLink
from vpilot.rollout.routes.rules import ENDS
from vpilot.sensors.effects import Effects
from vpilot.sensors.navigation import navigation_observations
from vpilot.sensors.suite import Observation
from vpilot_rewarders import ProgressRewarder, RouteRewarder
from vpilot_sim.session.session import NEXT_DESTINATION
from vpilot_sim.world.batch import WorldBatch
from vpilot_sim.world.outputs import Instant

BATCH_PART = 32  # cars to a kernel call: enough to outlast a hand-over of the GIL, few enough to share out evenly

# From [steering, pedal]. The worlds clamp the pedal that is not pressed to 0.
_TO_CONTROLS = np.array([Controls(steering=1.0), Controls(throttle=1.0, brake=-1.0)])
_ENDS = np.array([*STEP_ENDS, *map(ROUTE_ENDS.get, ENDS)])
_OF_ONE_INSTANT = set(CAMERA_BUFFERS) - {"flow"}
_FROM_ARRAYS = ("state", "speed", "navigation", "bev")  # observations that need no work for each car
_UNWANTED = np.zeros((0, 0), np.float32)


class Batch:
    """Environments whose cars lie side by side: each in a world of its own, or all in one, which is then `shared`."""

    def __init__(self, settings: Sequence[EnvSettings], threads: ThreadPool, one_world: bool = False) -> None:
        count, sensors = len(settings), settings[0].sensors
        self.worlds, self._threads = WorldBatch(count), threads
        self._has_route = settings[0].has_route
        self.runs, self.episodes = RunTable(count if self._has_route else 0), np.zeros(count, EPISODE)
        self._ends, self._steps = np.zeros(count, np.int64), self.episodes["steps"]
        self.roaming = np.zeros(count, bool)
        self.labellers: dict[int, Callable[[int, Instant], Mapping[str, object]]] = {}
        self.with_hazards: dict[int, RouteLink] = {}
        links = [LocalLink(own.assets, partial(self.worlds.new_world, n)) for n, own in enumerate(settings)]
        self.shared = SharedWorld(links[0]) if one_world else None
        self.cores = [_BatchedCore(own, self, n, links[0 if one_world else n]) for n, own in enumerate(settings)]
        self._task = _task(self.cores[0])
        self._part = count if one_world else min(BATCH_PART, -(-count // threads.count))
        self._pictures = [key for key in sensors.keys if key not in _FROM_ARRAYS]
        self._draws_in_place = set(self._pictures) <= _OF_ONE_INSTANT and sensors.settings.effects == Effects()

    def step(self, actions: np.ndarray, moving: np.ndarray, results: StepResults, resets: Sequence[Job] = ()) -> None:
        """Enter what `GTAEnv.step` would return for the cars that are `moving`. The `resets` run meanwhile."""
        for number, link in self.with_hazards.items():
            if moving[number]:
                link.play_hazards()
                self.cores[number].assign()
        if self.shared is None:
            self.worlds.active[:] = moving
        np.dot(actions, _TO_CONTROLS, self.worlds.controls)
        numbers, part, routes = moving.nonzero()[0], self._part, self.runs.arrays()
        advances: list[Job] = [
            partial(self._advance, first, min(first + part, len(moving)), moving, routes, results)
            for first in range(0, len(moving), part)
        ]
        jobs = advances
        if self._pictures:
            advances = [*map(once, advances)]
            jobs = [partial(self._observe, advances[number // part], number, results) for number in numbers.tolist()]
        # A reset takes longest, so it comes early; but it holds the GIL, so a kernel starts the other threads off.
        self._threads.run([*jobs[:1], *resets, *jobs[1:]])
        self._finish(numbers, numbers if resets else slice(None), results)  # A slice is far quicker.

    def _advance(
        self, first: int, stop: int, moving: np.ndarray, routes: tuple[np.ndarray, np.ndarray], results: StepResults
    ) -> None:
        """Threads may each take a range."""
        worlds, observed = self.worlds, results.observed
        worlds.step(1 / self._task.rate, first, stop)
        if np.count_nonzero(self.roaming):
            due = self.roaming[first:stop] & moving[first:stop] & (worlds.ego["to_go"][first:stop] < NEXT_DESTINATION)
            for number in (first + due.nonzero()[0]).tolist():
                self.cores[number].roam()
        sensed = observed.get("state", _UNWANTED), observed.get("speed", _UNWANTED)
        columns = results.rewards, results.distance, self._ends, *sensed
        score_cars(worlds.descriptors, moving, self.episodes, routes, self._task, columns, first, stop)
        if "navigation" in observed:
            worlds.read_satnavs(moving, first, stop)
        if "bev" in observed:
            worlds.draw_bevs(observed["bev"], self.cores[0].session.dataset.bev, moving, first, stop)

    def _observe(self, advance: Job, number: int, results: StepResults) -> None:
        """Enter a car's pictures. Threads may each take a car."""
        advance()
        core = self.cores[number]
        if self._draws_in_place:
            core.session.streams[core.car].draw({name: results.observed[name][number] for name in self._pictures})
        else:
            results.observe(number, core.observation())

    def _finish(self, numbers: np.ndarray, rows: np.ndarray | slice, results: StepResults) -> None:
        runs = self.runs.copy_runs() if self._has_route else None
        if runs is not None:
            results.enter_runs(rows, runs)
        if "navigation" in results.observed:
            results.observed["navigation"][rows] = navigation_observations(self.worlds.satnavs[rows])
        labels = list(map(StepLabels, itertools.repeat(self._labels_of_now(runs)), numbers.tolist()))
        results.labels[numbers] = np.fromiter(labels, object, len(labels))
        results.end[rows] = _ENDS[self._ends[rows]]
        if self._task.reward == OTHER_REWARD:
            results.rewards[numbers] = [float(self.cores[0].rewarder(Sample(entry, {}).labels)) for entry in labels]

    def _labels_of_now(self, runs: np.ndarray | None) -> Callable[[int], Mapping[str, object]]:
        """One function for all cars: an object more for each would keep the garbage collector busy."""
        labellers, steps = self.labellers.copy(), self._steps.tolist()
        instants = self.worlds.instants(self.cores[0].session.dataset.lists_objects)

        def labels(number: int) -> Mapping[str, object]:
            own = labellers[number](steps[number], instants(number))
            return own if runs is None else ChainMap({"route": route_label(runs[number])}, own)  # type: ignore[arg-type]

        return labels


def _task(core: EnvCore) -> Task:
    rewarder, settings = core.rewarder, core.settings
    kind, target_speed, penalty = OTHER_REWARD, 0.0, 0.0
    if type(rewarder) is ProgressRewarder:
        kind, target_speed, penalty = PROGRESS_REWARD, rewarder.target_speed, rewarder.penalty
    elif type(rewarder) is RouteRewarder:
        kind, penalty = ROUTE_REWARD, rewarder.penalty
    numbers = float(settings.max_steps), kind, float(target_speed), float(penalty)
    return Task(settings.rate, *numbers, isinstance(rewarder, RouteRewarder))


class _BatchedCore(EnvCore):
    """Keeps its counters in the batch's arrays, and catches up with the batch's steps when it is used on its own."""

    def __init__(self, settings: EnvSettings, batch: Batch, number: int, link: LocalLink) -> None:
        self._batch, self._number, self._episode, self.session = batch, number, batch.episodes[number], link.session
        self.car = number if batch.shared else 0
        super().__init__(settings, CarLink(batch.shared, number) if batch.shared else link)

    @property
    def steps(self) -> int:
        return int(self._episode["steps"])

    @steps.setter
    def steps(self, steps: int) -> None:
        self._episode["steps"] = steps

    @property
    def distance(self) -> float:
        return float(self._episode["distance"])

    @distance.setter
    def distance(self, metres: float) -> None:
        self._episode["distance"] = metres

    @property
    def sample(self) -> Sample | None:
        if self._latest is not None and (unsampled := self.steps - self._sampled_at):
            sample = self.session.streams[self.car].sample(unsampled)
            self.sample = self.link.labelled(sample) if isinstance(self.link, RouteLink) else sample
        return self._latest

    @sample.setter
    def sample(self, sample: Sample | None) -> None:
        self._latest, self._sampled_at = sample, self.steps

    def begin(self, sample: Sample) -> tuple[Observation, Info]:
        batch, number = self._batch, self._number
        if "navigation" in self.sensors.keys:
            self.session.world.prepare_satnav()
        self.assign()
        self._episode["x"], self._episode["y"], _ = sample.labels["location"]
        batch.roaming[number] = self.car in self.session.roaming
        batch.with_hazards.pop(number, None)
        if isinstance(self.link, RouteLink):
            batch.runs.assign(number, self.link.state.evaluator)
            if self.link.state.hazards:
                batch.with_hazards[number] = self.link
        return super().begin(sample)

    def assign(self) -> None:
        if self.car == 0:
            self._batch.worlds.assign(self._number, self.session.world)
        self._batch.labellers[self._number] = self.session.streams[self.car].labeller()

    def roam(self) -> None:
        self.session.roam(self.car)
        self.assign()
