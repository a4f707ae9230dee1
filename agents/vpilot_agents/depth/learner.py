"""How the depth network is built, scored and drawn."""

import math
from collections.abc import Sequence

import cv2
import keras
import numpy as np
from keras import layers
from pydantic import Field

from deepgtav.sample import Sample
from vpilot.models.agents import Prediction, Scores
from vpilot.viz.clouds import depth_colours
from vpilot_agents.depth.backbones import SIZES, compact_backbone, resnet_backbone
from vpilot_agents.depth.bins import BINS, MAX_DEPTH, bin_of, information_gain_loss, soft_weighted_sum
from vpilot_agents.depth.dense import DenseLearner, DenseSettings, apply_per_pixel, pixel_head, resize_nearest
from vpilot_agents.depth.scores import DepthMetrics, valid_pixels
from vpilot_agents.training.samples import Selection

_CROP_WIDTH, _CROP_HEIGHT = (0.5, 1.0), (0.35, 1.0)  # shares of the frame


class DepthSettings(DenseSettings, frozen=True):
    crops: float = Field(0.0, ge=0, le=1)  # the share of examples that are cut to a narrower camera's view


class Depth(DenseLearner):
    name = "depth"
    settings_type = DepthSettings
    settings: DepthSettings
    buffers = ("rgb", "depth")
    layer = "depth"
    loss = staticmethod(information_gain_loss)

    def build(self) -> keras.Model:
        """RGB -> metres, at half the size."""
        image = keras.Input((*SIZES[self.settings.network][::-1], 3))
        if self.settings.network == "compact":
            features = layers.Conv2DTranspose(32, 2, 2, name="features")(compact_backbone()(image))
            head = pixel_head(32, 64, BINS)
        else:
            x = layers.Conv2D(BINS, 3, padding="same", activation="relu")(resnet_backbone()(image))
            features, head = layers.Conv2DTranspose(BINS, 8, 4, "same", name="features")(x), pixel_head(BINS, 0, BINS)
        return keras.Model(image, soft_weighted_sum(apply_per_pixel(features, head)), name=self.name)

    def truth(self, sample: Sample) -> np.ndarray:
        return sample.buffers["depth", sample.camera]

    def target(self, truth: np.ndarray) -> np.ndarray:
        return bin_of(truth)

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
        image, depth, fov = sample.rgb, self.truth(sample), self._comparable_fov(sample)
        if fov and self.settings.crops and random.random() < self.settings.crops:
            height, width = depth.shape
            left, top = (
                int(side * (1 - random.uniform(*shares)) / 2)
                for side, shares in ((width, _CROP_WIDTH), (height, _CROP_HEIGHT))
            )
            image, depth = (part[top : height - top, left : width - left] for part in (image, depth))
            fov = max(math.degrees(2 * math.atan(math.tan(math.radians(fov / 2)) * len(depth) / height)), 1.0)
        if reframing := self._reframing(image, fov, whole=True):
            image, depth = reframing.picture(image), reframing.depth(depth)
        buffers = {("rgb", sample.camera): image, ("depth", sample.camera): depth}
        return super().example(Sample(sample.labels, buffers, sample.camera), random)

    def predict(self, images: Sequence[np.ndarray], fov: float | None = None) -> list[Prediction]:
        """At each image's own size. About 50 m stands for anything further, and less does for a wider camera."""
        return [{"depth": depth} for depth in self._estimate(images, [fov] * len(images))]

    def score(self, samples: Selection) -> Scores:
        model, baseline, mean = DepthMetrics(), DepthMetrics(), self._mean_image(samples)
        for batch in samples.batches(8):
            depths = self._estimate([sample.rgb for sample in batch], [*map(self._comparable_fov, batch)])
            for truth, depth in zip(map(self.truth, batch), depths, strict=True):
                model.add(depth, truth)
                baseline.add(resize_nearest(mean, *truth.shape), truth)
        return {"samples": len(samples), **model.scores(), "mean_depth_image": baseline.scores()}

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        return np.vstack([image, depth_colours(prediction["depth"], furthest=MAX_DEPTH)])

    def as_layer(self, prediction: Prediction) -> np.ndarray:
        return prediction["depth"]

    def _estimate(self, images: Sequence[np.ndarray], fovs: Sequence[float | None]) -> list[np.ndarray]:
        pairs = [(image, self._reframing(image, fov, whole=True)) for image, fov in zip(images, fovs, strict=True)]
        logs = np.log(self.outputs([reframing.picture(image) if reframing else image for image, reframing in pairs]))
        return [
            np.exp(reframing.restored(log)) * reframing.zoom
            if reframing
            else np.exp(cv2.resize(log, image.shape[1::-1]))
            for log, (image, reframing) in zip(logs, pairs, strict=True)
        ]

    def _mean_image(self, samples: Selection) -> np.ndarray:
        """Of the very pixels that are scored: no fixed image has a lower RMS."""
        shape = self.truth(samples[0]).shape
        total, count = np.zeros(shape), np.zeros(shape)
        for (sample,) in samples.batches(1):
            truth = resize_nearest(self.truth(sample), *shape)
            total, count = total + np.where(valid_pixels(truth), truth, 0), count + valid_pixels(truth)
        return np.where(count > 0, total / np.maximum(count, 1), MAX_DEPTH)
