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
from deepgtav.limits import MAX_SPEED
from deepgtav.sample import Sample
from vpilot.env.core import ROUTE_ENDS, EnvCore, EnvSettings, Info, arc_length
from vpilot.env.results import StepResults
from vpilot.env.step_labels import StepLabels
from vpilot.env.threads import Job, ThreadPool, once
from vpilot.link.cars import CarLink, SharedWorld
from vpilot.link.local import LocalLink
from vpilot.rollout.routes.evaluator import EvaluatorBatch, route_label
from vpilot.rollout.routes.link import RouteLink
from vpilot.rollout.routes.rules import ENDS, NONE
from vpilot.sensors.effects import Effects
from vpilot.sensors.navigation import navigation_observations
from vpilot.sensors.suite import Observation
from vpilot_rewarders import ProgressRewarder, RouteRewarder
from vpilot_rewarders.formulas import lane_reward, progress_reward, route_reward
from vpilot_sim.core.snapshot import EGO, Snapshot
from vpilot_sim.session.session import NEXT_DESTINATION
from vpilot_sim.world.batch import WorldBatch

BATCH_PART = 32  # cars to a kernel call: enough to outlast a hand-over of the GIL, few enough to share out evenly

# From [steering, pedal]. The worlds clamp the pedal that is not pressed to 0.
_TO_CONTROLS = np.array([Controls(steering=1.0), Controls(throttle=1.0, brake=-1.0)])
# The first that applies counts.
_ENDS = np.array(
    ["collision", "off_road", "infraction", *map(ROUTE_ENDS.get, ENDS), "map_edge", "stalled", "max_steps", None]
)
_INFRACTION, _ROUTE_END, _MAP_EDGE = 2, 3, 3 + len(ENDS)
_ROUTE_END_CODES, _DEVIATED = np.arange(len(ENDS))[:, None], ENDS.index("deviated")
_OF_ONE_INSTANT = set(CAMERA_BUFFERS) - {"flow"}
_FROM_ARRAYS = ("state", "speed", "navigation", "bev")  # observations that need no work for each car


class Batch:
    """Environments whose cars lie side by side: each in a world of its own, or all in one, which is then `shared`."""

    def __init__(self, settings: Sequence[EnvSettings], threads: ThreadPool, one_world: bool = False) -> None:
        count, sensors = len(settings), settings[0].sensors
        self.worlds, self._settings, self._threads = WorldBatch(count), settings[0], threads
        self.evaluators = EvaluatorBatch(count) if settings[0].has_route else None
        self._ego_bytes = self.worlds.ego.view(f"V{EGO.itemsize}")  # ten times as quick to select from as records
        self.steps, self.distances = np.zeros(count, int), np.zeros(count)
        self.unsampled = np.zeros(count, int)  # steps that an environment's stream has not been told of
        self.roaming = np.zeros(count, bool)
        self.labellers: dict[int, Callable[[int, Snapshot], Mapping[str, object]]] = {}
        self.with_hazards: dict[int, RouteLink] = {}
        links = [LocalLink(own.assets, partial(self.worlds.new_world, n)) for n, own in enumerate(settings)]
        self.shared = SharedWorld(links[0]) if one_world else None
        self.cores = [_BatchedCore(own, self, n, links[0 if one_world else n]) for n, own in enumerate(settings)]
        self._part = min(BATCH_PART, -(-count // threads.count))
        self._pictures = [key for key in sensors.keys if key not in _FROM_ARRAYS]
        self._draws_in_place = set(self._pictures) <= _OF_ONE_INSTANT and sensors.settings.effects == Effects()

    def step(self, actions: np.ndarray, moving: np.ndarray, results: StepResults, resets: Sequence[Job] = ()) -> None:
        """Enter what `GTAEnv.step` would return for the cars that are `moving`. The `resets` run meanwhile."""
        for number, link in self.with_hazards.items():
            if moving[number]:
                link.play_hazards()
                self.cores[number].assign()
        self.worlds.active[:] = moving if self.shared is None else True
        self.worlds.controls[:] = actions @ _TO_CONTROLS
        self.unsampled += moving
        last_positions, numbers, part = self.worlds.positions[:, :2].astype(float), moving.nonzero()[0], self._part
        part = len(moving) if self.shared else part
        advances = [once(partial(self._advance, n, n + part, moving, results)) for n in range(0, len(moving), part)]

        def observe(number: int) -> None:
            advances[number // part]()
            self._observe(number, results)

        def score() -> None:
            for advance in advances:
                advance()
            self._score(moving, numbers, last_positions, results)

        jobs = [partial(observe, number) for number in numbers.tolist()] if self._pictures else advances
        # A reset takes longest, so it comes early; but it holds the GIL, so a kernel starts the other threads off.
        self._threads.run([*jobs[:1], *resets, *jobs[1:]], [score] if self._pictures else [])
        if not self._pictures:  # Here the kernels are so short that it would only wait for them.
            score()

    def _advance(self, first: int, stop: int, moving: np.ndarray, results: StepResults) -> None:
        """Threads may each take a range."""
        worlds, stop = self.worlds, min(stop, len(moving))
        worlds.step(1 / self._settings.rate, first, stop)
        if self.roaming.any():
            due = self.roaming[first:stop] & moving[first:stop] & (worlds.ego["to_go"][first:stop] < NEXT_DESTINATION)
            for number in (first + due.nonzero()[0]).tolist():
                self.cores[number].roam()
        if "navigation" in results.observed:
            worlds.read_satnavs(moving, first, stop)
        if "bev" in results.observed:
            worlds.draw_bevs(results.observed["bev"], self.cores[0].session.dataset.bev, moving, first, stop)

    def _observe(self, number: int, results: StepResults) -> None:
        """Enter a car's pictures. Threads may each take a car."""
        core = self.cores[number]
        if self._draws_in_place:
            core.session.streams[core.car].draw({name: results.observed[name][number] for name in self._pictures})
        else:
            results.observe(number, core.observation())

    def _score(self, moving: np.ndarray, numbers: np.ndarray, last_positions: np.ndarray, results: StepResults) -> None:
        settings, rewarder, observed = self._settings, self.cores[0].rewarder, results.observed
        every = np.frombuffer(self._ego_bytes.copy(), EGO)
        rows = slice(None) if len(numbers) == len(moving) else numbers  # A slice is far quicker.
        ego = np.frombuffer(every.view(self._ego_bytes.dtype)[rows], EGO)
        east, north = (self.worlds.positions[:, :2] - last_positions)[rows].T
        speed, turn = ego["speed"].astype(float), ego["yaw_rate"].astype(float) / settings.rate
        self.steps[rows] += 1
        self.distances[rows] += arc_length(np.sqrt(east * east + north * north), turn)
        ends = np.zeros((len(_ENDS), len(numbers)), bool)
        ends[0], ends[1], ends[-1] = ego["collision"], ~ego["on_road"], True
        ends[_MAP_EDGE:-1] = ego["at_edge"], ego["stalled"], self.steps[rows] >= settings.max_steps
        runs = None
        if self.evaluators:
            runs = self.evaluators.update(every, self.worlds.positions, moving)
            results.enter_runs(rows, runs)
            ends[_ROUTE_END:_MAP_EDGE] = runs["end"][rows] == _ROUTE_END_CODES
            if isinstance(rewarder, RouteRewarder):
                ends[_INFRACTION] = np.maximum(runs["collision"], runs["line_run"])[rows] != NONE
        labels = list(map(StepLabels, itertools.repeat(self._labels_of_now(runs)), numbers.tolist()))
        offset, width = ego["lane_offset"].astype(float), ego["lane_width"].astype(float)
        if type(rewarder) is ProgressRewarder:
            lane = lane_reward(offset, width, ego["on_road"], ego["wrong_way"])
            rewards = progress_reward(speed, rewarder.target_speed, lane, ends[0] | ends[1], rewarder.penalty)
        elif type(rewarder) is RouteRewarder and runs is not None:
            failed, over_limit = (
                ends[:_ROUTE_END].any(axis=0) | ends[_ROUTE_END + _DEVIATED],
                speed - runs["limit"][rows],
            )
            rewards = route_reward(runs["progress"][rows], over_limit, offset, width, failed, rewarder.penalty)
        else:
            rewards = [float(rewarder(Sample(entry, {}).labels)) for entry in labels]
        if "state" in observed:
            observed["state"][rows] = self.worlds.states[rows]
        if "speed" in observed:
            observed["speed"][rows, 0] = np.minimum(speed, MAX_SPEED)
        if "navigation" in observed:
            observed["navigation"][rows] = navigation_observations(self.worlds.satnavs[rows])
        results.rewards[rows], results.distance[rows] = rewards, self.distances[rows]
        results.labels[rows] = np.fromiter(labels, object, len(labels))
        results.end[rows] = _ENDS[ends.argmax(axis=0)]

    def _labels_of_now(self, runs: np.ndarray | None) -> Callable[[int], Mapping[str, object]]:
        """One function for all cars: an object more for each would keep the garbage collector busy."""
        labellers, steps = self.labellers.copy(), self.steps.tolist()
        snapshots = self.worlds.snapshots(self.cores[0].session.dataset.lists_objects)

        def labels(number: int) -> Mapping[str, object]:
            own = labellers[number](steps[number], snapshots[number])
            return own if runs is None else ChainMap({"route": route_label(runs[number])}, own)  # type: ignore[arg-type]

        return labels


class _BatchedCore(EnvCore):
    """Keeps its counters in the batch's arrays, and catches up with the batch's steps when it is used on its own."""

    def __init__(self, settings: EnvSettings, batch: Batch, number: int, link: LocalLink) -> None:
        self._batch, self._number, self.session = batch, number, link.session
        self.car = number if batch.shared else 0
        super().__init__(settings, CarLink(batch.shared, number) if batch.shared else link)

    @property
    def steps(self) -> int:
        return int(self._batch.steps[self._number])

    @steps.setter
    def steps(self, steps: int) -> None:
        self._batch.steps[self._number] = steps

    @property
    def distance(self) -> float:
        return float(self._batch.distances[self._number])

    @distance.setter
    def distance(self, metres: float) -> None:
        self._batch.distances[self._number] = metres

    @property
    def sample(self) -> Sample | None:
        if unsampled := int(self._batch.unsampled[self._number]):
            sample = self.session.streams[self.car].sample(unsampled)
            self.sample = self.link.labelled(sample) if isinstance(self.link, RouteLink) else sample
        return self._latest

    @sample.setter
    def sample(self, sample: Sample | None) -> None:
        self._latest, self._batch.unsampled[self._number] = sample, 0

    def begin(self, sample: Sample) -> tuple[Observation, Info]:
        batch, number = self._batch, self._number
        if "navigation" in self.sensors.keys:
            self.session.world.prepare_satnav()
        self.assign()
        batch.roaming[number] = self.car in self.session.roaming
        batch.with_hazards.pop(number, None)
        if batch.evaluators and isinstance(self.link, RouteLink):
            batch.evaluators.assign(number, self.link.state.evaluator)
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
