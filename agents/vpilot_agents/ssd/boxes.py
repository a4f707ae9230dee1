"""Priors, their matching to objects, the coding of offsets, and non-maximum suppression.

A box is (left, top, right, bottom) in pixels.
"""

from collections.abc import Sequence

import numpy as np

from vpilot_agents.ssd.objects import IGNORED, Objects

_VARIANCES = np.array([0.1, 0.1, 0.2, 0.2], np.float32)
_NEAR_IGNORED = 0.15  # the overlap with an ignored object from which a prior is not background
_LEAST_SCORE = 0.03
_CANDIDATES, _MOST_DETECTIONS = 600, 100
_SUPPRESSION = 0.45


def grid_priors(size: tuple[int, int], cells: tuple[int, int], shapes: Sequence[tuple[float, float]]) -> np.ndarray:
    """A box of each (width, height) around the centre of each cell, row by row."""
    xs, ys = ((np.arange(count) + 0.5) * side / count for side, count in zip(size, cells, strict=True))
    centres, halves = np.stack(np.meshgrid(xs, ys), axis=-1)[:, :, None], np.array(shapes) / 2
    return np.concatenate([centres - halves, centres + halves], axis=-1).reshape(-1, 4).astype(np.float32)


def overlaps(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """(these, those): intersection over union."""
    (left, top, right, bottom), other = these.T[:, :, None], np.ascontiguousarray(those.T)
    shared = np.maximum(np.minimum(right, other[2]) - np.maximum(left, other[0]), 0)
    shared *= np.maximum(np.minimum(bottom, other[3]) - np.maximum(top, other[1]), 0)
    areas = (right - left) * (bottom - top) + (other[2] - other[0]) * (other[3] - other[1])
    return shared / np.maximum(areas - shared, 1e-9)


def encode(boxes: np.ndarray, priors: np.ndarray) -> np.ndarray:
    (centres, sizes), (prior_centres, prior_sizes) = _centres_and_sizes(boxes), _centres_and_sizes(priors)
    return np.hstack([(centres - prior_centres) / prior_sizes, np.log(sizes / prior_sizes)]) / _VARIANCES


def decode(offsets: np.ndarray, priors: np.ndarray) -> np.ndarray:
    (centres, sizes), offsets = _centres_and_sizes(priors), offsets * _VARIANCES
    centres, halves = centres + offsets[:, :2] * sizes, sizes * np.exp(offsets[:, 2:].clip(max=5)) / 2
    return np.hstack([centres - halves, centres + halves])


def match(objects: Objects, priors: np.ndarray, threshold: float, at_least: int) -> np.ndarray:
    """(priors, 5): each prior's offsets and class.

    A prior takes the object that it overlaps most, if by `threshold`. Each object also takes its `at_least` best.
    """
    target = np.zeros((len(priors), 5), np.float32)
    if not len(objects.boxes):
        return target
    shares, ignored = overlaps(objects.boxes, priors), objects.classes == IGNORED
    target[(shares[ignored] > _NEAR_IGNORED).any(axis=0), 4] = IGNORED
    boxes, classes, shares = objects.boxes[~ignored], objects.classes[~ignored], shares[~ignored]
    if not len(boxes):
        return target
    for row in shares:
        touching = np.flatnonzero(row)
        row[touching[np.argsort(-row[touching], kind="stable")[:at_least]]] += 1
    matched = np.flatnonzero(shares.max(axis=0) >= threshold)
    owners = shares[:, matched].argmax(axis=0)
    target[matched, :4], target[matched, 4] = encode(boxes[owners], priors[matched]), classes[owners]
    return target


def detect(outputs: np.ndarray, priors: np.ndarray) -> Objects:
    """From one image's (priors, 4 + classes + 1) offsets and logits, the best first."""
    logits = np.ascontiguousarray(outputs[:, 4:].T)
    odds = np.exp(logits - logits.max(axis=0))
    chances = odds[1:] / odds.sum(axis=0)
    classes, rows = np.nonzero(chances > _LEAST_SCORE)
    best = np.argsort(-chances[classes, rows], kind="stable")[:_CANDIDATES]
    classes, rows = classes[best], rows[best]
    return suppress(Objects(decode(outputs[rows, :4], priors[rows]), classes + 1, chances[classes, rows]))


def suppress(candidates: Objects) -> Objects:
    """Of candidates in order of score, each that no better one of its class overlaps.

    Its box becomes the weighted mean of those that it suppresses (Gidaris and Komodakis, 2015).
    """
    boxes, classes, scores = candidates
    alive, voted = np.ones(len(boxes), bool), []
    kept: list[int] = []
    while alive.any() and len(kept) < _MOST_DETECTIONS:
        best = int(alive.argmax())
        shares = overlaps(boxes[best : best + 1], boxes)[0]
        shares[best] = 1
        same = alive & (classes == classes[best]) & (shares > _SUPPRESSION)
        weights = (scores[same] * shares[same]) ** 2
        kept.append(best)
        voted.append(weights @ boxes[same] / weights.sum())
        alive &= ~same
    return Objects(np.reshape(voted, (-1, 4)), classes[kept], scores[kept])


def _centres_and_sizes(boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (boxes[:, :2] + boxes[:, 2:]) / 2, boxes[:, 2:] - boxes[:, :2]
