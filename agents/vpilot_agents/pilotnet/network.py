"""NVIDIA's layers, with the ELU, batch normalisation and dropout of DeepGTAV's version."""

import keras
from keras import layers

INPUT_SIZE = (200, 66)
CONVOLUTIONS = ((24, 5, 2), (36, 5, 2), (48, 5, 2), (64, 3, 1), (64, 3, 1))  # filters, kernel, stride
DENSE = (100, 50, 10)
# Keeping a lane takes a few hundredths of full lock. Layers start with outputs near 1, and learn best near there.
STEERING_SCALE = 0.05


def build_network(dropout: float) -> keras.Model:
    """(66, 200, 3) RGB from 0 to 255 -> (1,) steering."""
    image = keras.Input((*INPUT_SIZE[::-1], 3), name="image")
    x = layers.Rescaling(1 / 127.5, -1.0)(image)
    for filters, kernel, stride in CONVOLUTIONS:
        x = layers.Conv2D(filters, kernel, stride, use_bias=False)(x)
        x = layers.BatchNormalization(momentum=0.95)(x)
        x = layers.ELU()(x)
    x = layers.Dropout(dropout)(layers.Flatten()(x))
    for units in DENSE:
        x = layers.Dense(units, activation="elu")(x)
    steering = layers.Rescaling(STEERING_SCALE)(layers.Dense(1)(x))
    return keras.Model(image, steering, name="pilotnet")
