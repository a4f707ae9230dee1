"""The paper's network: AlexNet with eight tanh units, Adam and the mean squared error."""

from typing import Any

import keras
import numpy as np

from deepgtav.sample import Sample
from vpilot_agents.affordance.values import CAR_RANGE, NAMES, OPTIONAL, Estimates, as_row
from vpilot_agents.vision.alexnet import alexnet_view, build_alexnet

# What -0.9 and 0.9 stand for. The paper does not give its own ranges.
_LEAST = np.array([-30, 0, 0, 0, 2, 0, 0, 2])
_MOST = np.array([30, CAR_RANGE, CAR_RANGE, CAR_RANGE, 9.5, 5.5, 5.5, 9.5])
_INACTIVE, _READS_INACTIVE = 1.1, 0.99


class Published:
    view = staticmethod(alexnet_view)

    def build(self) -> keras.Model:
        return build_alexnet((4096, 4096, 1000), len(NAMES), "tanh")

    def compile(self, network: keras.Model, learning_rate: Any) -> None:
        network.compile(keras.optimizers.Adam(learning_rate), "mse")

    def condensed(self, sample: Sample) -> None:
        return None

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        scaled = 1.8 * ((as_row(sample.labels["affordances"]) - _LEAST) / (_MOST - _LEAST)).clip(0, 1) - 0.9
        return self.view(sample.rgb), np.nan_to_num(scaled, nan=_INACTIVE).astype(np.float32)

    def read(self, outputs: np.ndarray) -> Estimates:
        values = _LEAST + (outputs.clip(-0.9, 0.9) + 0.9) / 1.8 * (_MOST - _LEAST)
        return Estimates(values, (outputs <= _READS_INACTIVE) | ~np.isin(NAMES, OPTIONAL))
