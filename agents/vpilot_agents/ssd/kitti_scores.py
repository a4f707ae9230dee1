"""The 2D average precision of KITTI's object benchmark (Geiger, Lenz and Urtasun 2012), at 40 recall levels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deepgtav.labels import Labels
from vpilot.models.agents import Scores
from vpilot_agents.ssd.boxes import pairwise_iou
from vpilot_agents.ssd.objects import CLASSES, Objects, unlabelled_regions

_RECALL_LEVELS = 40


class _Level(NamedTuple):
    height: float  # pixels, which an object must exceed and a detection reach
    occluded: int
    truncated: float


class _Class(NamedTuple):
    ours: str
    neighbour: str  # a type that it is no error to detect, nor to miss
    overlap: float  # the IoU to exceed


_LEVELS = {"easy": _Level(40, 0, 0.15), "moderate": _Level(25, 1, 0.3), "hard": _Level(25, 2, 0.5)}
_CLASSES = {"car": _Class("vehicle", "van", 0.7), "pedestrian": _Class("pedestrian", "person_sitting", 0.5)}


class _Frame(NamedTuple):
    ious: np.ndarray  # (objects, detections), and 0 where that is no match
    counted: np.ndarray  # (objects,)
    scores: np.ndarray  # (detections,), as are the next two
    tall: np.ndarray
    dont_care: np.ndarray


def kitti_average_precision(labels: Sequence[Labels], detections: Sequence[Objects]) -> Scores:
    """From 0 to 1, by class and level, of imported frames. None where no object counts."""
    pairs = list(zip(labels, detections, strict=True))
    return {
        name: {
            title: _average_precision([_frame(*pair, name, level) for pair in pairs])
            for title, level in _LEVELS.items()
        }
        for name in _CLASSES
    }


def _frame(labels: Labels, detections: Objects, name: str, level: _Level) -> _Frame:
    kind, boxes, counted = _CLASSES[name], [], []
    for label in sorted([*labels["vehicles"], *labels["peds"]], key=lambda label: label["id"]):
        own, box = label["kitti"], label["box2d"]
        if box and own["type"].lower() in (name, kind.neighbour):
            clear = own["occluded"] <= level.occluded and (label["truncated"] or 0) <= level.truncated
            boxes.append(box)
            counted.append(own["type"].lower() == name and clear and box[3] - box[1] > level.height)
    ours = detections.classes == CLASSES.index(kind.ours) + 1
    found = detections.boxes[ours]
    ious = pairwise_iou(np.reshape(boxes, (-1, 4)), found)
    regions = np.reshape(unlabelled_regions(labels), (-1, 1, 4))
    shared = (np.minimum(found[:, 2:], regions[..., 2:]) - np.maximum(found[:, :2], regions[..., :2])).clip(0)
    dont_care = (shared.prod(axis=-1) > kind.overlap * (found[:, 2:] - found[:, :2]).prod(axis=-1)).any(axis=0)
    tall = found[:, 3] - found[:, 1] >= level.height
    return _Frame(ious * (ious > kind.overlap), np.array(counted, bool), detections.scores[ours], tall, dont_care)


def _average_precision(frames: Sequence[_Frame]) -> float | None:
    total = sum(int(frame.counted.sum()) for frame in frames)
    if not total:
        return None
    scores = [frame.scores[_match(frame, (frame.ious > 0) * frame.scores)[0]] for frame in frames]
    precisions = np.zeros(_RECALL_LEVELS + 1)
    for level, threshold in enumerate(_thresholds(np.concatenate(scores), total)):
        right, wrong = np.sum([_count(frame, threshold) for frame in frames], axis=0)
        precisions[level] = right / max(right + wrong, 1)
    return float(np.maximum.accumulate(precisions[::-1])[:-1].mean())


def _thresholds(scores: np.ndarray, total: int) -> list[float]:
    """For each recall level from 0, the score of a further true detection: the one whose recall is nearest."""
    thresholds: list[float] = []
    for rank, score in enumerate(np.sort(scores)[::-1].tolist(), start=1):
        if rank == len(scores) or (rank + 0.5) / total >= len(thresholds) / _RECALL_LEVELS:
            thresholds.append(score)
    return thresholds


def _count(frame: _Frame, threshold: float) -> tuple[int, int]:
    """True and false positives. An object takes the detection that overlaps it most, and a low one only if it must."""
    confident = frame.scores >= threshold
    right, taken = _match(frame, (frame.ious + frame.tall) * (frame.ious > 0) * confident)
    return int(right.sum()), int((confident & frame.tall & ~taken & ~frame.dont_care).sum())


def _match(frame: _Frame, preferences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each object in turn takes the free detection that it prefers. Masks of the true positives, and of all taken."""
    right, taken = np.zeros((2, len(frame.scores)), bool)
    for row, counted in zip(preferences, frame.counted, strict=True):
        if (free := row * ~taken).any():
            best = free.argmax()
            taken[best], right[best] = True, counted and frame.tall[best]
    return right, taken
