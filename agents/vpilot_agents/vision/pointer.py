"""A network that answers "how far is it, if it is there at all?" by pointing.

For each question, every cell of the picture offers a score and a distance, and one more score stands for "nowhere".
A softmax chooses among them. What is learned in one place so holds in all, and where the labels say which cells show
the thing, the network is told so too. It needs far fewer examples than a dense layer that regresses the distance.
"""

import math

import keras
import numpy as np
from keras import layers, ops

from vpilot_agents.vision.fovea import Fovea, turned_rays
from vpilot_agents.vision.layers import Tensor, halved, merged, output, residual, stem

CELL = 8  # pixels of the view
_TYPICAL, _BEHIND = 30.0, 5.0  # m; a cell's output is log((distance + _BEHIND) / _TYPICAL)


def pointer_layers(view: Tensor, questions: int, width: int) -> tuple[Tensor, Tensor]:
    """The offers (questions, cells + 1, 2), and a vector that sums up the whole view."""
    fine = residual(halved(residual(stem(view, 32)), width))
    coarse = residual(halved(fine, width * 3 // 2))
    whole = layers.Dense(128, activation="silu")(layers.Flatten()(halved(coarse, 48)))

    # The summary is painted back over the cells, which tells each where it lies and how the road runs.
    rows, columns = fine.shape[1:3]
    painted = layers.Reshape((rows, columns, 4))(layers.Dense(rows * columns * 4)(whole))
    cells = residual(layers.Add()([merged(fine, coarse), layers.Conv2D(width, 1)(painted)]), 2)

    start = keras.initializers.Constant([-math.log(rows * columns), 0.0] * questions)
    offers = layers.Reshape((rows * columns, questions, 2))(output(cells, 2 * questions, start))
    nowhere = layers.Reshape((1, questions, 2))(output(whole, 2 * questions))
    return layers.Permute((2, 1, 3))(layers.Concatenate(axis=1)([offers, nowhere])), whole


def pointer_target(fovea: Fovea, distance: float | None, rays: np.ndarray, left: float, up: float) -> np.ndarray:
    """(cells + 1, 2): which choices are right, and the distance. With no `rays` to boxes, any cell may answer."""
    columns, rows = (side // CELL for side in fovea.size)
    target = np.zeros((rows * columns + 1, 2), np.float32)
    if distance is None:
        target[-1, 0] = 1
        return target
    right = target[:-1, 0].reshape(rows, columns)
    for box in rays:
        xs, ys = fovea.pixels(*turned_rays(box[::2], box[1::2], left, up))
        (x0, x1), (y0, y1) = ((np.array(ends) / CELL).astype(int).clip(0) for ends in (xs, ys))
        right[y0 : y1 + 1, x0 : x1 + 1] = 1
    if not right.any():
        right[:] = 1
    target[:, 1] = distance
    return target


def pointer_loss(target: Tensor, offers: Tensor) -> Tensor:
    """The cross-entropy of choosing a right cell, plus the error of those cells' distances."""
    right, distance = target[..., 0], target[..., 1]
    scores = offers[..., 0]
    right_scores = scores - 1e4 * (1 - right)
    choice = ops.logsumexp(scores, axis=-1) - ops.logsumexp(right_scores, axis=-1)
    reach = distance + _BEHIND
    errors = ops.abs(offers[..., 1] - ops.log(reach / _TYPICAL)) * ops.sqrt(reach)  # between relative and in metres
    error = ops.sum(ops.softmax(right_scores) * errors, axis=-1) * (1 - right[..., -1])
    return ops.sum(choice + 1.5 * error, axis=-1)


def read_offers(offers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each image and question, the chance that it is there, and its distance if it is."""
    scores, logs = offers[..., :-1, 0].astype(float), offers[..., :-1, 1]
    best = scores.max(axis=-1, keepdims=True)
    weights = np.exp(scores - best)
    total = weights.sum(axis=-1)
    chance = total / (total + np.exp((offers[..., -1, 0] - best[..., 0]).clip(max=50)))
    # The weighted median, because the mean of two candidates is neither of them.
    order = np.argsort(logs, axis=-1)
    middle = (np.take_along_axis(weights, order, -1).cumsum(axis=-1) < total[..., None] / 2).sum(axis=-1, keepdims=True)
    chosen = np.take_along_axis(logs, np.take_along_axis(order, middle, -1), -1)[..., 0]
    return chance, np.maximum(_TYPICAL * np.exp(chosen.astype(float).clip(max=3)) - _BEHIND, 0)
