"""SSD300 on VGG-16, with its 8,732 priors."""

import functools
import math

import keras
import numpy as np
from keras import layers

from vpilot_agents.ssd.boxes import grid_priors
from vpilot_agents.ssd.objects import CLASSES
from vpilot_agents.training.learner import Schedule
from vpilot_agents.vision.layers import Tensor

_SIZE = (300, 300)
_VGG = ((64, 2), (128, 2), (256, 3), (512, 3))  # filters and convolutions, up to conv4_3
_EXTRAS = ((512, 2), (256, 2), (256, 1), (256, 1))  # filters and stride
_CELLS = (38, 19, 10, 5, 3, 1)
_SIDES = (30, 60, 111, 162, 213, 264, 315)
_ASPECTS = ((2,), (2, 3), (2, 3), (2, 3), (2,), (2,))


class Ssd300:
    window = _SIZE
    threshold, top_k = 0.5, 1  # of matching

    def build(self) -> keras.Model:
        image = keras.Input((*_SIZE, 3))
        x = layers.Rescaling(1 / 64, -1.75)(image)
        for filters, count in _VGG:
            for _ in range(count):
                x = _convolution(x, filters, 3)
            last, x = x, layers.MaxPooling2D(2, padding="same")(x)
        scale = layers.DepthwiseConv2D(1, use_bias=False, depthwise_initializer=keras.initializers.Constant(20.0))
        levels = [scale(layers.UnitNormalization()(last))]
        for _ in range(3):
            x = _convolution(x, 512, 3)
        x = _convolution(layers.MaxPooling2D(3, 1, "same")(x), 1024, 3, dilation=6)
        levels.append(_convolution(x, 1024, 1))
        for filters, stride in _EXTRAS:
            x = _convolution(levels[-1], filters // 2, 1)
            levels.append(_convolution(x, filters, 3, stride, "same" if stride > 1 else "valid"))
        columns = 5 + len(CLASSES)
        heads = [layers.Conv2D(columns * len(_shapes(n)), 3, padding="same")(x) for n, x in enumerate(levels)]
        rows = [layers.Reshape((-1, columns))(head) for head in heads]
        return keras.Model(image, layers.Concatenate(axis=1)(rows), name="ssd300")

    def optimiser(self, network: keras.Model, learning_rate: Schedule) -> keras.optimizers.Optimizer:
        return keras.optimizers.SGD(learning_rate, momentum=0.9, weight_decay=5e-4, global_clipnorm=20.0)

    def sizes(self, width: int, height: int) -> tuple[tuple[int, int], tuple[int, int]]:
        return _SIZE, _SIZE

    @staticmethod
    @functools.cache
    def priors(size: tuple[int, int]) -> np.ndarray:
        return np.concatenate([grid_priors(size, (cells, cells), _shapes(n)) for n, cells in enumerate(_CELLS)])


def _shapes(level: int) -> list[tuple[float, float]]:
    side, between = _SIDES[level], math.sqrt(_SIDES[level] * _SIDES[level + 1])
    roots = [aspect**power for aspect in _ASPECTS[level] for power in (0.5, -0.5)]
    return [(side, side), (between, between), *((side * root, side / root) for root in roots)]


def _convolution(x: Tensor, filters: int, kernel: int, stride: int = 1, pad: str = "same", dilation: int = 1) -> Tensor:
    options = {"dilation_rate": dilation, "activation": "relu", "kernel_initializer": "he_normal"}
    return layers.Conv2D(filters, kernel, stride, pad, **options)(x)
