"""Exposure normalisation, and photometric augmentation."""

import math

import cv2
import numpy as np

_LEVELS = np.linspace(0, 1, 256)
_MID_GREY = 0.45


def normalise_exposure(image: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
    """With the gamma that takes the mean to mid grey: its own, or that of the picture which it is a part of."""
    mean = (image if like is None else like)[::4, ::4].mean() / 255
    gamma = math.log(_MID_GREY) / math.log(min(max(mean, 0.06), 0.7))
    return cv2.LUT(image, np.round(255 * _LEVELS**gamma).astype(np.uint8))


def colour_jitter(image: np.ndarray, random: np.random.Generator, strength: float = 1.0) -> np.ndarray:
    """With another brightness, contrast, saturation and white balance."""
    contrast, saturation = np.exp(strength * random.uniform((-0.3, -0.4), (0.3, 0.4)))
    gains = contrast * np.exp(strength * random.uniform(-0.07, 0.07, 3))
    mixing = gains[:, None] * (saturation * np.eye(3) + (1 - saturation) / 3)
    offset = 255 * (_MID_GREY * (1 - contrast) + strength * random.uniform(-0.08, 0.08))
    return cv2.transform(image, np.column_stack([mixing, np.full(3, offset)]))
