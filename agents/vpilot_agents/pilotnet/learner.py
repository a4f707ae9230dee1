"""How PilotNet learns, is scored and drives."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

import cv2
import keras
import numpy as np
from pydantic import Field, field_validator

from deepgtav.limits import DEFAULT_SPEED
from deepgtav.sample import Sample
from vpilot.datasets import Dataset
from vpilot.driving import Driver
from vpilot.models.agents import Prediction, Scores
from vpilot.models.steering import steered_samples, steering_scores
from vpilot.viz.dashboard import draw_steering
from vpilot_agents.pilotnet.network import STEERING_SCALE, build_network
from vpilot_agents.pilotnet.recovery import Crop, PoseOffset, RoadCamera, preprocess, shifted_view
from vpilot_agents.pilotnet.smoothing import SmoothedLabels, with_smoothed_steering
from vpilot_agents.training import Learner, TrainingSettings
from vpilot_agents.training.learner import Schedule
from vpilot_agents.training.samples import Selection


class PilotNetSettings(TrainingSettings, frozen=True):
    """configs/train/pilotnet.yaml explains each."""

    dropout: float = Field(0.1, ge=0, lt=1)
    crop: Crop = (0.1875, 0.4375, 0.8125, 0.85)
    camera: RoadCamera = RoadCamera()
    max_shift: float = Field(1.0, ge=0, le=5)
    max_turn: float = Field(4.0, ge=0, le=20)
    recovery_seconds: float = Field(2.0, gt=0)
    recovery_speed: float = Field(DEFAULT_SPEED, gt=0)
    smoothing: float = Field(0.0, ge=0, le=100)
    mirror: bool = True
    min_speed: float = Field(1.0, ge=0)

    @field_validator("crop")
    @classmethod
    def _inside_the_image(cls, crop: Crop) -> Crop:
        left, top, right, bottom = crop
        if not (0 <= left <= right - 0.1 and right <= 1 and 0 <= top <= bottom - 0.1 and bottom <= 1):
            raise ValueError(f"should be [left, top, right, bottom] from 0 to 1, at least 0.1 apart, got {list(crop)}")
        return crop


class PilotNet(Learner[PilotNetSettings]):
    name = "pilotnet"
    settings_type = PilotNetSettings
    labels = ("steering",)

    def build(self) -> keras.Model:
        return build_network(self.settings.dropout)

    def compile(self, learning_rate: Schedule) -> None:
        self.network.compile(keras.optimizers.Adam(learning_rate), "mse", loss_weights=STEERING_SCALE**-2)

    @classmethod
    def usable(cls, dataset: Dataset, settings: PilotNetSettings) -> np.ndarray:
        return steered_samples(dataset, settings.min_speed)

    @classmethod
    def select(cls, paths: Sequence[Path], where: str | None, settings: PilotNetSettings) -> Selection:
        chosen = super().select(paths, where, settings)
        if not settings.smoothing:
            return chosen
        datasets = cast(Sequence[Dataset], chosen.datasets)
        return replace(chosen, datasets=[with_smoothed_steering(dataset, settings.smoothing) for dataset in datasets])

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        settings = self.settings
        shift, turn = random.triangular(-1, 0, 1, 2).tolist()
        offset = PoseOffset(shift * settings.max_shift, math.radians(turn * settings.max_turn))
        view = shifted_view(sample.rgb, settings.crop, settings.camera.of(sample.labels), offset)
        steering = cast(SmoothedLabels, sample.labels)["smoothedSteering" if settings.smoothing else "steering"]
        steering += offset.correction(settings.recovery_seconds * settings.recovery_speed)
        if settings.mirror and random.random() < 0.5:
            view, steering = cv2.flip(view, 1), -steering
        return _colour_jitter(view, random), np.array([steering], np.float32)

    def predict(self, images: Sequence[np.ndarray]) -> list[Prediction]:
        views = np.stack([preprocess(image, self.settings.crop) for image in images])
        return [{"steering": float(steering)} for steering in self.network.predict_on_batch(views)[:, 0].clip(-1, 1)]

    def score(self, samples: Selection) -> Scores:
        pairs = [
            (sample.labels["steering"], prediction["steering"])
            for batch in samples.batches(64)
            for sample, prediction in zip(batch, self.predict([sample.rgb for sample in batch]), strict=True)
        ]
        return steering_scores(*np.array(pairs).T)

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        return draw_steering(image, prediction["steering"])

    def driver(self) -> Driver:
        return Driver(self.name, lambda speed, dt: lambda rgb, speed: self.predict([rgb])[0]["steering"], self.frame)


def _colour_jitter(view: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """With another exposure, contrast and white balance."""
    gains = random.uniform(0.7, 1.3) * random.uniform(0.92, 1.08, 3)
    curves = 255 * np.linspace(0, 1, 256)[:, None, None] ** random.uniform(0.75, 1.3) * gains
    return cv2.LUT(view, curves.clip(0, 255).round().astype(np.uint8))
