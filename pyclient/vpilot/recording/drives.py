"""The samples of one recorded drive, and their thinning by distance."""

import math
from collections.abc import Callable, Iterable, Iterator

from deepgtav.labels import Floats, Labels
from deepgtav.sample import Sample
from vpilot.link import Keys, Link
from vpilot.rollout.loop import Controller, Observer, Rollout, hands_off
from vpilot.rollout.scenarios.link import ScenarioEnd

_LONGEST_GAP = 30.0  # s; a car that never moves again must not hold up the recording for ever


class _DriveEnd(Observer):
    """Stops at a collision, a stall or the map's edge. At the start it checks that the world supports `keys`."""

    def __init__(self, keys: Iterable[str]) -> None:
        self._keys = keys

    def on_start(self, rollout: Rollout) -> None:
        rollout.link.require(*self._keys)
        self.on_step(rollout)

    def on_step(self, rollout: Rollout) -> None:
        labels = rollout.sample.labels
        if labels.get("collision") or labels.get("mapEdge") or labels.get("stalled"):
            rollout.stop()


def recorded_drive(
    link: Link,
    scenario: Keys,
    dataset: Keys,
    requires: Iterable[str] = (),
    new_controller: Callable[[], Controller] = hands_off,
) -> Iterator[Sample]:
    """It also ends with its scenario, at an interruption by the game, and where the controller gives up."""
    return iter(
        Rollout(link, scenario, dataset, new_controller, [_DriveEnd(requires), ScenarioEnd()], on_interruption="stop")
    )


def spaced(samples: Iterable[Sample], spacing: Callable[[Labels], float]) -> Iterator[Sample]:
    """Those that are that many metres from the one kept before. The simulator never draws the others."""
    place: Floats = (0.0, 0.0)
    time = -math.inf
    for sample in samples:
        here, now = sample.labels["ego"]["position"][:2], sample.labels["gameTime"]
        if math.dist(place, here) >= spacing(sample.labels) or now - time >= _LONGEST_GAP:
            place, time = here, now
            yield sample
