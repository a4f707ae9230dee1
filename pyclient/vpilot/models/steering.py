"""Open-loop steering: its scores against a recording, and any driver as a model to evaluate and predict with."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from deepgtav.controls import Controls
from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_RATE, DEFAULT_SPEED
from deepgtav.sample import FIRST_CAMERA, Sample
from vpilot.datasets import Dataset, open_dataset
from vpilot.models.agents import Prediction, Scores
from vpilot.rollout.drivers import Driver
from vpilot.rollout.policy import PolicyRunner
from vpilot.viz.dashboard import draw_steering

MIN_SPEED = 1.0  # m/s


def steered_samples(dataset: Dataset, min_speed: float = MIN_SPEED) -> np.ndarray:
    """A mask. A standing car's wheel says nothing about the road, and values far past full lock are misread."""
    usable = np.abs(dataset.column("steering")) <= 1.5
    if "speed" in dataset[0].labels:
        usable &= ~(dataset.column("speed") < min_speed)
    return usable


def steering_scores(truth: np.ndarray, predicted: np.ndarray) -> Scores:
    def errors(guess: np.ndarray) -> dict[str, float]:
        return {"mae": float(np.abs(guess - truth).mean()), "rmse": float(np.sqrt(np.square(guess - truth).mean()))}

    return {"samples": len(truth), **errors(predicted), "guessing_the_mean": errors(truth.mean())}


class DriverModel:
    """A `Model` that is no more than a driver. It is shown the images in order, as one episode."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._runner: PolicyRunner | None = None

    def driver(self) -> Driver:
        return self._driver

    def predict(self, images: Sequence[np.ndarray]) -> list[Prediction]:
        return [self._predict(Sample({}, {("rgb", FIRST_CAMERA): image})) for image in images]

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        return draw_steering(image, prediction["steering"])

    def stored(self, image: np.ndarray, prediction: Prediction, stem: Path) -> Prediction:
        return prediction

    def evaluate(self, dataset: Path, where: str | None = None) -> Scores:
        samples = open_dataset(dataset, where)
        if len(samples) and ("steering" not in samples[0].labels or samples[0].rgb is None):
            raise VpilotError(f"{dataset} lacks steering or rgb; record with: vpilot record OUT --config pilotnet")
        chosen = np.flatnonzero(steered_samples(samples)).tolist() if len(samples) else []
        if not chosen:
            raise VpilotError(f"{dataset}: no samples{f' where {where}' if where else ''} of a moving car")
        pairs, episodes, episode = [], samples.episodes, None
        for number in chosen:
            if episodes[number] != episode:
                self._runner, episode = None, episodes[number]
            sample = samples[number]
            pairs.append((sample.labels["steering"], self._predict(sample)["steering"]))
        return steering_scores(*np.array(pairs).T)

    def _predict(self, sample: Sample) -> Prediction:
        """Where a sample has no speed, the driver is told the default."""
        self._runner = self._runner or PolicyRunner(self._driver, DEFAULT_SPEED, DEFAULT_RATE).reset()
        labels = {"speed": sample.labels.get("speed", DEFAULT_SPEED)}
        action = self._runner.decide(Sample(labels, sample.buffers, sample.camera), stored=True)
        controls = Controls.from_action(action.steering, action.pedal or 0.0)
        return {"steering": action.steering} | ({} if action.pedal is None else controls.commands())
