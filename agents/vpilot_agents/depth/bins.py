"""Depth as a choice among 100 bins, equal in log depth from 1 to 50 m, and one more for all beyond."""

import math

import numpy as np
from keras import ops

from vpilot_agents.vision.layers import Tensor

MIN_DEPTH, MAX_DEPTH = 1.0, 50.0
BINS = 101
UNKNOWN = -1  # in place of the bin of a pixel that has no depth
ALPHA = 0.2  # how quickly a wrong bin stops counting as nearly right

_WIDTH = math.log(MAX_DEPTH / MIN_DEPTH) / (BINS - 1)
LOG_DEPTHS = (math.log(MIN_DEPTH) + (np.arange(BINS) + 0.5) * _WIDTH).astype(np.float32)
_GAINS = np.exp(-ALPHA * np.subtract.outer(np.arange(BINS), np.arange(BINS)) ** 2.0).round(9).astype(np.float32)


def bin_of(depth: np.ndarray) -> np.ndarray:
    bins = np.log(np.nan_to_num(depth).clip(MIN_DEPTH, 2 * MAX_DEPTH) / MIN_DEPTH) / _WIDTH
    return np.where(depth > 0, bins.astype(np.int32).clip(max=BINS - 1), UNKNOWN)


def information_gain_loss(bins: Tensor, logits: Tensor) -> Tensor:
    """−Σₖ exp(−ALPHA (t − k)²) log pₖ for the true bin t, averaged over the pixels. Unknown ones add nothing."""
    gains = ops.take(_GAINS, ops.cast(ops.maximum(bins, 0), "int32"), axis=0)
    gains *= ops.cast(ops.not_equal(bins, UNKNOWN), "float32")[..., None]
    return -ops.mean(ops.sum(gains * ops.log_softmax(logits), axis=-1), axis=-1)


def soft_weighted_sum(logits: Tensor) -> Tensor:
    """exp(Σₖ pₖ log dₖ), in metres."""
    return ops.exp(ops.sum(ops.softmax(logits) * LOG_DEPTHS, axis=-1))
