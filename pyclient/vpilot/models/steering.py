"""Open-loop steering: its scores against a recording, and any driver as a model to evaluate and predict with."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from deepgtav.errors import VpilotError
from vpilot.datasets import Dataset, open_dataset
from vpilot.rollout.drivers import FOLLOW_THE_ROAD, Driver, PolicyRunner
from vpilot.viz.dashboard import draw_steering

MIN_SPEED = 1.0  # m/s
USUAL_SPEED = 15.0  # m/s, told to a driver where the images come with none
USUAL_STEP = 0.1  # s


def steered_samples(dataset: Dataset, min_speed: float = MIN_SPEED) -> np.ndarray:
    """A mask. A standing car's wheel says nothing about the road, and values far past full lock are misread."""
    usable = np.abs(dataset.column("steering")) <= 1.5
    if "speed" in dataset[0].labels:
        usable &= ~(dataset.column("speed") < min_speed)
    return usable


def steering_scores(truth: np.ndarray, predicted: np.ndarray) -> dict[str, Any]:
    def errors(guess: np.ndarray) -> dict[str, float]:
        return {"mae": float(np.abs(guess - truth).mean()), "rmse": float(np.sqrt(np.square(guess - truth).mean()))}

    return {"samples": len(truth), **errors(predicted), "guessing_the_mean": errors(truth.mean())}


class DriverModel:
    """A `vpilot.agents.Model` that is no more than a driver. It is shown the images in order, as one episode."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._seat = self._new_seat()

    def driver(self) -> Driver:
        return self._driver

    def predict(self, images: Sequence[np.ndarray]) -> list[dict[str, Any]]:
        return [self._predict(image, USUAL_SPEED) for image in images]

    def draw(self, image: np.ndarray, prediction: dict[str, Any]) -> np.ndarray:
        return draw_steering(image, prediction["steering"])

    def stored(self, image: np.ndarray, prediction: dict[str, Any], stem: Path) -> dict[str, Any]:
        return prediction

    def evaluate(self, dataset: Path, where: str | None = None) -> dict[str, Any]:
        samples = open_dataset(dataset, where)
        if len(samples) and ("steering" not in samples[0].labels or samples[0].rgb is None):
            raise VpilotError(f"{dataset} lacks steering or rgb; record with: vpilot record OUT --config pilotnet")
        chosen = np.flatnonzero(steered_samples(samples)).tolist() if len(samples) else []
        if not chosen:
            raise VpilotError(f"{dataset}: no samples{f' where {where}' if where else ''} of a moving car")
        pairs, episodes, episode = [], samples.episodes, None
        for number in chosen:
            if episodes[number] != episode:
                self._seat, episode = self._new_seat(), episodes[number]
            sample = samples[number]
            prediction = self._predict(sample.rgb, sample.labels.get("speed", USUAL_SPEED))
            pairs.append((sample.labels["steering"], prediction["steering"]))
        return steering_scores(*np.array(pairs).T)

    def _new_seat(self) -> PolicyRunner:
        return PolicyRunner(self._driver, USUAL_SPEED, USUAL_STEP)

    def _predict(self, image: Any, speed: float) -> dict[str, Any]:
        frame = self._driver.frame
        if frame and image.shape[1::-1] != frame:
            image = cv2.resize(image, frame, interpolation=cv2.INTER_AREA)
        steering, pedal = self._seat.decide(image, speed, FOLLOW_THE_ROAD)
        pedals = {} if pedal is None else {"throttle": max(pedal, 0.0), "brake": max(-pedal, 0.0)}
        return {"steering": steering, **pedals}
