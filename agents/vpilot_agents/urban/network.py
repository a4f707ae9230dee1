"""The network, its losses, and the meaning of its outputs.

As in TransFuser++ (Jaeger et al. 2023, arXiv 2306.07957), the path and the speed are predicted apart, and the speed as
a distribution, since the mean of stopping and going is neither. The other outputs teach it where to look.
"""

from typing import NamedTuple

import keras
import numpy as np
from keras import layers, ops

from deepgtav.labels import PATH_POINTS, PATH_SPACING
from vpilot_agents.urban.state import STATE_SIZE
from vpilot_agents.urban.view import HEIGHT, WIDTH
from vpilot_agents.vision.layers import Tensor, downsample, linear_head, residual_blocks, stem

SPEEDS = np.array([0, 0.7, 1.5, 2.5, 3.5, 4.75, 6, 7, 8.3, 10, 12, 15, 19, 25], np.float32)  # m/s, of the classes
LINES = (None, "sign", "red", "amber", "green")  # what the next stop line says
BLOCK = 4  # pixels of the view, each way, that get one class
CLASSES = ("other", "road", "pavement", "obstacle", "marking", "vehicle", "sign", "light", "person")  # of blocks
CLASS_WEIGHTS = np.array([0.5, 1, 1, 1.5, 2, 3, 4, 6, 10], np.float32)
CLASSES_SHARE = 0.35  # of the examples that are given those, since reading them takes a third of an example's time
UNKNOWN = -1.0  # a target that the dataset lacks

_CELL = 16  # pixels of the view, for each cell of the features that the classes are read from
_STRAIGHT = np.column_stack([np.zeros(PATH_POINTS), PATH_SPACING * np.arange(1, PATH_POINTS + 1)]).astype(np.float32)
_PATH_UNITS = (0.5 + _STRAIGHT[:, 1:] / 5).astype(np.float32)  # m; far points move further, and matter less


class Outputs(NamedTuple):
    """Of one picture."""

    path: np.ndarray
    speeds: np.ndarray  # the probabilities of SPEEDS: by sight alone, and knowing its own speed
    line: np.ndarray
    line_distance: float
    gap: float
    side: float  # that traffic keeps to, as in `SideMemory`, by this picture alone
    classes: np.ndarray  # the probabilities of CLASSES, for each row and column of blocks


def build_network() -> keras.Model:
    view, state = keras.Input((HEIGHT, WIDTH, 3), name="view"), keras.Input((STATE_SIZE,), name="state")
    satnav = layers.Dense(64, activation="silu")(state[:, :-1])

    x = residual_blocks(downsample(residual_blocks(downsample(stem(view, 32), 48)), 96))
    # The satnav is projected onto the cells, which also tells each where it lies.
    rows, columns = x.shape[1:3]
    context = layers.Reshape((rows, columns, 4))(layers.Dense(rows * columns * 4)(satnav))
    cells = residual_blocks(layers.Add()([x, layers.Conv2D(96, 1)(context)]))
    coarse = residual_blocks(downsample(cells, 128))

    layout = layers.Flatten()(layers.Conv2D(20, 1)(coarse))
    features = layers.Concatenate()([layout, layers.GlobalMaxPooling2D()(coarse), satnav])
    scene = _dense_block(layers.LayerNormalization()(layers.Dense(192)(features)))
    moving = _dense_block(layers.Add()([scene, layers.Dense(192)(layers.Dense(32, activation="tanh")(state[:, -1:]))]))

    # It is read from before the state comes in, or it would only repeat the memory that it feeds.
    side = layers.Dense(32, activation="silu")(layers.Flatten()(layers.Conv2D(4, 1, 2)(x)))

    outputs = {
        "classes": layers.Conv2D((_CELL // BLOCK) ** 2 * len(CLASS_WEIGHTS), 1)(cells),
        "cues": linear_head(scene, len(LINES) + 2),
        "path": layers.Reshape((PATH_POINTS, 2))(linear_head(moving, 2 * PATH_POINTS)),
        "side": linear_head(side, 1),
        "speed": layers.Reshape((2, len(SPEEDS)))(
            layers.Concatenate()([linear_head(scene, len(SPEEDS)), linear_head(moving, len(SPEEDS))])
        ),
    }
    return keras.Model([view, state], outputs, name="urban")


def _dense_block(x: Tensor) -> Tensor:
    return layers.Add()([x, layers.Dense(x.shape[-1])(layers.Dense(128, activation="silu")(x))])


def path_target(path: np.ndarray) -> np.ndarray:
    return ((path - _STRAIGHT) / _PATH_UNITS).astype(np.float32)


def speed_target(speed: float) -> np.ndarray:
    """Shared between the two nearest classes, so that their mean is the speed."""
    place = np.interp(speed, SPEEDS, np.arange(len(SPEEDS)))
    return np.maximum(1 - np.abs(np.arange(len(SPEEDS)) - place), 0).astype(np.float32)


def classes_target(blocks: np.ndarray) -> np.ndarray:
    """From a class for each block, to those of each cell's blocks."""
    side = _CELL // BLOCK
    cells = blocks.reshape(HEIGHT // _CELL, side, WIDTH // _CELL, side).swapaxes(1, 2)
    return cells.reshape(HEIGHT // _CELL, WIDTH // _CELL, side * side).astype(np.float32)


def distance_target(metres: float) -> float:
    return float(np.log1p(max(metres, 0.0) / 4))


def decode(outputs: dict[str, np.ndarray]) -> list[Outputs]:
    paths, cues = _STRAIGHT + outputs["path"] * _PATH_UNITS, outputs["cues"]
    distances = 4 * np.expm1(cues[:, -2:].clip(0, 4))
    numbers = *distances.T.tolist(), np.tanh(outputs["side"][:, 0] / 2).tolist()
    side = _CELL // BLOCK
    cells = outputs["classes"].reshape(-1, HEIGHT // _CELL, WIDTH // _CELL, side, side, len(CLASSES))
    blocks = cells.swapaxes(2, 3).reshape(-1, HEIGHT // BLOCK, WIDTH // BLOCK, len(CLASSES))
    return [*map(Outputs, paths, _softmax(outputs["speed"]), _softmax(cues[:, :-2]), *numbers, _softmax(blocks))]


def _softmax(logits: np.ndarray) -> np.ndarray:
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def _path_loss(target: Tensor, path: Tensor) -> Tensor:
    return 8 * ops.mean(ops.sqrt(ops.sum(ops.square(target - path), axis=-1) + 1e-4), axis=-1)


def _speed_loss(target: Tensor, logits: Tensor) -> Tensor:
    return -0.6 * ops.sum(target[:, None] * ops.log_softmax(logits), axis=(1, 2))


def _cues_loss(target: Tensor, cues: Tensor) -> Tensor:
    line = -ops.sum(ops.one_hot(ops.cast(target[:, 0], "int32"), len(LINES)) * ops.log_softmax(cues[:, :-2]), axis=-1)
    known = ops.cast(target > UNKNOWN, "float32")
    return line * known[:, 0] + ops.sum(ops.abs(target[:, 1:] - cues[:, -2:]) * known[:, 1:], axis=-1)


def _side_loss(target: Tensor, logit: Tensor) -> Tensor:
    """A target of 0 is unknown."""
    return 0.3 * ops.sum(ops.abs(target) * ops.softplus(-target * logit), axis=-1)


def _classes_loss(target: Tensor, logits: Tensor) -> Tensor:
    classes = ops.cast(ops.reshape(ops.maximum(target, 0), (-1,)), "int32")
    errors = ops.sparse_categorical_crossentropy(classes, ops.reshape(logits, (-1, len(CLASS_WEIGHTS))), True)
    weighted = ops.reshape(errors * ops.take(CLASS_WEIGHTS, classes), ops.shape(target))
    return 1.2 / CLASSES_SHARE * ops.mean(weighted * ops.cast(target > UNKNOWN, "float32"), axis=(1, 2, 3))


LOSSES = {"classes": _classes_loss, "cues": _cues_loss, "path": _path_loss, "side": _side_loss, "speed": _speed_loss}
