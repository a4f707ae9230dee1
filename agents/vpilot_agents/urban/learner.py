"""How the path and the target speed are learned, scored and driven by."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

import keras
import numpy as np

from deepgtav.camera import Camera
from deepgtav.labels import Labels
from deepgtav.limits import CAMERA_POSITION, DEFAULT_FOV, DEFAULT_FRAME
from deepgtav.sample import FIRST_CAMERA, Sample
from vpilot.datasets import Dataset
from vpilot.driving import Driver
from vpilot.models.agents import Comparison, Prediction, Scores
from vpilot.sensors.navigation import navigation_observation
from vpilot.viz.dashboard import draw_plan
from vpilot_agents.training import Learner, TrainingSettings
from vpilot_agents.training.learner import Example, Schedule
from vpilot_agents.training.samples import Selection
from vpilot_agents.urban.controller import steering_along
from vpilot_agents.urban.examples import HaltedSamples, sampling_weights, side_pictures, training_example
from vpilot_agents.urban.network import LOSSES, Outputs, build_network, decode
from vpilot_agents.urban.policy import UrbanPolicy, target_speed
from vpilot_agents.urban.scores import score_plans
from vpilot_agents.urban.state import STRAIGHT_ON, encode_state
from vpilot_agents.urban.view import network_view
from vpilot_agents.vehicle import CAMERA_HEIGHT, ORIGIN_HEIGHT
from vpilot_agents.vision.captions import caption
from vpilot_agents.vision.layers import train_in_bfloat16
from vpilot_agents.vision.optimiser import Muon

_WEIGHT_DECAY = 0.03
_ASSUMED_SPEED = 8.0  # m/s, for a picture that comes without one
_BATCH = 32


class UrbanSettings(TrainingSettings, frozen=True):
    side_cameras: bool = True


class Urban(Learner[UrbanSettings]):
    name = "urban"
    settings_type = UrbanSettings
    labels = ("expert", "navigation", "speed")
    _max_fingerprints = 10_000

    def build(self) -> keras.Model:
        return build_network()

    def compile(self, learning_rate: Schedule) -> None:
        train_in_bfloat16(self.network)
        self.network.compile(Muon(learning_rate, _WEIGHT_DECAY), LOSSES)

    @classmethod
    def select(cls, paths: Sequence[Path], where: str | None, settings: UrbanSettings) -> Selection:
        chosen = super().select(paths, where, settings)
        return replace(chosen, datasets=[HaltedSamples(cast(Dataset, dataset)) for dataset in chosen.datasets])

    @classmethod
    def _resampled(cls, training: Selection, settings: UrbanSettings) -> Selection:
        """Systematic resampling, to as many samples as there were."""
        weights = np.zeros(len(training))
        for number, samples in enumerate(training.datasets):
            if (own := training.rows[:, 0] == number).any():
                weights[own] = sampling_weights(cast(HaltedSamples, samples).dataset)[training.rows[own, 1]]
        drawn = np.searchsorted(weights.cumsum(), (np.arange(len(training)) + 0.5) * weights.mean())
        return replace(training, rows=training.rows[drawn])

    def example(self, sample: Sample, random: np.random.Generator) -> Example:
        return training_example(sample, random, self.settings.side_cameras)

    def predict(self, images: Sequence[np.ndarray], fov: float | None = None) -> list[Prediction]:
        return self._predict([Sample({}, {("rgb", FIRST_CAMERA): image}) for image in images], fov)

    def predict_dataset(self, dataset: Dataset, fov: float | None = None) -> Iterator[tuple[np.ndarray, Prediction]]:
        samples = (sample for sample in HaltedSamples(dataset) if sample.rgb is not None)
        while batch := list(itertools.islice(samples, _BATCH)):
            yield from zip((sample.rgb for sample in batch), self._predict(batch, fov), strict=True)

    def score(self, samples: Selection) -> Scores:
        truth, plans, speeds = [], [], []
        for batch in samples.batches(_BATCH):
            truth += [sample.labels["expert"] for sample in batch]
            plans += [prediction["expert"] for prediction in self._predict(batch)]
            speeds += [sample.labels["speed"] for sample in batch]
        return score_plans(truth, plans, speeds)

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        camera = Camera((*CAMERA_POSITION[:2], CAMERA_HEIGHT), (0, 0, 0), self._fov or DEFAULT_FOV, image.shape[1::-1])
        ego = {"position": (0, 0, ORIGIN_HEIGHT), "rotation": (0, 0, 0)}
        labels = cast(Labels, {"ego": ego, "cameras": [camera.label(FIRST_CAMERA)]})
        picture = draw_plan(image, prediction["expert"], labels, labels)
        caption(picture, [f"target speed {prediction['expert']['speed']:.1f} m/s"], (0, 0))
        return picture

    def compare(self, prediction: Prediction, labels: Labels) -> Comparison:
        plan, expert = prediction["expert"], labels.get("expert")
        return {
            "steering": (plan["steering"], expert["steering"] if expert else None),
            "target_speed": (plan["speed"], expert["speed"] if expert else None),
        }

    def driver(self) -> Driver:
        def estimate(view: np.ndarray, state: np.ndarray) -> Outputs:
            return self._estimate([view], [state])[0]

        def start(speed: float, dt: float) -> UrbanPolicy:
            return UrbanPolicy(estimate, dt)

        rig = {"cameras": "urban"} if self.settings.side_cameras else {}
        sensors = {"observe": ("rgb", "speed", "navigation"), "frame": DEFAULT_FRAME, **rig}
        return Driver(self.name, start, changes_lanes=True, minds_traffic=True, sensors=sensors)

    def _estimate(self, views: Sequence[np.ndarray], states: Sequence[np.ndarray]) -> list[Outputs]:
        return decode(self.network.predict_on_batch([np.stack(views), np.stack(states)]))

    def _predict(self, samples: Sequence[Sample], fov: float | None = None) -> list[Prediction]:
        """What a sample lacks is taken to be a road that runs straight on, at a town's speed."""
        views, states, speeds = [], [], [sample.labels.get("speed", _ASSUMED_SPEED) for sample in samples]
        for sample, speed in zip(samples, speeds, strict=True):
            label = sample.labels.get("navigation")
            front = self._reframed(sample.rgb, self._comparable_fov(sample) if fov is None else fov)
            views.append(network_view(front, side_pictures(sample, self.settings.side_cameras)))
            navigation = navigation_observation(label) if label else STRAIGHT_ON
            states.append(encode_state(navigation, speed, bool(sample.labels.get("halted"))))
        predictions = []
        for outputs, speed in zip(self._estimate(views, states), speeds, strict=True):
            plan = {"speed": target_speed(outputs), "path": outputs.path.astype(float).round(3).tolist()}
            predictions.append({"expert": {"steering": steering_along(outputs.path, speed), **plan}})
        return predictions
