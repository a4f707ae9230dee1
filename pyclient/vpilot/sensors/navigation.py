"""The satnav."""

import numpy as np

from deepgtav.labels import Direction, Navigation
from deepgtav.sample import Sample
from vpilot.sensors.base import Sensor

SCALE = 100.0  # m


def navigation_observation(label: Navigation) -> np.ndarray:
    """The command one-hot, then its distance and the three targets."""
    metres = (label["distance"], *(value for target in label["targets"] for value in target))
    command = [code == label["command"] for code in range(len(Direction))]
    return np.array(command + [min(max(value / SCALE, -1.0), 1.0) for value in metres], np.float32)


class Satnav(Sensor):
    needs = ("navigation",)

    def read(self, sample: Sample) -> np.ndarray:
        return navigation_observation(sample.labels["navigation"])


SENSOR = Satnav
