"""The satnav."""

import numpy as np

from deepgtav.labels import Direction
from deepgtav.sample import Sample
from vpilot.sensors.base import Sensor

SCALE = 100.0  # m


class Satnav(Sensor):
    """The command one-hot, then its distance and the three targets."""

    needs = ("navigation",)

    def read(self, sample: Sample) -> np.ndarray:
        label = sample.labels["navigation"]
        metres = (label["distance"], *(value for target in label["targets"] for value in target))
        command = [code == label["command"] for code in range(len(Direction))]
        return np.array(command + [min(max(value / SCALE, -1.0), 1.0) for value in metres], np.float32)


SENSOR = Satnav
