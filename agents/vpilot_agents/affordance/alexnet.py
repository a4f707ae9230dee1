"""The paper's network: AlexNet with eight tanh units, Adam and the mean squared error."""

import keras
import numpy as np

from deepgtav.labels import AFFORDANCE_RANGE
from deepgtav.sample import Sample
from vpilot_agents.affordance.values import NAMES, OPTIONAL, Estimates, as_row
from vpilot_agents.training.learner import Schedule
from vpilot_agents.vision.alexnet import alexnet_preprocess, build_alexnet

# What -0.9 and 0.9 stand for. The paper does not give its own ranges.
_MIN = np.array([-30, 0, 0, 0, 2, 0, 0, 2])
_MAX = np.array([30, AFFORDANCE_RANGE, AFFORDANCE_RANGE, AFFORDANCE_RANGE, 9.5, 5.5, 5.5, 9.5])
_INACTIVE, _INACTIVE_THRESHOLD = 1.1, 0.99


class AffordanceAlexNet:
    preprocess = staticmethod(alexnet_preprocess)

    def build(self) -> keras.Model:
        return build_alexnet((4096, 4096, 1000), len(NAMES), "tanh")

    def compile(self, network: keras.Model, learning_rate: Schedule) -> None:
        network.compile(keras.optimizers.Adam(learning_rate), "mse")

    def condensed(self, sample: Sample) -> None:
        return None

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        scaled = 1.8 * ((as_row(sample.labels["affordances"]) - _MIN) / (_MAX - _MIN)).clip(0, 1) - 0.9
        return self.preprocess(sample.rgb), np.nan_to_num(scaled, nan=_INACTIVE).astype(np.float32)

    def decode(self, outputs: np.ndarray) -> Estimates:
        values = _MIN + (outputs.clip(-0.9, 0.9) + 0.9) / 1.8 * (_MAX - _MIN)
        return Estimates(values, (outputs <= _INACTIVE_THRESHOLD) | ~np.isin(NAMES, OPTIONAL))
