"""How the distance to a stop sign is learned, scored and braked for."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Literal

import keras
import numpy as np
from pydantic import Field

from deepgtav.labels import STOP_LINE_RANGE, Labels
from deepgtav.sample import Sample
from vpilot.driving import Driver
from vpilot.models.agents import Comparison, Prediction, Scores
from vpilot.models.loading import load_model
from vpilot.rollout.drivers import Policy
from vpilot.viz.dashboard import GREY, RED
from vpilot_agents.stopsign.braking import StopController
from vpilot_agents.stopsign.networks import CompactStopSignNet, StopSignAlexNet, sign_distance
from vpilot_agents.stopsign.scores import score_estimates
from vpilot_agents.training import Learner, TrainingSettings
from vpilot_agents.training.learner import Example, Schedule
from vpilot_agents.training.samples import Selection
from vpilot_agents.vision.captions import caption

STEERING = Path(__file__).with_name("steering.keras")  # a PilotNet that knows towns


class StopSignSettings(TrainingSettings, frozen=True):
    network: Literal["compact", "alexnet"] = "compact"
    range: float = Field(40.0, ge=10, le=STOP_LINE_RANGE)  # m
    threshold: float = Field(0.5, gt=0, lt=1)  # the score above which a sign is reported


class StopSign(Learner[StopSignSettings]):
    name = "stopsign"
    settings_type = StopSignSettings
    labels = ("stopLine",)

    @cached_property
    def _architecture(self) -> CompactStopSignNet | StopSignAlexNet:
        return (CompactStopSignNet if self.settings.network == "compact" else StopSignAlexNet)(self.settings.range)

    def build(self) -> keras.Model:
        return self._architecture.build()

    def compile(self, learning_rate: Schedule) -> None:
        self._architecture.compile(self.network, learning_rate)

    def condensed(self, sample: Sample) -> Sample | None:
        return self._architecture.condensed(sample)

    def example(self, sample: Sample, random: np.random.Generator) -> Example:
        return self._architecture.example(sample, random)

    def predict(self, images: Sequence[np.ndarray], fov: float | None = None) -> list[Prediction]:
        predictions, views = [], [self._reframed(image, fov) for image in images]
        for score, distance in np.column_stack(self._estimate(views)).tolist():
            reported = score > self.settings.threshold
            line = {"distance": round(distance, 2), "kind": "sign", "state": None} if reported else None
            predictions.append({"stopLine": line, "score": round(score, 4)})
        return predictions

    def score(self, samples: Selection) -> Scores:
        labelled, estimates = [], []
        for batch in samples.batches(32):
            labelled += [(sign_distance(sample.labels["stopLine"]), sample.labels.get("clock")) for sample in batch]
            estimates.append(
                self._estimate([self._reframed(sample.rgb, self._comparable_fov(sample)) for sample in batch])
            )
        (truth, clock), (probability, distance) = np.array(labelled, float).T, np.concatenate(estimates, axis=1)
        reported = probability > self.settings.threshold
        return score_estimates(truth, clock / 3600, reported, distance, self.settings.range)

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        picture, line = image.copy(), prediction["stopLine"]
        text, colour = (f"STOP in {line['distance']:.1f} m", RED) if line else ("no stop sign", GREY)
        caption(picture, [text], (6, 6), colour)
        return picture

    def compare(self, prediction: Prediction, labels: Labels) -> Comparison:
        """A traffic light's line is no stop sign's."""
        return {"stop_sign_distance": (sign_distance(prediction["stopLine"]), sign_distance(labels.get("stopLine")))}

    def driver(self) -> Driver:
        pilotnet = load_model(STEERING)

        def start(target: float, dt: float) -> Policy:
            controller = StopController(target, dt)

            def policy(rgb: np.ndarray, speed: float) -> tuple[float, float]:
                distance = sign_distance(self.predict([rgb])[0]["stopLine"])
                return pilotnet.predict([rgb])[0]["steering"], controller.pedal(distance, speed)

            return policy

        return Driver(self.name, start, self.frame, minds_traffic=False)

    def _estimate(self, images: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        views = np.stack([*map(self._architecture.preprocess, images)])
        return self._architecture.decode(self.network.predict_on_batch(views))
