"""The samples of one recorded drive, and their thinning by distance."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

from deepgtav.labels import Floats, Labels
from deepgtav.sample import Sample
from vpilot.link import Keys, Link
from vpilot.recording.settings import MAX_GAP
from vpilot.rollout.loop import Controller, Observer, Rollout, hands_off
from vpilot.rollout.scenarios.link import ScenarioEnd


class _DriveEnd(ScenarioEnd):
    def on_step(self, rollout: Rollout) -> None:
        super().on_step(rollout)
        if any(rollout.sample.labels.get(key) for key in ("collision", "mapEdge", "stalled")):
            rollout.stop()
        if "route" in (labels := rollout.sample.labels) and labels["route"]["end"]:
            rollout.stop()

    on_start = on_step


def recorded_drive(
    link: Link, scenario: Keys, dataset: Keys, requires: Iterable[str] = (), controller: Controller = hands_off
) -> Iterator[Sample]:
    """It ends at a collision, a stall, the map's edge, a scenario's or route's end, or an interruption.

    It ends too if the controller gives no controls. One that is an `Observer` also watches.
    """
    observers = [_DriveEnd(), *([controller] if isinstance(controller, Observer) else [])]
    rollout = Rollout(link, scenario, dataset, lambda: controller, observers)
    rollout.on_interruption, first = "stop", rollout.start()
    link.require(*requires)
    return itertools.chain([first], rollout.rest())


def spaced(samples: Iterable[Sample], spacing: Callable[[Labels], float], max_gap: float = MAX_GAP) -> Iterator[Sample]:
    """Those that are that many metres, or `max_gap` seconds, from the one kept before.

    The simulator never draws the others.
    """
    place: Floats = (0.0, 0.0)
    time = -math.inf
    for sample in samples:
        here, now = sample.labels["ego"]["position"][:2], sample.labels["gameTime"]
        if math.dist(place, here) >= spacing(sample.labels) or now - time >= max_gap - 1e-6:
            place, time = here, now
            yield sample
