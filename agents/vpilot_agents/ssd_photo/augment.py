"""Training windows: an object at a random size and tilt, as some other camera might have photographed it."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from deepgtav.buffers import Semantic
from deepgtav.labels import Labels, ObjectLabel
from vpilot_agents.ssd.objects import IGNORED, WITH_RIDERS, objects_in_view, unlabelled_regions
from vpilot_agents.vision.photometric import photograph

GREY = (115, 115, 115)  # beyond the picture
DISTRACTOR = 0  # in place of a class: background that looks like an object, and is worth a closer look
_STOP_SIGN = WITH_RIDERS.index("stop_sign") + 1
_FOCUS_WEIGHTS = np.array([2.2, 4.0, 2.5, 5.0, 0.4, 1.5])  # by class: how often a window is placed on one
_ON_OBJECT_PROBABILITY = 0.8
_MOSAIC_PROBABILITY = 0.65  # of two strips, which spend less of the backbone's time on road and sky
_LOWEST, _TALLEST = 24.0, 0.8  # what the chosen object is scaled to: pixels, and a share of the strip's height
_ZOOM = (0.3, 1.6)
_SIGN_ZOOM = 3.0  # Signs are small in frames from the road, and large in ordinary photographs.
_TILT, _SIGN_TILT = 1.5, 9.0  # degrees, one standard deviation
_MIN_HEIGHT, _MIN_SOURCE_HEIGHT = 15.0, 13.0  # pixels of the window and of the frame; what is lower is ignored
_MIN_FOCUS_HEIGHT = 18.0  # pixels of the frame
_MIN_VISIBLE, _MIN_TRANSMITTANCE = 0.25, 0.1


class AmodalObjects(NamedTuple):
    boxes: np.ndarray  # (n, 4), with the hidden parts
    seen: np.ndarray  # (n, 4), around what can be seen
    classes: np.ndarray  # (n,)
    cut: np.ndarray  # (n, 4): whether the object may go on beyond that side of its box


def amodal_objects(labels: Labels, semantic: np.ndarray | None = None) -> AmodalObjects:
    """Where a label has no `amodal`, as in KITTI's and the game's, its `box2d` stands for it.

    Most road signs have no label. With a `semantic` buffer they are found, to learn what a stop sign is not.
    """
    rows = [(*(label.get("amodal") or box), *box, _class(name, label)) for name, box, label in objects_in_view(labels)]
    rows += [(*box, *box, DISTRACTOR) for box in (() if semantic is None else _sign_boxes(semantic))]
    rows += [(*box, *box, IGNORED) for box in unlabelled_regions(labels)]
    table = np.array(rows, np.float32).reshape(-1, 9)
    return AmodalObjects(table[:, :4], table[:, 4:8], table[:, 8].astype(int), np.zeros((len(table), 4), bool))


def _sign_boxes(semantic: np.ndarray) -> np.ndarray:
    regions = cv2.connectedComponentsWithStats((semantic == Semantic.TRAFFIC_SIGN).astype(np.uint8))[2][1:]
    corners, sizes = regions[:, :2], regions[:, 2:4]
    return np.hstack([corners, corners + sizes])[2 * sizes[:, 0] >= sizes[:, 1]]  # The rest are seen from the side.


def _class(name: str, label: ObjectLabel) -> int:
    """What can hardly be made out is `IGNORED`, and so is the back of a sign."""
    visible, transmittance = label.get("visible"), label.get("transmittance")
    hidden = visible is not None and visible < _MIN_VISIBLE
    faint = transmittance is not None and transmittance < _MIN_TRANSMITTANCE
    if hidden or faint or (name == "stop_sign" and label.get("facing") is False):
        return IGNORED
    return WITH_RIDERS.index("rider" if label.get("type") in ("bicycle", "motorcycle") else name) + 1


def augment(
    image: np.ndarray, objects: AmodalObjects, size: tuple[int, int], random: np.random.Generator
) -> tuple[np.ndarray, AmodalObjects]:
    """A window of that size, and the objects in it."""
    extent, boxes = np.array(image.shape[1::-1]), objects.boxes
    classes = _ignoring(objects.classes, boxes[:, 3] - boxes[:, 1] < _MIN_SOURCE_HEIGHT)
    objects = objects._replace(classes=classes, cut=np.hstack([boxes[:, :2] <= 1, boxes[:, 2:] >= extent - 1]))
    count = 2 if random.random() < _MOSAIC_PROBABILITY else 1
    strip, pictures, parts = (size[0], size[1] // count), [], []
    for top in range(0, size[1], strip[1]):
        transform = _placement(objects, extent, np.array(strip), random)
        pictures.append(photograph(_warp(image, transform, strip), random))
        moved, shift = _moved(objects, transform, strip), (0, top, 0, top)
        parts.append(moved._replace(boxes=moved.boxes + shift, seen=moved.seen + shift))
    return np.vstack(pictures), AmodalObjects(*map(np.concatenate, zip(*parts, strict=True)))


def _placement(objects: AmodalObjects, extent: np.ndarray, size: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """(2, 3): from the image's pixels to the window's."""
    focus, zoom, sign = extent * random.uniform((0, 0.2), (1, 0.7)), _log_uniform(random, 0.5, 2.0), False
    heights = objects.boxes[:, 3] - objects.boxes[:, 1]
    present = np.unique(objects.classes[(objects.classes != IGNORED) & (heights >= _MIN_FOCUS_HEIGHT)])
    if len(present) and random.random() < _ON_OBJECT_PROBABILITY:
        number = random.choice(present, p=_FOCUS_WEIGHTS[present] / _FOCUS_WEIGHTS[present].sum())
        odds = (objects.classes == number) * np.minimum(heights, 60.0, dtype=float) ** 2  # Far ones show little.
        chosen, sign = random.choice(len(odds), p=odds / odds.sum()), number in (_STOP_SIGN, DISTRACTOR)
        focus = objects.seen[chosen].reshape(2, 2).mean(axis=0)
        zooms = np.divide((_LOWEST, _TALLEST * size[1]), heights[chosen])
        zoom = _log_uniform(random, *zooms.clip(_ZOOM[0], _SIGN_ZOOM if sign else _ZOOM[1]))
    stretch = math.exp(random.uniform(-0.25, 0.12) if sign else random.uniform(-0.08, 0.1))
    scale = zoom * np.array([stretch, 1 / stretch])
    span = size / scale
    corner = np.clip(focus - span * random.uniform((0.1, 0.3), (0.9, 0.7)), *np.sort([0 * span, extent - span], 0))
    roll, shear = np.radians(random.normal(0, _SIGN_TILT if sign else _TILT, 2))
    linear = np.array([[1, -math.tan(roll)], [math.tan(roll + shear / 2), 1]]) * scale
    transform = np.column_stack([linear, (focus - corner) * scale - linear @ focus])
    if random.random() < 0.5 and not sign:  # A mirror would spoil its lettering.
        transform[0] = (0, 0, size[0]) - transform[0]
    return transform


def _warp(image: np.ndarray, transform: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    linear, offset = transform[:, :2], transform[:, 2]
    if (zoom := abs(linear[1, 1])) < 0.8:  # A warp alone would alias.
        extent = np.array(image.shape[1::-1])
        smaller = np.ceil(extent * zoom * 1.2).astype(int)
        image, linear = cv2.resize(image, smaller.tolist(), interpolation=cv2.INTER_AREA), linear * extent / smaller
    centred = np.column_stack([linear, offset + linear.sum(axis=1) / 2 - 0.5])  # OpenCV counts from a pixel's centre.
    return cv2.warpAffine(image, centred, size, flags=cv2.INTER_LINEAR, borderValue=GREY)


def _moved(objects: AmodalObjects, transform: np.ndarray, size: tuple[int, int]) -> AmodalObjects:
    whole, seen = _moved_boxes(objects.boxes, transform), _moved_boxes(objects.seen, transform)
    boxes, inside = whole.clip(0, size * 2), seen.clip(0, size * 2)
    cut = (objects.cut[:, [2, 1, 0, 3]] if transform[0, 0] < 0 else objects.cut) | (boxes != whole)
    sides = inside[:, 2:] - inside[:, :2]
    ignored = sides.prod(axis=1) < _MIN_VISIBLE * (seen[:, 2:] - seen[:, :2]).prod(axis=1)
    ignored |= boxes[:, 3] - boxes[:, 1] < _MIN_HEIGHT
    kept = (sides > 0).all(axis=1) & (objects.classes != DISTRACTOR)
    return AmodalObjects(boxes[kept], inside[kept], _ignoring(objects.classes, ignored)[kept], cut[kept])


def _ignoring(classes: np.ndarray, ignored: np.ndarray) -> np.ndarray:
    return np.where(ignored & (classes != DISTRACTOR), IGNORED, classes)


def _moved_boxes(boxes: np.ndarray, transform: np.ndarray) -> np.ndarray:
    """Around the ellipse inside each box: one around its corners would grow too much as it turns."""
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2 @ transform[:, :2].T + transform[:, 2]
    halves = np.sqrt(((boxes[:, 2:] - boxes[:, :2]) / 2) ** 2 @ transform[:, :2].T ** 2)
    return np.hstack([centres - halves, centres + halves])


def _log_uniform(random: np.random.Generator, least: float, most: float) -> float:
    return math.exp(random.uniform(math.log(least), math.log(most)))
