"""A run driven again from its actions, with checkpoints from which any of its steps can be reached."""

import bisect
import math
import weakref

from deepgtav.controls import Controls
from deepgtav.labels import Labels, forward_speed
from deepgtav.sample import Sample
from vpilot.evaluation.replay import TRACE_STEPS, Replay
from vpilot.link import Keys, Link
from vpilot.rollout.drivers import driver_sensors
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.policy import PolicyRunner
from vpilot.studio.results.folder import ResultFolder
from vpilot.workers.journal import Row

CHECKPOINT_STEPS = 40
_STRAY = 0.25  # m from the stored trace, which is rounded to 0.1 m
_SERIES = ("x", "y", "speed", "progress", "expert_speed", "expert_steering", "expert_pedal")


class Playback(Observer):
    """Nothing is drawn as it goes. Several may share a link, on one thread: each restores its own state first.

    Step N is the instant after N actions, and `actions[N]` is what the driver did about it.

    Attributes:
        steps: How many the stored run has. `reached` is how many have been driven again so far.
        difference: The second from which this is no longer the stored run, if there is one.
    """

    labels = ("expert",)

    def __init__(self, folder: ResultFolder, run: int, link: Link) -> None:
        self.replay: Replay = folder.replay(run)
        self.sensors = driver_sensors(self.replay.as_driver(), folder.job.effects)
        self.steps = len(self.replay.actions)
        self.difference: float | None = None
        self._job, self._result = folder.job, folder.results[run]
        self._episode = episode = folder.job.episode(self._result, link, folder.copies)
        self.rate, self.vehicle = episode.rate, episode.link.vehicle(episode.scenario)
        self._series: dict[str, list[float | None]] = {name: [] for name in _SERIES}
        self._controls: list[Controls] = []
        self._checkpoints: list[tuple[int, object]] = []
        self._distance = 0.0
        blind = self.replay.model_copy(update={"sensors": None, "plans": ()}).as_driver()
        runner = PolicyRunner(blind, episode.speed, episode.rate)
        # In a cycle with its rollout it would stay in memory until a collection, which stalls the page.
        self._rollout = runner.rollout(episode.link, episode.scenario, [weakref.proxy(self), episode.end])
        self._rollout.start()
        self._landmarks = folder.job.landmarks(episode)
        self._keep_checkpoint()

    @property
    def reached(self) -> int:
        return len(self._controls)

    @property
    def finished(self) -> bool:
        return self._rollout.stopped or self.reached >= self.steps

    def advance(self, step: int) -> None:
        """Drive on to that step, or to the end."""
        if self.finished or step <= self.reached:
            return
        self._episode.link.restore(self._checkpoints[-1][1])
        while not self.finished and self.reached < step:
            self._rollout.step()
            if self.reached % CHECKPOINT_STEPS == 0:
                self._keep_checkpoint()
        self._keep_checkpoint()
        if self.finished:
            self._note_difference(self.reached / self.rate if self.reached < self.steps else None)
            self._note_difference(self._job.first_difference(self._episode, self._result))

    def seek(self, step: int, dataset: Keys) -> Sample:
        """The sample of a step that has been reached, with further keys. After a crash it is the crashed car's."""
        place = max(bisect.bisect_left(self._checkpoints, step, key=lambda checkpoint: checkpoint[0]) - 1, 0)
        (first, saved), link = self._checkpoints[place], self._episode.link
        link.restore(saved)
        sample = self.look(dataset)
        for controls in self._controls[first:step]:
            sample = link.step(controls)
        return sample

    def look(self, dataset: Keys) -> Sample:
        """The instant of the last `seek` again, with other keys."""
        return self._episode.link.configure({}, dataset, respawn=False)

    def summary(self) -> Row:
        """With a value for each step so far. The last step has no action."""
        count, plans = self.reached + 1, self.replay.plans
        actions = [*self.replay.actions[: self.reached], (None, None)]
        series = {
            **self._series,
            "steering": [_rounded(steering) for steering, _ in actions],
            "pedal": [_rounded(pedal) for _, pedal in actions],
            "planned_speed": [plan and plan.speed for plan in (*plans, *[None] * count)[:count]] if plans else None,
        }
        return {**self._landmarks, "rate": self.rate, "series": series, "difference": self.difference}

    def needs(self, link: Link, dataset: Keys) -> Keys:
        """To ask for directions can give the car a destination, so they are asked for as they were."""
        asked = self.sensors.dataset(self.vehicle)
        return {**super().needs(link, dataset), **{key: True for key in ("direction", "navigation") if asked.get(key)}}

    def on_start(self, rollout: Rollout) -> None:
        self._measure(rollout.sample.labels)

    def on_step(self, rollout: Rollout) -> None:
        step, labels = self.reached, rollout.sample.labels
        self._controls.append(rollout.controls)
        self._distance += labels["speed"] * rollout.dt
        self._measure(labels)
        point, is_between = divmod(step, TRACE_STEPS)
        for stored in () if is_between else self.replay.trace[point : point + 1]:
            if math.dist(rollout.previous.labels["ego"]["position"][:2], stored) > _STRAY:
                self._note_difference(max(step - TRACE_STEPS, 0) / self.rate)

    def on_move(self, rollout: Rollout) -> None:
        self._keep_checkpoint()

    def _measure(self, labels: Labels) -> None:
        (x, y, _), expert = labels["ego"]["position"], labels.get("expert")
        speed = forward_speed(labels) if self.replay.reverse else labels["speed"]
        progress = labels["route"]["completion"] if "route" in labels else self._distance
        advice = (expert["speed"], expert["steering"], expert["pedal"]) if expert else (None, None, None)
        for series, value in zip(self._series.values(), (x, y, speed, progress, *advice), strict=True):
            series.append(_rounded(value))

    def _keep_checkpoint(self) -> None:
        if not self._checkpoints or self._checkpoints[-1][0] != self.reached:
            self._checkpoints.append((self.reached, self._episode.link.save()))

    def _note_difference(self, seconds: float | None) -> None:
        if seconds is not None and (self.difference is None or seconds < self.difference):
            self.difference = round(seconds, 2)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)
