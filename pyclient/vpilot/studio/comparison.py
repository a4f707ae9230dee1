"""A model's predictions beside what is true."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np

from deepgtav.errors import VpilotError
from vpilot.datasets.columns import scalars
from vpilot.models.agents import Model
from vpilot.models.loading import load_model
from vpilot.models.steering import DriverModel
from vpilot.rollout.drivers import FOLLOW_THE_ROAD, Driver, PolicyRunner
from vpilot.studio.choices import RATE
from vpilot.viz.overlays import FULL_LOCK, WHEELBASE

Labels = Mapping[str, Any]


class LiveModel:
    """A model of an agent, which may be unable to drive, or a user's own driver, which can do nothing else."""

    def __init__(self, reference: str) -> None:
        model = load_model(reference)
        self._model: Model | None = None if isinstance(model, DriverModel) else model
        self._driver: Driver | None = None
        with contextlib.suppress(VpilotError):
            self._driver = model.driver()
        self._seat: PolicyRunner | None = None

    @property
    def drives(self) -> bool:
        return self._driver is not None

    def restart(self, speed: float) -> None:
        """Begins an episode, with a speed to aim for."""
        self._seat = PolicyRunner(self._driver, speed, 1 / RATE) if self._driver else None

    def decide(self, rgb: np.ndarray, speed: float) -> tuple[float, float | None] | None:
        """Its steering and pedal, whether or not it has the wheel."""
        if self._driver is None or self._seat is None:
            return None
        if self._driver.frame:
            rgb = cv2.resize(rgb, self._driver.frame, interpolation=cv2.INTER_AREA)
        return self._seat.decide(rgb, speed, FOLLOW_THE_ROAD)

    def perceive(self, rgb: np.ndarray) -> tuple[Labels, np.ndarray]:
        """Its prediction, and a picture of it. Steering alone is left for the page to draw."""
        if self._model is None:
            return {}, rgb
        prediction = self._model.predict([rgb])[0]
        return prediction, rgb if prediction.keys() <= {"steering"} else self._model.draw(rgb, prediction)


def side_by_side(prediction: Labels, truth: Labels) -> list[dict[str, Any]]:
    predicted, true = scalars(prediction), scalars(truth)
    return [{"label": key, "model": value, "truth": true.get(key)} for key, value in predicted.items()]


class LaneSteering:
    """The steering that would follow the lane, worked out from the true labels.

    While a model drives, the `steering` label is the model's own, so this stands in for the truth: the lane's
    curvature, plus pure pursuit of its centre two seconds ahead.
    """

    def __init__(self) -> None:
        self._heading: float | None = None
        self._curvature = 0.0  # 1/m, positive to the right

    def __call__(self, labels: Labels, dt: float) -> float | None:
        lane, speed = labels.get("lane"), labels["speed"]
        if not lane or "ego" not in labels:
            self._heading = None
            return None
        heading = math.radians(labels["ego"]["rotation"][2] - lane["angle"])
        if self._heading is not None and speed > 1:
            bend = math.remainder(self._heading - heading, math.tau) / (speed * dt)
            if abs(bend) < 0.3:  # anything sharper is a jump to another lane
                self._curvature += (bend - self._curvature) * min(dt / 0.25, 1)
        self._heading = heading
        ahead = max(2 * speed, 8)
        miss = ahead * math.sin(math.radians(lane["angle"])) - lane["offset"]
        return min(max(math.atan(WHEELBASE * (self._curvature + 2 * miss / ahead**2)) / FULL_LOCK, -1), 1)
