"""A spatial attention head that detects an object and regresses its distance.

For each query, every cell of the feature map predicts a logit and a distance, and one more logit stands for "absent".
A softmax attends over them. The weights are shared between cells, and where the labels give the object's box, they
supervise the attention too. It needs far fewer examples than a dense layer that regresses the distance.
"""

import math

import keras
import numpy as np
from keras import layers, ops

from vpilot_agents.vision.fovea import Fovea, rotate_rays
from vpilot_agents.vision.layers import Tensor, downsample, linear_head, residual_blocks, stem, upsample_add

CELL = 8  # pixels of the view
_SCALE, _OFFSET = 30.0, 5.0  # m; a cell's output is log((distance + _OFFSET) / _SCALE)


def attention_head(view: Tensor, queries: int, width: int) -> tuple[Tensor, Tensor]:
    """The outputs (queries, cells + 1, 2), and the global feature vector."""
    fine = residual_blocks(downsample(residual_blocks(stem(view, 32)), width))
    coarse = residual_blocks(downsample(fine, width * 3 // 2))
    pooled = layers.Dense(128, activation="silu")(layers.Flatten()(downsample(coarse, 48)))

    # The global features are projected back onto the cells, which tells each where it lies and how the road runs.
    rows, columns = fine.shape[1:3]
    context = layers.Reshape((rows, columns, 4))(layers.Dense(rows * columns * 4)(pooled))
    cells = residual_blocks(layers.Add()([upsample_add(fine, coarse), layers.Conv2D(width, 1)(context)]), 2)

    bias = keras.initializers.Constant([-math.log(rows * columns), 0.0] * queries)
    outputs = layers.Reshape((rows * columns, queries, 2))(linear_head(cells, 2 * queries, bias))
    absent = layers.Reshape((1, queries, 2))(linear_head(pooled, 2 * queries))
    return layers.Permute((2, 1, 3))(layers.Concatenate(axis=1)([outputs, absent])), pooled


def attention_target(warp: Fovea, distance: float | None, rays: np.ndarray, left: float, up: float) -> np.ndarray:
    """(cells + 1, 2): which cells are positive, and the distance. With no `rays` to boxes, all cells are."""
    columns, rows = (side // CELL for side in warp.size)
    target = np.zeros((rows * columns + 1, 2), np.float32)
    if distance is None:
        target[-1, 0] = 1
        return target
    positive = target[:-1, 0].reshape(rows, columns)
    for box in rays:
        xs, ys = warp.pixels(*rotate_rays(box[::2], box[1::2], left, up))
        (x0, x1), (y0, y1) = ((np.array(ends) / CELL).astype(int).clip(0) for ends in (xs, ys))
        positive[y0 : y1 + 1, x0 : x1 + 1] = 1
    if not positive.any():
        positive[:] = 1
    target[:, 1] = distance
    return target


def attention_loss(target: Tensor, outputs: Tensor) -> Tensor:
    """The cross-entropy of attending to a positive cell, plus the error of those cells' distances."""
    positive, distance = target[..., 0], target[..., 1]
    scores = outputs[..., 0]
    positive_scores = scores - 1e4 * (1 - positive)
    choice = ops.logsumexp(scores, axis=-1) - ops.logsumexp(positive_scores, axis=-1)
    shifted = distance + _OFFSET
    # The square root puts it between a relative error and one in metres.
    errors = ops.abs(outputs[..., 1] - ops.log(shifted / _SCALE)) * ops.sqrt(shifted)
    error = ops.sum(ops.softmax(positive_scores) * errors, axis=-1) * (1 - positive[..., -1])
    return ops.sum(choice + 1.5 * error, axis=-1)


def decode_attention(outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each image and query, the probability that the object is there, and its distance if it is."""
    scores, logs = outputs[..., :-1, 0].astype(float), outputs[..., :-1, 1]
    best = scores.max(axis=-1, keepdims=True)
    weights = np.exp(scores - best)
    total = weights.sum(axis=-1)
    probability = total / (total + np.exp((outputs[..., -1, 0] - best[..., 0]).clip(max=50)))
    # The weighted median, because the mean of two candidates is neither of them.
    order = np.argsort(logs, axis=-1)
    middle = (np.take_along_axis(weights, order, -1).cumsum(axis=-1) < total[..., None] / 2).sum(axis=-1, keepdims=True)
    chosen = np.take_along_axis(logs, np.take_along_axis(order, middle, -1), -1)[..., 0]
    return probability, np.maximum(_SCALE * np.exp(chosen.astype(float).clip(max=3)) - _OFFSET, 0)
