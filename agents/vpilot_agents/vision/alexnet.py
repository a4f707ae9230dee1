"""AlexNet on 280 × 210 pixels, as the stop-sign and the affordance papers use it, less its response normalisation."""

from collections.abc import Sequence

import cv2
import keras
import numpy as np
from keras import layers

SIZE = (280, 210)
_CONVOLUTIONS = ((96, 11, 4, True), (256, 5, 1, True), (384, 3, 1, False), (384, 3, 1, False), (256, 3, 1, True))


def alexnet_preprocess(image: np.ndarray) -> np.ndarray:
    return cv2.resize(image, SIZE, interpolation=cv2.INTER_AREA)


def build_alexnet(dense: Sequence[int], outputs: int, activation: str) -> keras.Model:
    image = keras.Input((*SIZE[::-1], 3))
    x = layers.Rescaling(1 / 64, -1.75)(image)  # which subtracts a typical frame's mean
    for filters, kernel, stride, pooled in _CONVOLUTIONS:
        x = layers.Conv2D(filters, kernel, stride, "valid" if stride > 1 else "same", activation="relu")(x)
        if pooled:  # as in Caffe, which rounds the size up
            x = layers.MaxPooling2D(3, 2)(layers.ZeroPadding2D(((0, 1), (0, 1)))(x))
    x = layers.Flatten()(x)
    for units in dense:
        x = layers.Dense(units, activation="relu")(x)
        x = layers.Dropout(0.5)(x) if units == 4096 else x
    return keras.Model(image, layers.Dense(outputs, activation=activation)(x), name="alexnet")
