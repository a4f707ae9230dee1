"""Paired approaches to a stop sign (Filipowicz, Liu and Kornhauser): the same drive with the sign, then without it.

A map's own signs cannot be hidden, so the road is driven once first, and a sign is placed beside it as an actor. It
stands as far past its stop line as that world's own signs do, which in the game are taken to be level with theirs.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deepgtav.labels import STOP_LINE_RANGE, Labels
from deepgtav.limits import MAX_ACTOR_ID
from deepgtav.sample import Sample, with_labels
from vpilot.link import Keys, Link
from vpilot.recording.drives import recorded_drive, spaced
from vpilot.rollout.drivers import vehicle_model
from vpilot_sim.maps.spec import PAST_THE_LINE

SIGN_ID = MAX_ACTOR_ID

_APPROACH = (40.0, 85.0)  # m
_LAST_DISTANCE = 1.0  # m; nearer than this, a sign at the line has left the picture
_FROM_KERB = (0.1, 0.6)  # m; street trees stand further back, and would hide it
_MOST_TURN = 25.0  # degrees, over an approach
_MAX_SEARCH = 90.0  # s
_SIGN_NEAR = 45.0  # m
_SPARSE = 4  # times the spacing, away from signs


@dataclass(frozen=True)
class SignPlace:
    line: np.ndarray  # x, y of the car's path where it crosses the stop line
    heading: float  # of the road there
    aside: float  # m from that point to the sign, on the right
    beyond: float  # and ahead
    begins: float  # the game time at which the approach does

    def actor(self, visible: bool) -> Keys:
        position = self.line + self.beyond * _forward(self.heading) + self.aside * _forward(self.heading - 90)
        pose = {"position": position.tolist(), "heading": (self.heading + 180) % 360}
        return {"id": SIGN_ID, "model": "stop_sign", **pose, "visible": visible}


def spacing_by_signs(spacing: float, labels: Labels) -> float:
    """For the unpaired episodes of a recording of signs, most of whose road has none."""
    line = labels["stopLine"]
    return spacing if line and line["kind"] == "sign" and line["distance"] < _SIGN_NEAR else _SPARSE * spacing


def find_place(link: Link, scenario: Keys, rate: int) -> SignPlace | None:
    """The end of the first fairly straight stretch that crosses no stop line, if the drive has one."""
    random = np.random.default_rng(scenario["seed"])
    length, from_kerb = random.uniform(*_APPROACH), random.uniform(*_FROM_KERB)
    start: Labels | None = None
    dataset = {"rate": rate, "frame": False, "lane": True, "stopLine": True}
    drive = recorded_drive(link, scenario, dataset, ("actors", "lane", "stopLine"))
    for sample in itertools.islice(drive, round(_MAX_SEARCH * rate)):
        labels = sample.labels
        ego, lane, line = labels["ego"], labels["lane"], labels["stopLine"]
        start = start or labels
        turned = abs((ego["rotation"][2] - start["ego"]["rotation"][2] + 180) % 360 - 180)
        if lane is None or turned > _MOST_TURN or (line and line["distance"] < 5):
            start = None
        elif math.dist(start["ego"]["position"], ego["position"]) >= length:
            kerb = (lane["count"] - lane["index"] - 0.5) * lane["width"] - lane["offset"]
            heading = ego["rotation"][2] - lane["angle"]
            beyond = PAST_THE_LINE if labels["world"] == "simulator" else 0.0
            return SignPlace(np.array(ego["position"][:2]), heading, kerb + from_kerb, beyond, start["gameTime"])
    return None


def approach_twice(
    link: Link, place: SignPlace, scenario: Keys, dataset: Keys, spacing: float, most: int
) -> Iterator[Sample]:
    """Up to `most` samples in all. The label `signVisible` tells the two approaches apart."""
    model = vehicle_model(scenario["vehicle"])
    for visible in (True, False):
        drive = recorded_drive(link, {**scenario, "actors": [place.actor(visible)]}, dataset)
        samples = _approach(drive, place, model.length / 2, visible)
        yield from itertools.islice(spaced(samples, lambda labels: spacing), max(most // 2, 1))


def _approach(samples: Iterator[Sample], place: SignPlace, bumper: float, visible: bool) -> Iterator[Sample]:
    for sample in samples:
        labels = sample.labels
        if labels["gameTime"] < place.begins:
            continue
        to_line = place.line - labels["ego"]["position"][:2]
        distance = math.hypot(*to_line) - bumper
        # The game does not repeat a drive exactly, and may have taken another turning.
        heads_there = to_line @ _forward(labels["ego"]["rotation"][2]) > 0.75 * math.hypot(*to_line)
        if distance < _LAST_DISTANCE or not heads_there:
            return
        line = labels["stopLine"]
        if visible and distance <= (line["distance"] if line else STOP_LINE_RANGE):
            line = {"distance": round(distance, 3), "kind": "sign", "state": None}
        yield with_labels(sample, {"stopLine": line, "signVisible": visible})


def _forward(heading: float) -> np.ndarray:
    return np.array([-math.sin(math.radians(heading)), math.cos(math.radians(heading))])
