"""A model's predictions beside what is true."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np

from deepgtav.controls import steering_for
from deepgtav.errors import VpilotError
from deepgtav.labels import Labels
from deepgtav.sample import Sample
from vpilot.datasets.columns import scalars
from vpilot.models.agents import Model, Prediction
from vpilot.models.loading import load_model
from vpilot.models.steering import DriverModel
from vpilot.rollout.drivers import Driver
from vpilot.rollout.loop import Rollout
from vpilot.rollout.policy import Action, PolicyRunner
from vpilot.sensors.effects import Effects
from vpilot.studio.choices import RATE


class LiveModel:
    """A model of an agent, which may be unable to drive, or a user's own driver, which can do nothing else."""

    def __init__(self, reference: str, effects: Effects | None = None) -> None:
        model = load_model(reference)
        self._model: Model | None = None if isinstance(model, DriverModel) else model
        self._effects = effects
        self.driver: Driver | None = None
        with contextlib.suppress(VpilotError):
            self.driver = model.driver()
        self.runner: PolicyRunner | None = None
        self.decided_on: Labels = {}  # the labels at its latest decision

    def restart(self, speed: float) -> None:
        """Begins an episode, with a speed to aim for."""
        self.runner = PolicyRunner(self.driver, speed, RATE, self._effects).reset() if self.driver else None

    def decide(self, rollout: Rollout, shown: Sample) -> Action | None:
        """Whether or not it has the wheel. A driver without `sensors` gets the picture that is `shown`, resized."""
        if (runner := self.runner) is None:
            return None
        sample, stored = shown, runner.driver.sensors is None
        if not stored:
            runner.sensors.require(rollout.link)
            expert = {"expert": True} if runner.plan and rollout.link.supports("expert") else {}
            sample = rollout.look(runner.sensors.changes(rollout.scenario["vehicle"]) | expert)
        self.decided_on = sample.labels
        return runner.decide(sample, stored)

    def perceive(self, rgb: np.ndarray) -> tuple[Prediction, np.ndarray]:
        """Its prediction, and a picture of it. Steering alone is left for the page to draw."""
        if self._model is None:
            return {}, rgb
        prediction = self._model.predict([rgb])[0]
        return prediction, rgb if prediction.keys() <= {"steering"} else self._model.draw(rgb, prediction)


def side_by_side(prediction: Mapping[str, object], truth: Mapping[str, object]) -> list[dict[str, object]]:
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
        return min(max(steering_for(self._curvature + 2 * miss / ahead**2), -1), 1)
