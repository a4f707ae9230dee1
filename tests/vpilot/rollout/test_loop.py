import itertools

import pytest

from deepgtav.controls import COAST, Controls
from deepgtav.sample import Sample
from vpilot.link import Link
from vpilot.link.interruptions import InterruptionError, uninterrupted
from vpilot.rollout.loop import Observer, Rollout


class Counter(Link):
    """A world whose `step` label counts, and which interrupts the given steps."""

    def __init__(self, *interrupted):
        self.log, self.count, self.interrupted = [], 0, interrupted

    def start(self, scenario, dataset):
        self.log.append(("start", dict(dataset)))
        return Sample({"step": 0}, {})

    def configure(self, scenario, dataset, respawn=True, recentre=False):
        self.log.append("respawn" if respawn else "recentre" if recentre else dict(dataset))
        return Sample({"step": -1}, {})

    def step(self, controls):
        self.count += 1
        if self.count in self.interrupted:
            raise InterruptionError(Sample({"step": 0, "interrupted": "death"}, {}))
        self.log.append(controls)
        return Sample({"step": self.count}, {})

    def close(self): ...


def steps(rollout):
    return [sample.labels["step"] for sample in rollout]


def test_it_lasts_for_its_seconds_or_until_the_controller_gives_up():
    rollout = Rollout(Counter(), {}, {"rate": 4})
    rollout.seconds = 1
    assert steps(rollout) == [0, 1, 2, 3, 4]
    link = Counter()
    rollout = Rollout(link, {}, {}, lambda: lambda sample: Controls(1.0) if sample.labels["step"] < 2 else None)
    assert (steps(rollout), link.log[1:]) == ([0, 1, 2], [Controls(1.0)] * 2)


def test_every_observer_sees_a_step_before_the_car_is_moved():
    link, seen = Counter(), []

    class Mover(Observer):
        labels = ("lane",)

        def on_step(self, rollout):
            rollout.recentre() if rollout.steps == 1 else rollout.stop()

    class Watcher(Observer):
        def on_step(self, rollout):
            seen.append(rollout.sample.labels["step"])

        def on_move(self, rollout):
            seen.append("moved")

    Rollout(link, {}, {"speed": True}, observers=[Mover(), Watcher()]).run()
    assert seen == [1, "moved", 2]
    assert link.log == [("start", {"speed": True, "lane": True}), COAST, "recentre", COAST]


def test_a_look_leaves_the_dataset_as_it_was():
    link = Counter()
    rollout = Rollout(link, {}, {"frame": [8, 8]})
    rollout.start()
    rollout.look({"frame": False, "depth": True, "cameras": [{}, {}], "quality": "high"})
    assert link.log[-1] == {"frame": [8, 8], "depth": False, "cameras": [], "quality": "default"}


@pytest.mark.parametrize(("mode", "expected", "controllers"), [("stop", [0, 1], 1), ("continue", [0, 1, 3, 4], 2)])
def test_an_interruption_ends_it_or_gives_the_driver_a_new_start(mode, expected, controllers):
    made = []
    rollout = Rollout(Counter(2), {}, {}, lambda: made.append(1) or (lambda sample: COAST))
    rollout.seconds, rollout.on_interruption = 0.4, mode
    assert (steps(rollout), len(made)) == (expected, controllers)


def test_nested_retries_make_three_attempts_in_all():
    link = Counter(*range(100))
    with pytest.raises(InterruptionError):
        uninterrupted(lambda: uninterrupted(lambda: list(itertools.islice(Rollout(link, {}, {}), 2))))
    assert link.count == 3
