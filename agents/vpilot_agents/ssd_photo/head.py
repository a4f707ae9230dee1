"""The part that is trained: from the backbone's features, and the pixels, to a box and scores for each cell."""

import keras
from keras import layers

from vpilot_agents.ssd_photo.cells import STRIDE
from vpilot_agents.vision.layers import downsample, linear_head, residual_blocks, upsample_add

_COARSE, _FINE = 96, 48  # filters
_PRIOR_LOGIT = -4.5  # Nearly all cells are background.


def build_head(channels: int, classes: int, dropout: float) -> keras.Model:
    """A patch is too coarse for a tight box around a far car, so a shallow branch reads edges from the pixels."""
    features, image = keras.Input((None, None, channels), name="features"), keras.Input((None, None, 3), name="image")
    x = residual_blocks(layers.Dense(_COARSE)(layers.SpatialDropout2D(dropout)(features)))
    x = residual_blocks(upsample_add(x, residual_blocks(downsample(x, _COARSE), 2)))
    edges = layers.Conv2D(32, STRIDE, STRIDE, activation="relu")(layers.Rescaling(1 / 48, -2.4)(image))
    x = residual_blocks(upsample_add(layers.Conv2D(_FINE, 1)(edges), x), 2)
    bias = keras.initializers.Constant([0.0] * 4 + [_PRIOR_LOGIT] * classes)
    return keras.Model((features, image), linear_head(x, 4 + classes, bias), name="ssd_photo")
