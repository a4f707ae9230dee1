"""The one loop that steps a world under a driver: start, then observe, act and step until something stops it."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

from deepgtav.controls import COAST, Controls
from deepgtav.limits import DEFAULT_RATE
from deepgtav.sample import Sample
from vpilot.link import Keys, Link
from vpilot.link.interruptions import InterruptionError

Controller = Callable[[Sample], Controls | None]  # None ends the rollout

_log = logging.getLogger(__name__)


class Observer:
    """Watches a rollout, and may stop it or move the car. Observers are called in their order."""

    labels: tuple[str, ...] = ()

    def needs(self, link: Link, dataset: Keys) -> Keys:
        """The keys to add to the dataset."""
        return dict.fromkeys(self.labels, True)

    def on_start(self, rollout: "Rollout") -> None: ...

    def on_step(self, rollout: "Rollout") -> None: ...

    def on_move(self, rollout: "Rollout") -> None:
        """The car has been put elsewhere."""


def hands_off(sample: Sample) -> Controls:
    """For the world's autopilot."""
    return COAST


class Rollout:
    """One episode. `run` drives it, iterating yields its samples, and `start` and `step` leave the pace to the caller.

    `new_controller` gives what works the controls, at the start and after an interruption.

    Attributes:
        seconds: Where it ends, unless an observer stops it first.
        on_interruption: Whether the game's interruption is raised, ends it, or is driven on from.
        sample: The latest. `previous` is the one before the last step, and `controls` are those of that step.
        dt: The last step's seconds. A world that does not wait goes by the wall clock.
    """

    seconds: float | None = None
    on_interruption: Literal["raise", "stop", "continue"] = "raise"
    sample: Sample
    previous: Sample

    def __init__(
        self,
        link: Link,
        scenario: Keys,
        dataset: Keys,
        new_controller: Callable[[], Controller] = lambda: hands_off,
        observers: Sequence[Observer] = (),
    ) -> None:
        self.link, self.scenario, self.dataset = link, dict(scenario), dict(dataset)
        for observer in observers:
            self.dataset |= observer.needs(link, self.dataset)
        self.rate: int = self.dataset.get("rate", DEFAULT_RATE)
        self.new_controller = new_controller
        self._observers = observers

    def start(self) -> Sample:
        self.sample = self.link.start(self.scenario, self.dataset)
        self.controller, self.controls = self.new_controller(), COAST
        self.steps, self.dt, self.stopped = 0, 1 / self.rate, False
        self._move: Keys | None = None
        self._lockstep = self.link.supports("lockstep")
        self._began = self._clock = time.monotonic() - self.dt
        for observer in self._observers:
            observer.on_start(self)
        return self.sample

    def step(self) -> bool:
        """Whether it gave a sample."""
        try:
            if (controls := self.controller(self.sample)) is None:
                self.stop()
                return False
            self._count_step()
            self.previous, self.controls, self.sample = self.sample, controls, self.link.step(controls)
            for observer in self._observers:
                observer.on_step(self)
        except InterruptionError as interruption:
            self._interrupted(interruption)
            return False
        if (move := self._move) is not None:
            self._move = None
            self.configure(move, {}, respawn=bool(move), recentre=not move)
        return True

    def __iter__(self) -> Iterator[Sample]:
        yield self.start()
        yield from self.rest()

    def rest(self) -> Iterator[Sample]:
        """The samples from here to the end."""
        while not self.stopped:
            if self.step():
                yield self.sample

    def run(self, started: bool = False) -> None:
        for _ in self.rest() if started else self:
            pass

    def stop(self) -> None:
        self.stopped = True

    def recentre(self) -> None:
        """Put the car in a free lane, once all observers have seen this step."""
        self._move = self._move or {}

    def respawn(self, seed: int) -> None:
        """Likewise, start again elsewhere."""
        self._move = {"seed": seed}

    def configure(self, scenario: Keys, dataset: Keys, respawn: bool = False, recentre: bool = False) -> None:
        """Change the world, or what its samples hold, now."""
        try:
            self.sample = self.link.configure(scenario, dataset, respawn, recentre)
        except InterruptionError as interruption:  # The new episode has the change.
            self._interrupted(interruption)
        else:
            for observer in self._observers if respawn or recentre else ():
                observer.on_move(self)
        self.dataset |= dataset

    def look(self, dataset: Keys) -> Sample:
        """The present instant again, with other keys. The world waits, and the driver notices nothing."""
        usual = {"cameras": [], "quality": "default"} | self.dataset
        try:
            return self.link.configure({}, dataset, respawn=False)
        finally:
            self.link.configure({}, {key: usual.get(key, False) for key in dataset}, respawn=False)

    def _count_step(self) -> None:
        self.steps += 1
        if not self._lockstep:
            before, self._clock = self._clock, time.monotonic()
            self.dt = self._clock - before
        if self.seconds is not None and self._lockstep:
            self.stopped |= self.steps >= round(self.seconds * self.rate)
        elif self.seconds is not None:
            self.stopped |= self._clock - self._began >= self.seconds

    def _interrupted(self, interruption: InterruptionError) -> None:
        if self.on_interruption == "raise":
            raise interruption
        if self.on_interruption == "stop":
            _log.warning("%s, so the episode ends there", interruption)
            self.stop()
            return
        _log.warning("%s, so the car goes on from its start", interruption)
        self.sample, self.controller, self._move = interruption.sample, self.new_controller(), None
        for observer in self._observers:
            observer.on_move(self)
