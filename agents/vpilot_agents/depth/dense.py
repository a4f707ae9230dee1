"""What the agents for dense prediction have in common.

A network is a backbone, layers up to the one named "features", and a `head` that turns one pixel's features into its
logits. Neighbouring pixels are correlated, so training runs the head on a random few, at a fraction of the cost.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import cv2
import keras
import numpy as np
from keras import layers, ops
from pydantic import Field

from deepgtav.sample import Sample
from vpilot_agents.depth.backbones import SIZES
from vpilot_agents.training import Learner, TrainingSettings
from vpilot_agents.training.learner import Schedule
from vpilot_agents.vision.layers import Tensor, train_in_bfloat16
from vpilot_agents.vision.optimiser import Muon
from vpilot_agents.vision.photometric import colour_jitter, normalise_exposure

_INFERENCE_BATCH = 4  # images; the logits of one take several megabytes


class DenseSettings(TrainingSettings, frozen=True):
    epochs: int = Field(3, ge=1, le=100_000)
    batch_size: int = Field(16, ge=1, le=4096)
    learning_rate: float = Field(0.004, gt=0)
    validation_share: float = Field(0.02, gt=0, le=0.5)
    network: Literal["compact", "resnet152"] = "compact"
    pixels: int = Field(1024, ge=1, le=160 * 120)  # of each image that its loss is taken over


class DenseLearner(Learner[DenseSettings]):
    settings_type = DenseSettings

    @abstractmethod
    def truth(self, sample: Sample) -> np.ndarray:
        """(rows, columns, ...) at any resolution."""

    @abstractmethod
    def target(self, truth: np.ndarray) -> np.ndarray:
        """What `loss` takes for the truths of the chosen pixels."""

    @staticmethod
    @abstractmethod
    def loss(target: Tensor, logits: Tensor, /) -> Tensor: ...

    @cached_property
    def trainer(self) -> keras.Model:
        features = self.network.get_layer("features").output
        pixels = keras.Input((self.settings.pixels, 1), dtype="int32")
        chosen = _GatherPixels()(layers.Reshape((-1, features.shape[-1]))(features), pixels)
        return keras.Model((self.network.input, pixels), self.network.get_layer("head")(chosen))

    def schedule(self, steps: int) -> Schedule:
        if self.settings.network == "compact":
            return super().schedule(steps)
        return keras.optimizers.schedules.ExponentialDecay(self.settings.learning_rate, steps, decay_rate=1.0)

    def compile(self, learning_rate: Schedule) -> None:
        if self.settings.network != "compact":
            self.trainer.compile(keras.optimizers.Nadam(learning_rate), self.loss)
            return
        train_in_bfloat16(self.network)
        train_in_bfloat16(self.network.get_layer("trunk"))
        self.trainer.compile(Muon(learning_rate, weight_decay=0.05), self.loss)

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
        view, truth = colour_jitter(self._preprocess(sample.rgb), random, 0.7), self.truth(sample)
        if random.random() < 0.5:
            view, truth = cv2.flip(view, 1), truth[:, ::-1]
        rows, columns = self.network.output.shape[1:3]
        pixels = random.integers(rows * columns, size=self.settings.pixels, dtype=np.int32)
        # Any point of the cell, so that the network learns what the whole of it holds.
        down, across = np.divmod(pixels, columns) + random.random((2, len(pixels)))
        chosen = truth[(down * len(truth) / rows).astype(int), (across * truth.shape[1] / columns).astype(int)]
        return (view, pixels[:, None]), self.target(chosen)

    def outputs(self, images: Sequence[np.ndarray]) -> np.ndarray:
        views = np.stack([self._preprocess(image) for image in images])
        parts = [views[first : first + _INFERENCE_BATCH] for first in range(0, len(views), _INFERENCE_BATCH)]
        return np.concatenate([self.network.predict_on_batch(part) for part in parts])

    def _preprocess(self, image: np.ndarray) -> np.ndarray:
        return normalise_exposure(cv2.resize(image, SIZES[self.settings.network], interpolation=cv2.INTER_AREA))


def pixel_head(features: int, hidden: int, outputs: int) -> keras.Model:
    """With no hidden units, the features are the logits already."""
    steps = [layers.Dense(hidden, activation="relu"), layers.Dense(outputs)] if hidden else [layers.Identity()]
    return keras.Sequential([keras.Input((None, features)), *steps], name="head")


def apply_per_pixel(features: Tensor, head: keras.Model) -> Tensor:
    rows, columns, channels = features.shape[1:]
    return layers.Reshape((rows, columns, -1))(head(layers.Reshape((rows * columns, channels))(features)))


def resize_nearest(truth: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """By nearest neighbours, with any further axes."""
    if truth.shape[:2] == (rows, columns):
        return truth
    down, across = ((2 * np.arange(n) + 1) * truth.shape[axis] // (2 * n) for axis, n in enumerate((rows, columns)))
    return truth[down[:, None], across]


class _GatherPixels(layers.Layer):
    """(images, cells, features) at (images, pixels, 1). Whole rows are gathered, which is far quicker than elements."""

    def call(self, features: Tensor, pixels: Tensor) -> Tensor:
        images, cells, channels = ops.shape(features)
        rows = pixels[..., 0] + cells * ops.arange(images, dtype="int32")[:, None]
        return ops.take(ops.reshape(features, (-1, channels)), rows, axis=0)
