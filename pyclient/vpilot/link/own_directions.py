"""Directions in a world that has only `direction` to a given point: the game, under either plugin."""

import logging

from deepgtav.labels import Direction, estimated_navigation
from deepgtav.sample import Sample, with_labels
from vpilot.link.exchange import Message

_log = logging.getLogger(__name__)


class OwnDirections:
    """Turns `navigation`, and `direction` as true, into directions to the destination, and labels samples so."""

    def __init__(self) -> None:
        self._destination: list[float] | None = None
        self._wanted: set[str] = set()
        self._warned = False

    def request(self, body: Message, is_start: bool) -> Message:
        if is_start:
            self._destination, self._wanted = None, set()
        dataset, before = dict(body["dataset"]), bool(self._wanted)
        self._destination = body["scenario"].get("destination", self._destination) or None
        for key in dataset.keys() & {"direction", "navigation"}:
            self._wanted = self._wanted | {key} if dataset[key] is True else self._wanted - {key}
        dataset.pop("navigation", None)
        if (self._wanted or before) and not isinstance(dataset.get("direction"), list):
            dataset["direction"] = [*self._destination, 0.0] if self._destination and self._wanted else False
        return body | {"dataset": dataset}

    def labelled(self, sample: Sample) -> Sample:
        if not self._wanted:
            return sample
        if "direction" not in sample.labels and not self._warned:
            self._warned = True
            _log.warning("the game gives directions only to a destination, so they will say to follow the road")
        code, metres = direction = sample.labels.get("direction") or [Direction.FOLLOW.value, 0.0]
        labels = {"direction": direction, "navigation": estimated_navigation(int(code), metres)}
        return with_labels(sample, {key: labels[key] for key in sorted(self._wanted)})
