"""Augmentation: random zoom and crop, horizontal flip and colour jitter."""

import cv2
import numpy as np

from vpilot_agents.ssd.objects import IGNORED, Objects
from vpilot_agents.vision.photometric import colour_jitter, normalise_exposure

_ZOOM = (0.65, 1.4)
_ON_OBJECT_PROBABILITY = 0.85  # the share of windows that are placed on an object
_BLUR_PROBABILITY = 0.08  # the share that look like an enlarged small frame
_MIN_HEIGHT, _MIN_WIDTH = 14.0, 3.0  # pixels of the window; what is smaller is ignored
_MIN_COVERAGE = 0.15


def augment(
    image: np.ndarray, objects: Objects, scale: np.ndarray, size: tuple[int, int], random: np.random.Generator
) -> tuple[np.ndarray, Objects]:
    """A window of that size and the objects in it. `scale` is its pixels for each of the image's, in x and y."""
    scale = scale * np.exp(random.triangular(np.log(_ZOOM[0]), 0, np.log(_ZOOM[1])) + random.uniform(-0.07, 0.07, 2))
    extent, span = np.array(image.shape[1::-1]), np.array(size) / scale
    margin = extent - span
    corner = _focus_point(objects, extent, random) - span * random.uniform(0.15, 0.85, 2)
    corner = np.clip(corner, *np.sort([0 * margin, margin], 0))

    # The part of the image that the window covers, and where in the window it goes.
    first, last = np.maximum(corner, 0).astype(int), np.ceil(np.minimum(corner + span, extent)).astype(int)
    part = np.clip(np.round((last - first) * scale), 1, size).astype(int)
    place = np.clip(np.round((first - corner) * scale), 0, size - part).astype(int)
    pixels = image[first[1] : last[1], first[0] : last[0]]
    if random.random() < _BLUR_PROBABILITY:
        pixels = cv2.resize(pixels, np.maximum(part // 2, 1).tolist(), interpolation=cv2.INTER_AREA)
    interpolation = cv2.INTER_AREA if pixels.shape[0] > 1.6 * part[1] else cv2.INTER_LINEAR
    pixels = cv2.resize(pixels, part.tolist(), interpolation=interpolation)
    pixels = colour_jitter(normalise_exposure(pixels, like=image), random)
    window = np.full((size[1], size[0], 3), 115, np.uint8)
    window[place[1] : place[1] + part[1], place[0] : place[0] + part[0]] = pixels

    unclipped = (objects.boxes - np.tile(first, 2)) * np.tile(part / (last - first), 2) + np.tile(place, 2)
    boxes = unclipped.clip(0, size * 2).astype(np.float32)
    sizes = boxes[:, 2:] - boxes[:, :2]
    ignored = (sizes < (_MIN_WIDTH, _MIN_HEIGHT)).any(axis=1)
    ignored |= sizes.prod(axis=1) < _MIN_COVERAGE * (unclipped[:, 2:] - unclipped[:, :2]).prod(axis=1)
    if random.random() < 0.5:
        cv2.flip(window, 1, dst=window)
        boxes[:, [0, 2]] = size[0] - boxes[:, [2, 0]]
    inside = (sizes > (0, _MIN_HEIGHT / 2)).all(axis=1)
    return window, Objects(boxes[inside], np.where(ignored, IGNORED, objects.classes)[inside], objects.scores[inside])


def _focus_point(objects: Objects, extent: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A point that the window should hold. Each class that is present is as likely, so rare ones are seen more."""
    large = (objects.boxes[:, 3] - objects.boxes[:, 1] >= extent[1] / 27) & (objects.classes != IGNORED)
    if not large.any() or random.random() > _ON_OBJECT_PROBABILITY:
        return random.uniform(0, extent)
    candidates = large & (objects.classes == random.choice(np.unique(objects.classes[large])))
    return objects.boxes[random.choice(np.flatnonzero(candidates))].reshape(2, 2).mean(axis=0)
