"""How the CycleGAN learns, is scored and translates."""

import zlib
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import cast

import keras
import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.models.agents import Prediction, Scores
from vpilot.sensors.realism import compare
from vpilot_agents.cyclegan.domains import UnpairedCrops, open_arrays
from vpilot_agents.cyclegan.encoding import decode, encode
from vpilot_agents.cyclegan.networks import NOISE, build_discriminator, build_generator
from vpilot_agents.cyclegan.settings import CycleGanSettings
from vpilot_agents.cyclegan.trainer import DISCRIMINATORS, GENERATORS, Trainer
from vpilot_agents.training import Learner
from vpilot_agents.training.learner import Arrays, Schedule
from vpilot_agents.training.provenance import warn_of_overlap
from vpilot_agents.training.samples import Selection
from vpilot_agents.vision.layers import Tensor

_VALIDATION_SAMPLES = 4  # held-out samples of each side
_CIRCULAR_PADDING = 32  # columns


class CycleGan(Learner[CycleGanSettings]):
    name = "cyclegan"
    settings_type = CycleGanSettings

    def build(self) -> keras.Model:
        """Holds all four networks, as layers of their own names."""
        generators = [build_generator(self.settings, name) for name in GENERATORS]
        discriminators = [build_discriminator(self.settings, name) for name in DISCRIMINATORS]
        sample, noise = (keras.Input(port.shape[1:]) for port in generators[0].inputs)
        outputs = {one.name: one((sample, noise)) for one in generators}
        outputs |= {one.name: one(sample) for one in discriminators}
        return keras.Model((sample, noise), outputs, name=self.name)

    @cached_property
    def trainer(self) -> Trainer:
        return Trainer(self.network, self.settings)

    def schedule(self, steps: int) -> Schedule:
        return _LinearDecay(self.settings.learning_rate, self.settings.decay_from * steps, steps)

    def compile(self, learning_rate: Schedule) -> None:
        """One Adam holds both sides' moments, so that a checkpoint has them all."""
        updates = self.settings.generator_steps + self.settings.discriminator_steps  # which the optimiser counts
        schedule = _LinearDecay(learning_rate.rate, updates * learning_rate.start, updates * learning_rate.end)
        self.trainer.compile(keras.optimizers.Adam(schedule, beta_1=0.5, beta_2=0.99), jit_compile=False)

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        crops, place = cast(UnpairedCrops, sample), random.random(2)
        return crops.simulated.crop(place, random), crops.real.crop(place, random)

    @property
    def buffer(self) -> str:
        return self.settings.buffer

    def translate(self, array: np.ndarray, backward: bool = False) -> np.ndarray:
        """A simulated scan or picture made to look real, or else the reverse. Equal inputs give equal outputs."""
        if self.buffer == "lidar" and len(array) != self.frame[1]:
            raise VpilotError(f"this model learned from scans of {self.frame[1]} lasers, got {len(array)}")
        sample, (height, width) = encode(self.buffer, array), array.shape[:2]
        left, multiple = _CIRCULAR_PADDING * (self.buffer == "lidar"), self.settings.multiple
        right = left + -(width + 2 * left) % multiple
        sample = np.pad(sample, ((0, 0), (left, right), (0, 0)), "wrap" if left else "edge")
        sample = np.pad(sample, ((0, -height % multiple), (0, 0), (0, 0)), "edge")
        noise = np.random.default_rng(zlib.crc32(array.tobytes())).standard_normal((*sample.shape[:2], NOISE), "f")
        channels = self._run(GENERATORS[backward], (sample[None], noise[None]))[0, :height, left : left + width]
        return decode(self.buffer, channels, array)

    def judge(self, array: np.ndarray, backward: bool = False) -> float:
        """The discriminator's mean score: how real it looks, or else how simulated."""
        return float(self._run(DISCRIMINATORS[backward], encode(self.buffer, array)[None]).mean())

    def score(self, samples: Selection) -> Scores:
        crops = cast(UnpairedCrops, samples)
        before, real = crops.simulated.held_out(_VALIDATION_SAMPLES), crops.real.held_out(_VALIDATION_SAMPLES)
        after = [self.translate(array) for array in before]
        sets = {"before": before, "after": after, "real": real}
        scores = {"discriminator": {name: float(np.mean([*map(self.judge, arrays)])) for name, arrays in sets.items()}}
        return scores | compare(before, real, after) if self.buffer == "lidar" else scores

    def evaluate(self, dataset: Path, where: str | None = None) -> Scores:
        arrays = open_arrays(dataset, self.settings, where)
        warn_of_overlap(self._training_sets, dataset, where)
        scores = [(self.judge(array), self.judge(self.translate(array))) for array in arrays]
        before, after = np.mean(scores, axis=0).tolist()
        return {"samples": len(arrays), "discriminator": {"before": before, "after": after}}

    def predict(self, images: Sequence[np.ndarray]) -> list[Prediction]:
        if self.buffer != "rgb":
            raise VpilotError("this model translates LiDAR scans, not pictures; see vpilot translate --help")
        pairs = [(image, self.translate(image)) for image in images]
        return [{"rgb": y, "discriminator": {"before": self.judge(x), "after": self.judge(y)}} for x, y in pairs]

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        return prediction["rgb"]

    def stored(self, image: np.ndarray, prediction: Prediction, stem: Path) -> Prediction:
        return {"discriminator": prediction["discriminator"]}

    def _run(self, name: str, inputs: Arrays) -> np.ndarray:
        return self.network.get_layer(name).predict_on_batch(inputs)


class _LinearDecay(Schedule):
    """Constant up to the step `start`, then falling linearly to zero at `end`."""

    def __init__(self, rate: float, start: float, end: float) -> None:
        self.rate, self.start, self.end = rate, start, end

    def __call__(self, step: Tensor) -> Tensor:
        left = (self.end - keras.ops.cast(step, "float32")) / (self.end - self.start)
        return self.rate * keras.ops.clip(left, 0, 1)
