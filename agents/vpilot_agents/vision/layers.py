"""Blocks for networks that must learn on a CPU.

Plain 3 × 3 convolutions come nearest to a processor's peak. Batch normalisation would add a third to their time, so
there is none: residual paths and the optimiser keep training stable.
"""

import os
from typing import Any

import keras
from keras import layers
from llvmlite.binding import get_host_cpu_features

Tensor = Any  # of whichever back end Keras runs on


def stem(image: Tensor, filters: int) -> Tensor:
    """RGB from 0 to 255 -> features at a quarter of the size."""
    x = layers.Rescaling(1 / 48, -2.4)(image)
    return layers.Conv2D(filters, 4, 4, activation="relu", kernel_initializer="he_normal")(x)


def downsample(x: Tensor, filters: int) -> Tensor:
    return layers.Conv2D(filters, 3, 2, "same", activation="relu", kernel_initializer="lecun_normal")(x)


def residual_blocks(x: Tensor, count: int = 1) -> Tensor:
    for _ in range(count):
        small = keras.initializers.VarianceScaling(0.5)
        x = layers.Add()([x, layers.Conv2D(x.shape[-1], 3, 1, "same", activation="relu", kernel_initializer=small)(x)])
    return x


def upsample_add(fine: Tensor, coarse: Tensor) -> Tensor:
    """A feature pyramid's top-down step: the fine features, plus the upsampled ones of half their size."""
    return layers.Add()([fine, layers.Conv2DTranspose(fine.shape[-1], 2, 2)(coarse)])


def linear_head(x: Tensor, units: int, bias: str | keras.Initializer = "zeros") -> Tensor:
    """A linear layer over the last axis, which starts near its bias and is always worked out in float32."""
    small = keras.initializers.RandomNormal(stddev=0.005)
    return layers.Dense(units, kernel_initializer=small, bias_initializer=bias)(x)


def train_in_bfloat16(network: keras.Model) -> None:
    """Only where that is quicker: with oneDNN, on a processor that has the instructions. Weights stay float32."""
    if keras.backend.backend() != "tensorflow" or os.environ.get("TF_ENABLE_ONEDNN_OPTS") != "1":
        return
    if not get_host_cpu_features().get("avx512bf16"):
        return
    for layer in network.layers:
        if isinstance(layer, layers.Conv2D | layers.Conv2DTranspose | layers.Add | layers.Rescaling):
            layer.dtype_policy = "mixed_bfloat16"
