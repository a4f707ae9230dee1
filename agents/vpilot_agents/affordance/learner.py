"""How the affordances are learned, scored and driven by."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import keras
import numpy as np

from deepgtav.sample import Sample
from vpilot.datasets import Dataset
from vpilot.driving import Driver
from vpilot.models.agents import Prediction, Scores
from vpilot.rollout.drivers import Policy
from vpilot_agents.affordance.alexnet import AffordanceAlexNet
from vpilot_agents.affordance.compact import CompactAffordanceNet
from vpilot_agents.affordance.controller import Controller
from vpilot_agents.affordance.drawing import draw_affordances
from vpilot_agents.affordance.scores import score_estimates
from vpilot_agents.affordance.values import Estimates, as_row
from vpilot_agents.training import Learner, TrainingSettings
from vpilot_agents.training.learner import Example, Schedule
from vpilot_agents.training.samples import Selection

_MAX_ANGLE = 30.0  # degrees; beyond it the car is crossing a road, not following one


class AffordanceSettings(TrainingSettings, frozen=True):
    network: Literal["compact", "alexnet"] = "compact"


class Affordance(Learner[AffordanceSettings]):
    name = "affordance"
    settings_type = AffordanceSettings
    labels = ("affordances",)

    @cached_property
    def _architecture(self) -> CompactAffordanceNet | AffordanceAlexNet:
        return CompactAffordanceNet() if self.settings.network == "compact" else AffordanceAlexNet()

    def build(self) -> keras.Model:
        return self._architecture.build()

    def compile(self, learning_rate: Schedule) -> None:
        self._architecture.compile(self.network, learning_rate)

    @classmethod
    def usable(cls, dataset: Dataset, settings: AffordanceSettings) -> np.ndarray:
        needed = [f"affordances.{name}" for name in ("angle", "lane_L", "lane_R")]
        if not set(needed) <= set(dataset.columns):  # The game has no road data in some places.
            return np.zeros(len(dataset), bool)
        angle, left, right = map(dataset.column, needed)
        return (np.abs(angle) <= _MAX_ANGLE) & np.isfinite(left + right)

    def condensed(self, sample: Sample) -> Sample | None:
        return self._architecture.condensed(sample)

    def example(self, sample: Sample, random: np.random.Generator) -> Example:
        return self._architecture.example(sample, random)

    def predict(self, images: Sequence[np.ndarray], fov: float | None = None) -> list[Prediction]:
        views = [self._reframed(image, fov) for image in images]
        return [{"affordances": values} for values in self._estimate(views).labels()]

    def score(self, samples: Selection) -> Scores:
        truth, estimates = [], []
        for batch in samples.batches(32):
            truth += [as_row(sample.labels["affordances"]) for sample in batch]
            estimates.append(
                self._estimate([self._reframed(sample.rgb, self._comparable_fov(sample)) for sample in batch])
            )
        return score_estimates(np.array(truth), Estimates(*map(np.concatenate, zip(*estimates, strict=True))))

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        return draw_affordances(image, prediction["affordances"])

    def driver(self) -> Driver:
        def start(target: float, dt: float) -> Policy:
            controller = Controller(target, dt)
            return lambda rgb, speed: controller(self.predict([rgb])[0]["affordances"], speed)

        return Driver(self.name, start, self.frame, changes_lanes=True, minds_traffic=True)

    def _estimate(self, images: Sequence[np.ndarray]) -> Estimates:
        views = np.stack([*map(self._architecture.preprocess, images)])
        return self._architecture.decode(self.network.predict_on_batch(views))
