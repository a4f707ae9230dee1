"""Recorded samples as the network's inputs and targets, and how often each is drawn."""

import cv2
import numpy as np

from deepgtav.buffers import Semantic
from deepgtav.labels import AFFORDANCE_RANGE, Direction, Labels
from deepgtav.sample import Sample, with_labels
from vpilot.datasets import Dataset, open_dataset
from vpilot.datasets.lazy_sequence import LazySequence
from vpilot.rollout.drivers import AUTOPILOT
from vpilot.sensors.navigation import SCALE, navigation_observation
from vpilot_agents.urban import network
from vpilot_agents.urban.network import BLOCK, CLASSES_SHARE, LINES, UNKNOWN
from vpilot_agents.urban.state import HaltMemory, encode_state, mirrored_navigation
from vpilot_agents.urban.view import FRONT_ROWS, HEIGHT, SIDE_SIZE, SIDES, WIDTH, compose, network_view
from vpilot_agents.vision.photometric import colour_jitter

_STANDING = 0.4  # m/s. Samples may be a second apart, and would miss a short halt under a lower bound.
_LINE_RANGE = 45.0  # m; a light further off is a pixel or two
_DISTANCE_NOISE = 1.0  # m
_WITHOUT_SIDE = 0.15  # the share of examples that do not know the driving side, as at the start of a drive
_FRONT_ONLY = 0.03  # the share of examples, so that it can do with a single picture
# In the order of the network's classes. A block has the last that any of its pixels has, so small things are kept.
_CLASSES = (
    (),
    (Semantic.ROAD, Semantic.RAIL_TRACK),
    (Semantic.SIDEWALK, Semantic.TERRAIN),
    (Semantic.POLE, Semantic.GUARD_RAIL, Semantic.PROP, Semantic.STREET_FURNITURE, Semantic.ROAD_WORKS),
    (Semantic.LANE_MARKING, Semantic.STOP_LINE, Semantic.CROSSWALK),
    (Semantic.CAR, Semantic.TRUCK, Semantic.BUS, Semantic.TRAIN, Semantic.TRAILER),
    (Semantic.TRAFFIC_SIGN,),
    (Semantic.TRAFFIC_LIGHT,),
    (Semantic.PERSON, Semantic.RIDER, Semantic.MOTORCYCLE, Semantic.BICYCLE, Semantic.ANIMAL),
)
_CLASS_OF = np.array([sum(n * (value in group) for n, group in enumerate(_CLASSES)) for value in range(256)], np.uint8)


class HaltedSamples(LazySequence[Sample]):
    """A dataset's samples, with the further label `halted`."""

    def __init__(self, dataset: Dataset) -> None:
        super().__init__(self._labelled, range(len(dataset)))
        self.dataset = dataset
        with open_dataset(dataset.path) as whole:  # The halt itself may not be among the chosen samples.
            self._halted = _halts(whole)[dataset.numbers]

    def _labelled(self, index: int) -> Sample:
        return with_labels(self.dataset[index], {"halted": bool(self._halted[index])})


def _halts(dataset: Dataset) -> np.ndarray:
    halted = np.zeros(len(dataset), bool)
    if {"speed", "gameTime"} <= set(dataset.columns):
        speeds, gaps = dataset.column("speed"), np.diff(dataset.column("gameTime"), prepend=0).clip(0)
        for run in np.split(np.arange(len(dataset)), np.flatnonzero(np.diff(dataset.episodes)) + 1):
            halted[run] = list(map(HaltMemory(_STANDING, 0.0), speeds[run].tolist(), gaps[run].tolist()))
    return halted


def sampling_weights(dataset: Dataset) -> np.ndarray:
    """Most of a drive is cruising or waiting. What decides a run is rare: moving off, braking, and mistakes."""

    def column(name: str) -> np.ndarray:
        return dataset.column(name) if name in dataset.columns else np.full(len(dataset), np.nan)

    speed, target, pedal, steering = map(column, ("speed", "expert.speed", "expert.pedal", "expert.steering"))
    # Where neither a red light nor a queue explains a low speed, it comes from giving way.
    gap = column("affordances.car_M")
    is_plain = (column("stopLine.state") == "red") | (gap < 8)
    weights = np.where(np.minimum(speed, target) < 3.5, np.where(is_plain, 0.8, 1.5), 1.0)
    weights[is_plain & (speed < 0.1) & (target < 0.1)] = 0.25
    weights[(speed > 5) & (pedal > -0.05) & (np.abs(steering) < 0.03)] = 0.5
    weights[(speed > 1) & (pedal < np.where(gap < 25, -0.15, -0.33))] = 2.5
    weights[(speed < 0.3) & (target > 1)] = 1.8
    passes = (gap < 15) & (np.abs(steering) > 0.15) & (target > 0.1) & (column("navigation.distance") > 15)
    weights[passes] = 3.0
    weights[(np.abs(column("lane.offset")) > 0.8) & (target > 0.1)] *= 1.5
    if dataset.manifest.settings.get("model") and "driver" in dataset.columns:
        relieved = dataset.column("driver") == AUTOPILOT.name
        # The samples just before the expert takes over are those that the student got wrong.
        weights[~relieved & (np.roll(relieved, -1) | np.roll(relieved, -2))] *= 3
    return weights


def side_pictures(sample: Sample, used: bool = True, buffer: str = "rgb") -> list[np.ndarray | None]:
    """Another rig may have cameras of these names, which look elsewhere. They are told by their shape."""
    found = (sample.buffer(buffer, camera) if used else None for camera in SIDES)
    return [side if side is not None and side.shape[1::-1] == SIDE_SIZE else None for side in found]


def driving_side(labels: Labels) -> float:
    """As in `SideMemory`."""
    return {"left": -1.0, "right": 1.0}.get(labels.get("drivingSide", ""), 0.0)


def training_example(
    sample: Sample, random: np.random.Generator, has_sides: bool
) -> tuple[list[np.ndarray], dict[str, np.ndarray]]:
    labels, sides = sample.labels, side_pictures(sample, has_sides and random.random() > _FRONT_ONLY)
    view, has_sides = colour_jitter(network_view(sample.rgb, sides), random, 0.7), sides[0] is not None
    blocks, navigation = _blocks(sample, has_sides, random), navigation_observation(labels["navigation"])
    path, side = np.array(labels["expert"]["path"]), driving_side(labels)
    # The satnav's exact distance would tell where the expert stood, and the network would go by that and not by sight.
    navigation[len(Direction)] = np.clip(navigation[len(Direction)] + random.normal(0, _DISTANCE_NOISE / SCALE), 0, 1)
    if not has_sides:
        view[FRONT_ROWS:] = 0
    if random.random() < 0.5:
        view, blocks, path = cv2.flip(view, 1), blocks[:, ::-1], path * (-1, 1)
        navigation, side = mirrored_navigation(navigation), -side
    remembered = side * random.uniform(0.3, 1.3) * (random.random() > _WITHOUT_SIDE)
    targets = {
        "classes": network.classes_target(blocks),
        "cues": _cues(labels),
        "path": network.path_target(path),
        "side": np.array([side], np.float32),
        "speed": network.speed_target(labels["expert"]["speed"]),
    }
    state = encode_state(navigation, labels["speed"], bool(labels.get("halted")), min(max(remembered, -1), 1))
    return [view, state], targets


def _blocks(sample: Sample, has_sides: bool, random: np.random.Generator) -> np.ndarray:
    if random.random() > CLASSES_SHARE or (front := sample.buffer("semantic")) is None:
        return np.full((HEIGHT // BLOCK, WIDTH // BLOCK), UNKNOWN)
    classes = cv2.LUT(compose(front, side_pictures(sample, has_sides, "semantic")), _CLASS_OF)
    blocks = cv2.dilate(classes, np.ones((BLOCK, BLOCK), np.uint8), anchor=(0, 0))[::BLOCK, ::BLOCK].astype(np.float32)
    if not has_sides:
        blocks[FRONT_ROWS // BLOCK :] = UNKNOWN
    return blocks


def _cues(labels: Labels) -> np.ndarray:
    """The next stop line's class and distance, and the gap to the vehicle ahead."""
    cues = np.full(3, UNKNOWN, np.float32)
    if "stopLine" in labels:
        line = labels["stopLine"]
        if line is None or line["distance"] > _LINE_RANGE + 10:
            cues[0] = LINES.index(None)
        elif line["distance"] < _LINE_RANGE:
            cues[:2] = LINES.index(line["state"] or "sign"), network.distance_target(line["distance"])
    if affordances := labels.get("affordances"):
        gap = affordances["car_M"]
        cues[2] = network.distance_target(AFFORDANCE_RANGE if gap is None else gap)
    return cues
