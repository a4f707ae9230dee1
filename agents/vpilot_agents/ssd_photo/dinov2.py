"""DINOv2 (Oquab et al. 2023, arXiv 2304.07193), a vision transformer that learned from photographs without labels.

It is frozen, and its weights have the names that they have on the model hub. It always sees tiles of one size, so the
features of a training window and those of a large photograph are alike, and attention's cost stays linear in the area.
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import cv2
import keras
import numpy as np
from keras import layers, ops

from vpilot_agents.vision.layers import Tensor

PATCH = 14  # pixels
HEAD_WIDTH = 64
_MEAN, _DEVIATION = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])  # ImageNet's
_EPSILON = 1e-6
_OVERLAP = 2  # patches that neighbouring tiles share, at least

Weights = Mapping[str, np.ndarray]


class Dinov2:
    """The standardised outputs of some `blocks`, counted from 1, side by side. Later blocks are never run."""

    def __init__(self, weights: Weights, blocks: Sequence[int], tile: tuple[int, int]) -> None:
        self._columns, self._rows = tile[0] // PATCH, tile[1] // PATCH
        image = keras.Input((tile[1], tile[0], 3))
        outputs = [self._embed(image, weights)]
        for block in range(max(blocks)):
            outputs.append(_block(outputs[-1], weights, f"encoder.layer.{block}"))
        features = ops.concatenate([_standardise(outputs[block][:, 1:]) for block in blocks], axis=-1)
        self._network = keras.Model(image, ops.reshape(features, (-1, self._rows, self._columns, features.shape[-1])))
        self._network.jit_compile = (
            keras.backend.backend() != "torch"
        )  # XLA saves a fifth; PyTorch would need a compiler.

    def features(self, image: np.ndarray) -> np.ndarray:
        """(rows, columns, channels), of an image of whole patches and at least one tile. Tiles fade into each other."""
        rows, columns = image.shape[0] // PATCH, image.shape[1] // PATCH
        if (rows, columns) == (self._rows, self._columns):
            return self._tile(image)
        fade = np.outer(_tent(self._rows), _tent(self._columns))[..., None]
        total = np.zeros((rows, columns, self._network.output.shape[-1]), np.float32)
        weight = np.zeros((rows, columns, 1), np.float32)
        for top, left in itertools.product(_starts(rows, self._rows), _starts(columns, self._columns)):
            bottom, right = top + self._rows, left + self._columns
            pixels = image[top * PATCH : bottom * PATCH, left * PATCH : right * PATCH]
            total[top:bottom, left:right] += fade * self._tile(pixels)
            weight[top:bottom, left:right] += fade
        return total / weight

    def _tile(self, pixels: np.ndarray) -> np.ndarray:
        return self._network.predict_on_batch(pixels[None].astype(np.float32))[0]

    def _embed(self, image: Tensor, weights: Weights) -> Tensor:
        """The class token, then the patches row by row."""
        x = (image - (255 * _MEAN).astype(np.float32)) / (255 * _DEVIATION).astype(np.float32)
        x = ops.transpose(ops.reshape(x, (-1, self._rows, PATCH, self._columns, PATCH, 3)), (0, 1, 3, 5, 2, 4))
        x = ops.reshape(x, (-1, self._rows * self._columns, 3 * PATCH**2))
        x = _dense(x, weights, "embeddings.patch_embeddings.projection")
        first, grid = np.split(weights["embeddings.position_embeddings"][0], [1])
        side, size = math.isqrt(len(grid)), (self._columns, self._rows)
        planes = [cv2.resize(plane.reshape(side, side), size, interpolation=cv2.INTER_CUBIC) for plane in grid.T]
        offsets = np.vstack([first + weights["embeddings.cls_token"][0], np.reshape(planes, (len(planes), -1)).T])
        return ops.pad(x, ((0, 0), (1, 0), (0, 0))) + offsets


def _block(x: Tensor, weights: Weights, name: str) -> Tensor:
    tokens, width = x.shape[1:]
    normed, split = _layer_norm(x, weights, f"{name}.norm1"), (-1, tokens, width // HEAD_WIDTH, HEAD_WIDTH)
    query, key, value = (
        ops.transpose(ops.reshape(_dense(normed, weights, f"{name}.attention.attention.{part}"), split), (0, 2, 1, 3))
        for part in ("query", "key", "value")
    )
    attention = ops.softmax(ops.matmul(query * HEAD_WIDTH**-0.5, ops.transpose(key, (0, 1, 3, 2))))
    attended = ops.reshape(ops.transpose(ops.matmul(attention, value), (0, 2, 1, 3)), (-1, tokens, width))
    x = x + _dense(attended, weights, f"{name}.attention.output.dense") * weights[f"{name}.layer_scale1.lambda1"]
    hidden = _dense(_layer_norm(x, weights, f"{name}.norm2"), weights, f"{name}.mlp.fc1")
    hidden = ops.gelu(hidden, approximate=False)
    return x + _dense(hidden, weights, f"{name}.mlp.fc2") * weights[f"{name}.layer_scale2.lambda1"]


def _dense(x: Tensor, weights: Weights, name: str) -> Tensor:
    kernel = weights[f"{name}.weight"]
    layer = layers.Dense(len(kernel), kernel_initializer="zeros")
    output = layer(x)
    layer.set_weights([kernel.reshape(len(kernel), -1).T, weights[f"{name}.bias"]])
    return output


def _layer_norm(x: Tensor, weights: Weights, name: str) -> Tensor:
    return _standardise(x) * weights[f"{name}.weight"] + weights[f"{name}.bias"]


def _standardise(x: Tensor) -> Tensor:
    centred = x - ops.mean(x, axis=-1, keepdims=True)
    return centred * ops.rsqrt(ops.mean(ops.square(centred), axis=-1, keepdims=True) + _EPSILON)


def _starts(length: int, tile: int) -> list[int]:
    count = math.ceil((length - tile) / (tile - _OVERLAP)) + 1
    return np.linspace(0, length - tile, count).round().astype(int).tolist()


def _tent(length: int) -> np.ndarray:
    steps = np.arange(length, dtype=np.float32) + 0.5
    return np.minimum(steps, steps[::-1])
