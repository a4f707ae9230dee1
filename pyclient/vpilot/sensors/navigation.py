"""The satnav."""

import numpy as np

from deepgtav.labels import Direction, Navigation
from deepgtav.sample import Sample
from vpilot.sensors.base import Sensor

SCALE = 100.0  # m
_CODES = np.arange(len(Direction))


def navigation_observations(readings: np.ndarray) -> np.ndarray:
    """From rows of a label's numbers in their order: the command one-hot, then its distance and the three targets."""
    metres = np.minimum(np.maximum(readings[..., 1:] / SCALE, -1.0), 1.0)
    return np.concatenate([readings[..., :1] == _CODES, metres], axis=-1, dtype=np.float32)


def navigation_observation(label: Navigation) -> np.ndarray:
    targets = (value for target in label["targets"] for value in target)
    return navigation_observations(np.array([label["command"], label["distance"], *targets], float))


class Satnav(Sensor):
    needs = ("navigation",)

    def read(self, sample: Sample) -> np.ndarray:
        return navigation_observation(sample.labels["navigation"])


SENSOR = Satnav
