"""The samples of one drive, whoever is at the wheel, and their thinning by distance."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator

from deepgtav.labels import Labels
from deepgtav.sample import Sample
from vpilot.link import Link
from vpilot.link.interruptions import InterruptionError

Commands = tuple[float, float, float]  # throttle, brake, steering

_LONGEST_GAP = 30.0  # s; a car that never moves again must not hold up the recording for ever

_log = logging.getLogger(__name__)


def drive_on(
    link: Link, first: Sample, commands: Callable[[Labels], Commands | None] = lambda labels: (0.0, 0.0, 0.0)
) -> Iterator[Sample]:
    """`first` and what follows it.

    It ends at a collision, a stall, the map's edge, a scenario's end, an interruption by the game, or no commands.
    """
    sample = first
    while True:
        yield sample
        labels = sample.labels
        if labels.get("collision") or labels.get("mapEdge") or labels.get("stalled"):
            return
        if labels.get("scenario", {}).get("outcome"):
            return
        if (chosen := commands(labels)) is None:
            return
        try:
            sample = link.step(*chosen)
        except InterruptionError as interruption:
            _log.warning("%s, so the episode ends there", interruption)
            return


def spaced(samples: Iterable[Sample], spacing: Callable[[Labels], float]) -> Iterator[Sample]:
    """Those that are that many metres from the one kept before. The simulator never draws the others."""
    place, time = (0.0, 0.0), -math.inf
    for sample in samples:
        here, now = sample.labels["ego"]["position"][:2], sample.labels["gameTime"]
        if math.dist(place, here) >= spacing(sample.labels) or now - time >= _LONGEST_GAP:
            place, time = here, now
            yield sample
