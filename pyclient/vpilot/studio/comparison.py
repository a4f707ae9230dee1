"""A model's predictions beside what is true."""

import contextlib
import logging
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from deepgtav.buffers import BUFFERS
from deepgtav.controls import steering_for
from deepgtav.errors import DriverError, VpilotError, WireError
from deepgtav.labels import Labels
from deepgtav.sample import Sample
from vpilot.link.interruptions import InterruptionError
from vpilot.models.agents import Comparison, Model, compare_labels
from vpilot.models.loading import load_model
from vpilot.models.steering import DriverModel
from vpilot.rollout.drivers import Driver
from vpilot.rollout.loop import Rollout
from vpilot.rollout.policy import Action, PolicyRunner
from vpilot.sensors.effects import Effects
from vpilot.studio.choices import RATE, SettingError
from vpilot.viz.layers import draw_layer

_log = logging.getLogger(__name__)


class ModelError(SettingError):
    """A model failed, and is of no further use."""


class Perception(NamedTuple):
    figures: Comparison
    picture: np.ndarray | None  # None if there is nothing to draw but steering, which is left to the page


class LiveModel:
    """A model of an agent, which may be unable to drive, or a user's own driver, which can do nothing else.

    Whatever goes wrong in it is logged, and raised as a `ModelError`.

    Attributes:
        layer: The buffer that it predicts, if any.
        decided_on: The labels at its latest decision.
    """

    def __init__(self, name: str, reference: str, effects: Effects | None = None) -> None:
        self._name, self._effects = name, effects
        self.driver: Driver | None = None
        with self._guarded():
            model = load_model(reference)
            with contextlib.suppress(VpilotError):
                self.driver = model.driver()
        self._model: Model | None = None if isinstance(model, DriverModel) else model
        layer = getattr(model, "layer", None) if hasattr(model, "as_layer") else None
        self.layer = layer if layer in BUFFERS else None
        self.runner: PolicyRunner | None = None
        self.decided_on: Labels = {}

    def restart(self) -> None:
        """Its next decision begins an episode."""
        self.runner = None

    def decide(self, rollout: Rollout, shown: Sample, speed: float) -> Action | None:
        """Whether or not it has the wheel. A driver without `sensors` gets the picture that is `shown`, resized."""
        if self.driver is None:
            return None
        with self._guarded():
            runner = self.runner = self.runner or PolicyRunner(self.driver, speed, RATE, self._effects).reset()
            sample, stored = shown, runner.driver.sensors is None
            if not stored:
                runner.require(rollout.link)
                expert = {"expert": True} if runner.plan and rollout.link.supports("expert") else {}
                sample = rollout.look(runner.sensors.changes(rollout.scenario["vehicle"]) | expert)
            self.decided_on = sample.labels
            return runner.decide(sample, stored)

    def perceive(self, sample: Sample) -> Perception:
        """A layer that it predicts is drawn just as the true one is."""
        if (model := self._model) is None or (rgb := sample.rgb) is None:
            return Perception({}, None)
        with self._guarded():
            prediction = model.predict([rgb])[0]
            figures = getattr(model, "compare", compare_labels)(prediction, sample.labels)
            if self.layer:
                predicted = {(self.layer, sample.camera): model.as_layer(prediction)}  # type: ignore[attr-defined]
                return Perception(figures, draw_layer(Sample(sample.labels, predicted, sample.camera), self.layer))
            if prediction.keys() <= {"steering"}:
                return Perception(figures, None)
            return Perception(figures, _checked_picture(model.draw(rgb, prediction)))

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (WireError, InterruptionError):  # the world's
            raise
        except BaseException as error:  # Ctrl-C never comes to this thread.
            cause = error.__cause__ if isinstance(error, DriverError) else error
            if isinstance(error, VpilotError):
                _log.error("%s: %s", self._name, error, exc_info=error.__cause__)
                raise ModelError("model", f"{self._name} was dropped: {error}") from None
            _log.error("%s failed:", self._name, exc_info=cause)
            text = f"{self._name} was dropped: it raised {repr(cause)[:200]}. The terminal has the traceback."
            raise ModelError("model", text) from None


def _checked_picture(picture: object) -> np.ndarray:
    if not (isinstance(picture, np.ndarray) and picture.dtype == np.uint8 and picture.shape[2:] == (3,)):
        raise VpilotError("its `draw` must return an RGB picture of bytes")
    return picture


def side_by_side(figures: Mapping[str, tuple[object, object]]) -> list[dict[str, object]]:
    return [{"label": key, "model": model, "truth": truth} for key, (model, truth) in figures.items()]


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
