"""The default network: small, with a feature pyramid, and fully convolutional.

It learns from windows, which hold more objects for their pixels than frames do, and then runs on frames of any shape.
"""

import functools

import keras
import numpy as np
from keras import layers

from vpilot_agents.ssd.boxes import grid_priors
from vpilot_agents.ssd.objects import CLASSES
from vpilot_agents.training.learner import Schedule
from vpilot_agents.vision.layers import downsample, linear_head, residual_blocks, stem, train_in_bfloat16, upsample_add
from vpilot_agents.vision.optimiser import Muon

_STRIDES = (8, 16, 32, 64)
_SHAPES = np.array([(0.8, 2.2), (1.2, 3.3), (1.7, 1.7), (2.6, 2.6), (3.6, 2.1)])  # of priors, in strides
_MAX_ASPECT = 8  # times the height


class CompactSsd:
    window = (320, 192)
    threshold, top_k = 0.45, 3  # of matching

    def __init__(self, height: int) -> None:
        self._height = height

    def build(self) -> keras.Model:
        image = keras.Input((None, None, 3))
        levels = [residual_blocks(downsample(residual_blocks(stem(image, 32)), 64))]
        for filters, blocks in ((80, 2), (96, 1), (96, 1)):
            levels.append(residual_blocks(downsample(levels[-1], filters), blocks))
        for level in (2, 1, 0):
            levels[level] = residual_blocks(upsample_add(levels[level], levels[level + 1]))
        bias = keras.initializers.Constant(([0.0] * 4 + [6.0] + [0.0] * len(CLASSES)) * len(_SHAPES))
        columns = 5 + len(CLASSES)
        heads = [linear_head(x, columns * len(_SHAPES), bias) for x in levels]
        rows = [layers.Reshape((-1, columns))(head) for head in heads]
        return keras.Model(image, layers.Concatenate(axis=1)(rows), name="ssd")

    def optimiser(self, network: keras.Model, learning_rate: Schedule) -> keras.optimizers.Optimizer:
        train_in_bfloat16(network)
        return Muon(learning_rate, weight_decay=0.04)

    def sizes(self, width: int, height: int) -> tuple[tuple[int, int], tuple[int, int]]:
        """What an image is scaled to, and then padded to."""
        scale = self._height / max(height, width / _MAX_ASPECT)
        width, height = max(round(width * scale), 1), max(round(height * scale), 1)
        return (width, height), (width + -width % _STRIDES[-1], height + -height % _STRIDES[-1])

    @staticmethod
    @functools.lru_cache(8)
    def priors(size: tuple[int, int]) -> np.ndarray:
        grids = [grid_priors(size, (size[0] // step, size[1] // step), (_SHAPES * step).tolist()) for step in _STRIDES]
        return np.concatenate(grids)
