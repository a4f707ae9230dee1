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
from vpilot_sim.maps.names import parse_name
from vpilot_sim.maps.spec import PAST_THE_LINE

SIGN_ID = MAX_ACTOR_ID

_APPROACH = (40.0, 85.0)  # m
_LAST_DISTANCE = 1.0  # m; nearer than this, a sign at the line has left the picture
_FROM_KERB = (0.1, 0.6)  # m
_MOST_TURN = 25.0  # degrees, over an approach
_MAX_SEARCH = 90.0  # s
_MAX_DELAY = 10.0  # s by which an approach may outlast the drive that found its place
_MAX_PLACES = 4  # that are tried
_CLEAR_FROM, _CLEAR_SHARE = 30.0, 0.75  # m from the line, and how much of the sign shows on average from there on
_TRIAL_FRAME, _TRIAL_SPACING = (320, 160), 4.0  # pixels and m, of the drive that measures that
_SIGN_NEAR = 45.0  # m
_SPARSE = 4  # times the spacing, away from signs


@dataclass(frozen=True)
class SignPlace:
    line: np.ndarray  # x, y of the car's path where it crosses the stop line
    heading: float  # of the road there
    aside: float  # m from that point to the sign, to the right
    beyond: float  # and ahead
    begins: float  # the game time at which the approach does
    ends: float

    def actor(self, visible: bool) -> Keys:
        position = self.line + self.beyond * _forward(self.heading) + self.aside * _forward(self.heading - 90)
        pose = {"position": position.tolist(), "heading": (self.heading + 180) % 360}
        return {"id": SIGN_ID, "model": "stop_sign", **pose, "visible": visible}


def spacing_by_signs(spacing: float, labels: Labels) -> float:
    """For the unpaired episodes of a recording of signs, most of whose road has none."""
    line = labels["stopLine"]
    return spacing if line and line["kind"] == "sign" and line["distance"] < _SIGN_NEAR else _SPARSE * spacing


def find_place(link: Link, scenario: Keys, rate: int) -> SignPlace | None:
    """The first place along the drive where a sign can be seen, as it cannot in a tree's crown or behind a lorry."""
    places = list(itertools.islice(_places(link, scenario, rate), _MAX_PLACES))
    return next((place for place in places if _in_clear_view(link, place, scenario, rate)), None)


def _places(link: Link, scenario: Keys, rate: int) -> Iterator[SignPlace]:
    """The ends of fairly straight stretches that cross no stop line."""
    name = parse_name(scenario.get("map") or "")
    side = -1 if name and name.left_hand else 1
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
            lanes_to_kerb = lane["count"] - lane["index"] - 0.5 if side > 0 else lane["index"] + 0.5
            aside = side * (lanes_to_kerb * lane["width"] + from_kerb) - lane["offset"]
            heading = ego["rotation"][2] - lane["angle"]
            beyond = PAST_THE_LINE if labels["world"] == "simulator" else 0.0
            times = start["gameTime"], labels["gameTime"]
            yield SignPlace(np.array(ego["position"][:2]), heading, aside, beyond, *times)
            start = None


def _in_clear_view(link: Link, place: SignPlace, scenario: Keys, rate: int) -> bool:
    """Also true if the world cannot tell how much of an object shows."""
    dataset = {"rate": rate, "frame": list(_TRIAL_FRAME), "stopLine": True, "trafficSigns": True}
    drive = recorded_drive(link, _with_sign(scenario, place, True), dataset)
    shares = []
    for sample in spaced(_approach(drive, place, 0.0, True), lambda labels: _TRIAL_SPACING):
        if math.dist(place.line, sample.labels["ego"]["position"][:2]) <= _CLEAR_FROM:
            signs = [sign for sign in sample.labels["trafficSigns"] if sign.get("id") == SIGN_ID]
            shares += [share for sign in signs if (share := sign.get("visible")) is not None]
    return not shares or float(np.mean(shares)) >= _CLEAR_SHARE


def approach_twice(
    link: Link, place: SignPlace, scenario: Keys, dataset: Keys, spacing: float, most: int
) -> Iterator[Sample]:
    """Up to `most` samples in all. The label `signVisible` tells the two approaches apart."""
    model = vehicle_model(scenario["vehicle"])
    for visible in (True, False):
        drive = recorded_drive(link, _with_sign(scenario, place, visible), dataset)
        samples = _approach(drive, place, model.length / 2, visible)
        yield from itertools.islice(spaced(samples, lambda labels: spacing), max(most // 2, 1))


def _with_sign(scenario: Keys, place: SignPlace, visible: bool) -> Keys:
    return {**scenario, "actors": [*scenario.get("actors", ()), place.actor(visible)]}


def _approach(samples: Iterator[Sample], place: SignPlace, bumper: float, visible: bool) -> Iterator[Sample]:
    for sample in samples:
        labels = sample.labels
        if labels["gameTime"] < place.begins:
            continue
        to_line = place.line - labels["ego"]["position"][:2]
        distance = math.hypot(*to_line) - bumper
        # The game does not repeat a drive exactly, and may have taken another turning.
        heads_there = to_line @ _forward(labels["ego"]["rotation"][2]) > 0.75 * math.hypot(*to_line)
        if distance < _LAST_DISTANCE or not heads_there or labels["gameTime"] > place.ends + _MAX_DELAY:
            return
        line = labels["stopLine"]
        if visible and distance <= (line["distance"] if line else STOP_LINE_RANGE):
            line = {"distance": round(distance, 3), "kind": "sign", "state": None}
        yield with_labels(sample, {"stopLine": line, "signVisible": visible})


def _forward(heading: float) -> np.ndarray:
    return np.array([-math.sin(math.radians(heading)), math.cos(math.radians(heading))])
