"""Scans and pictures as the networks see them: three channels from -1 to 1, then channels of context that stay."""

import math

import numpy as np

from vpilot.sensors.realism import nearest_valid

MIN_RANGE, MAX_RANGE = 0.5, 200.0  # m
RANGE_SPAN = math.log(MAX_RANGE / MIN_RANGE) / 2  # of log range, for one unit of the first channel
CONTEXT = {"rgb": 0, "lidar": 5}


def encode(buffer: str, array: np.ndarray) -> np.ndarray:
    """A scan's invalid rays take a neighbour's values, so that dropping a ray is a change in one channel alone."""
    if buffer == "rgb":
        return array.astype(np.float32) / 127.5 - 1
    distance, intensity, valid = np.moveaxis(nearest_valid(array), -1, 0)
    # Real lasers differ in gain, and the car that carries them hides the same rays in every scan.
    lasers, azimuth = np.linspace(-1, 1, len(array))[:, None], np.linspace(-np.pi, np.pi, array.shape[1])
    parity = np.cos(np.pi * np.arange(len(array)))[:, None]
    context = lasers, parity, np.cos(azimuth), np.sin(azimuth), np.cos(4 * azimuth)
    level = np.log(distance.clip(MIN_RANGE, MAX_RANGE) / MIN_RANGE) / RANGE_SPAN - 1
    return np.stack(np.broadcast_arrays(level, 2 * intensity - 1, 2 * valid - 1, *context), axis=-1, dtype=np.float32)


def decode(buffer: str, channels: np.ndarray, original: np.ndarray) -> np.ndarray:
    """A ray that hit nothing stays invalid."""
    if buffer == "rgb":
        return ((channels + 1) * 127.5).round().clip(0, 255).astype(np.uint8)
    valid = (channels[..., 2] > 0) & (original[..., 2] > 0)
    distance = MIN_RANGE * np.exp((channels[..., 0] + 1) * RANGE_SPAN)
    distance = np.where((original[..., 0] < MIN_RANGE) | (original[..., 0] > MAX_RANGE), original[..., 0], distance)
    return np.stack([distance, ((channels[..., 1] + 1) / 2).clip(0, 1), valid], axis=-1) * valid[..., None]
