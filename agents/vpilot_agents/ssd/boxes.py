"""Priors, their matching to objects, the encoding of offsets, and non-maximum suppression.

A box is (left, top, right, bottom) in pixels.
"""

from collections.abc import Sequence

import numpy as np

from vpilot_agents.ssd.objects import IGNORED, Objects

_VARIANCES = np.array([0.1, 0.1, 0.2, 0.2], np.float32)
_IGNORE_IOU = 0.15  # the intersection over union with an ignored object from which a prior is not background
_SCORE_THRESHOLD = 0.03
_PRE_NMS_TOP_K, _MAX_DETECTIONS = 600, 100
_NMS_IOU = 0.45


def grid_priors(size: tuple[int, int], cells: tuple[int, int], shapes: Sequence[tuple[float, float]]) -> np.ndarray:
    """A box of each (width, height) around the centre of each cell, row by row."""
    xs, ys = ((np.arange(count) + 0.5) * side / count for side, count in zip(size, cells, strict=True))
    centres, halves = np.stack(np.meshgrid(xs, ys), axis=-1)[:, :, None], np.array(shapes) / 2
    return np.concatenate([centres - halves, centres + halves], axis=-1).reshape(-1, 4).astype(np.float32)


def pairwise_iou(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """(boxes, others): intersection over union."""
    (left, top, right, bottom), other = boxes.T[:, :, None], np.ascontiguousarray(others.T)
    intersection = np.maximum(np.minimum(right, other[2]) - np.maximum(left, other[0]), 0)
    intersection *= np.maximum(np.minimum(bottom, other[3]) - np.maximum(top, other[1]), 0)
    areas = (right - left) * (bottom - top) + (other[2] - other[0]) * (other[3] - other[1])
    return intersection / np.maximum(areas - intersection, 1e-9)


def encode(boxes: np.ndarray, priors: np.ndarray) -> np.ndarray:
    (centres, sizes), (prior_centres, prior_sizes) = _centres_and_sizes(boxes), _centres_and_sizes(priors)
    return np.hstack([(centres - prior_centres) / prior_sizes, np.log(sizes / prior_sizes)]) / _VARIANCES


def decode(offsets: np.ndarray, priors: np.ndarray) -> np.ndarray:
    (centres, sizes), offsets = _centres_and_sizes(priors), offsets * _VARIANCES
    centres, halves = centres + offsets[:, :2] * sizes, sizes * np.exp(offsets[:, 2:].clip(max=5)) / 2
    return np.hstack([centres - halves, centres + halves])


def match_priors(objects: Objects, priors: np.ndarray, threshold: float, top_k: int) -> np.ndarray:
    """(priors, 5): each prior's offsets and class.

    A prior takes the object of highest IoU, if that reaches `threshold`. Each object also takes its `top_k` best.
    """
    target = np.zeros((len(priors), 5), np.float32)
    if not len(objects.boxes):
        return target
    ious, ignored = pairwise_iou(objects.boxes, priors), objects.classes == IGNORED
    target[(ious[ignored] > _IGNORE_IOU).any(axis=0), 4] = IGNORED
    boxes, classes, ious = objects.boxes[~ignored], objects.classes[~ignored], ious[~ignored]
    if not len(boxes):
        return target
    for row in ious:
        touching = np.flatnonzero(row)
        row[touching[np.argsort(-row[touching], kind="stable")[:top_k]]] += 1
    matched = np.flatnonzero(ious.max(axis=0) >= threshold)
    assigned = ious[:, matched].argmax(axis=0)
    target[matched, :4], target[matched, 4] = encode(boxes[assigned], priors[matched]), classes[assigned]
    return target


def decode_detections(outputs: np.ndarray, priors: np.ndarray) -> Objects:
    """From one image's (priors, 4 + classes + 1) offsets and logits, the best first."""
    logits = np.ascontiguousarray(outputs[:, 4:].T)
    exponentials = np.exp(logits - logits.max(axis=0))
    probabilities = exponentials[1:] / exponentials.sum(axis=0)
    classes, rows = np.nonzero(probabilities > _SCORE_THRESHOLD)
    best = np.argsort(-probabilities[classes, rows], kind="stable")[:_PRE_NMS_TOP_K]
    classes, rows = classes[best], rows[best]
    boxes = decode(outputs[rows, :4], priors[rows])
    return non_max_suppression(Objects(boxes, classes + 1, probabilities[classes, rows]))


def non_max_suppression(candidates: Objects) -> Objects:
    """Of candidates in order of score, each that no better one of its class overlaps.

    Its box becomes the weighted mean of those that it suppresses (box voting: Gidaris and Komodakis, 2015).
    """
    boxes, classes, scores = candidates
    remaining, voted = np.ones(len(boxes), bool), []
    kept: list[int] = []
    while remaining.any() and len(kept) < _MAX_DETECTIONS:
        best = int(remaining.argmax())
        ious = pairwise_iou(boxes[best : best + 1], boxes)[0]
        ious[best] = 1
        same = remaining & (classes == classes[best]) & (ious > _NMS_IOU)
        weights = (scores[same] * ious[same]) ** 2
        kept.append(best)
        voted.append(weights @ boxes[same] / weights.sum())
        remaining &= ~same
    return Objects(np.reshape(voted, (-1, 4)), classes[kept], scores[kept])


def _centres_and_sizes(boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (boxes[:, :2] + boxes[:, 2:]) / 2, boxes[:, 2:] - boxes[:, :2]
