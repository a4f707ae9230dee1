"""The speedometer."""

import numpy as np

from deepgtav.limits import MAX_SPEED
from deepgtav.sample import Sample
from vpilot.sensors.base import Sensor


class Speedometer(Sensor):
    needs = ("speed",)

    def read(self, sample: Sample) -> np.ndarray:
        return np.array([min(sample.labels["speed"], MAX_SPEED)], np.float32)


SENSOR = Speedometer
