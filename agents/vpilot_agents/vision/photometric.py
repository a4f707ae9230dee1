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


def photograph(image: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """With patches of shade, and another tone curve, colour, sharpness, grain and compression."""
    size = image.shape[1::-1]
    light: np.ndarray = cv2.LUT(image, (_LEVELS ** math.exp(random.normal(0.05, 0.2))).astype(np.float32))
    if random.random() < 0.25:
        coarse = random.standard_normal(random.integers(2, 12, 2), np.float32)
        shade = np.tanh(cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC) * float(random.uniform(0.5, 5)))
        light *= np.exp(shade * float(random.uniform(0.05, 0.35)))[..., None]
    if random.random() < 0.6:
        blurred = cv2.GaussianBlur(light, (0, 0), random.uniform(0.6, 1.2))
        light += float(random.uniform(-0.7, 1.2)) * (light - blurred)
    light += random.standard_normal(light.shape, np.float32) * float(0.025 * random.random() ** 2)
    light = _MID_GREY + (light - _MID_GREY) * float(random.uniform(1, 1.3))
    image = colour_jitter(cv2.convertScaleAbs(light.clip(0, 1), alpha=255), random, 0.8)
    if random.random() < 0.1:  # faded paint, or haze
        veil = random.uniform(0.2, 0.5)
        image = cv2.convertScaleAbs(image, alpha=1 - veil, beta=veil * random.uniform(120, 240))
    if random.random() < 0.3:
        _, encoded = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(30, 90))])
        image = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR))
    return image
