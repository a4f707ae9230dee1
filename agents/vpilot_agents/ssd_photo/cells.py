"""What each cell of the output grid learns, its loss, and how it is read as a box.

A cell gives the logarithms of its distances to a box's four sides, as in FCOS (Tian et al. 2019, arXiv 1904.01355), and
a logit for each class. The score that it learns is its own box's IoU (quality focal loss: Li et al. 2020, arXiv
2006.04388), so that tight boxes rank first.
"""

import numpy as np
from keras import ops

from vpilot_agents.ssd.objects import IGNORED, Objects
from vpilot_agents.ssd_photo.augment import AmodalObjects
from vpilot_agents.vision.layers import Tensor

STRIDE = 7  # pixels
_UNIT = 20.0  # pixels; the distance whose logarithm is 0
_CORE = 0.55  # of the ellipse inside what is seen of an object: the cells there learn it
_BOX_WEIGHT = 2.5
_MIN_SCORE, _MAX_CANDIDATES = 0.03, 1500


def cell_targets(objects: AmodalObjects, size: tuple[int, int], unlabelled: np.ndarray) -> np.ndarray:
    """(rows, columns, 9 + 2 × classes): the distances, which are cut, their weight; then the class, and the weights.

    An object's cells together weigh about the same whatever its size. Between its core and its edge, a cell's own class
    counts little: a box from there is no error, since non-maximum suppression removes it.
    """
    centres = _centres(size[1] // STRIDE, size[0] // STRIDE)
    target = np.zeros((*centres.shape[:2], 9 + 2 * len(unlabelled)), np.float32)
    target[..., :4] = _UNIT
    weights, nearest = target[..., -len(unlabelled) :], np.full(centres.shape[:2], np.inf)
    weights[:] = ~unlabelled
    owner = np.full(centres.shape[:2], -1)
    for index, (seen, number) in enumerate(zip(objects.seen, objects.classes, strict=True)):
        halves = np.maximum((seen[2:] - seen[:2]) / 2, STRIDE / 2)
        offsets = np.abs(centres - (seen[:2] + seen[2:]) / 2) / halves
        if number == IGNORED:
            weights[offsets.max(axis=-1) <= 1] = 0
            continue
        radius = np.hypot(offsets[..., 0], offsets[..., 1])
        weights[..., number - 1] *= np.clip((radius - _CORE) / (1 - _CORE), 0, 1) ** 2
        core = (radius <= max(_CORE, radius.min())) & (radius < nearest)
        owner[core], nearest[core] = index, radius[core]
    for index in np.unique(owner[owner >= 0]):
        cells, box, column = owner == index, objects.boxes[index], objects.classes[index] - 1
        share = np.exp(-2 * (nearest[cells] / _CORE) ** 2)
        share *= cells.sum() ** 0.25 / share.sum()
        target[cells, :4] = np.maximum(np.hstack([centres[cells] - box[:2], box[2:] - centres[cells]]), 0.5)
        target[cells, 4:8], target[cells, 8], target[cells, 9 + column] = objects.cut[index], share, 1
        weights[cells] = ~unlabelled
        weights[cells, column] = 4 * share
    return target


def cell_loss(target: Tensor, outputs: Tensor) -> Tensor:
    """Generalised IoU (Rezatofighi et al. 2019) for the boxes, and quality focal loss for the classes."""
    true, cut, share = target[..., :4], target[..., 4:8], target[..., 8]
    present, weights = ops.split(target[..., 9:], 2, axis=-1)
    sides, logits = _UNIT * ops.exp(ops.minimum(outputs[..., :4], 5.0)), outputs[..., 4:]
    sides = ops.where(cut > 0, ops.minimum(sides, true), sides)
    intersection, hull = _area(ops.minimum(sides, true)), _area(ops.maximum(sides, true))
    union = _area(sides) + _area(true) - intersection
    iou = intersection / union
    boxes = ops.sum(share * (2 - iou - union / hull))

    quality = present * ops.stop_gradient(iou)[..., None]
    entropy = ops.softplus(logits) - quality * logits
    classes = ops.sum(weights * ops.square(ops.sigmoid(logits) - quality) * entropy)
    return (_BOX_WEIGHT * boxes + classes / 2) / ops.maximum(ops.sum(share), 1.0)


def candidates(outputs: np.ndarray) -> Objects:
    """The boxes of one image's (rows, columns, 4 + classes) outputs, before non-maximum suppression."""
    scores = 1 / (1 + np.exp(-outputs[..., 4:].clip(-30, 30)))
    best = np.argsort(-scores, axis=None, kind="stable")[: min(int((scores > _MIN_SCORE).sum()), _MAX_CANDIDATES)]
    rows, columns, classes = np.unravel_index(best, scores.shape)
    centres = _centres(*outputs.shape[:2])[rows, columns]
    sides = _UNIT * np.exp(outputs[rows, columns, :4].clip(max=5))
    boxes = np.hstack([centres - sides[:, :2], centres + sides[:, 2:]])
    return Objects(boxes, classes + 1, scores[rows, columns, classes])


def _area(sides: Tensor) -> Tensor:
    return (sides[..., 0] + sides[..., 2]) * (sides[..., 1] + sides[..., 3])


def _centres(rows: int, columns: int) -> np.ndarray:
    return (np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1) + 0.5) * STRIDE
