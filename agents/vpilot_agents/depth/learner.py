"""How the depth network is built, scored and drawn."""

from collections.abc import Sequence

import cv2
import keras
import numpy as np
from keras import layers

from deepgtav.sample import Sample
from vpilot.models.agents import Prediction, Scores
from vpilot.viz.clouds import depth_colours
from vpilot_agents.depth.backbones import SIZES, compact_backbone, resnet_backbone
from vpilot_agents.depth.bins import BINS, MAX_DEPTH, bin_of, information_gain_loss, soft_weighted_sum
from vpilot_agents.depth.dense import DenseLearner, apply_per_pixel, pixel_head, resize_nearest
from vpilot_agents.depth.scores import DepthMetrics, valid_pixels
from vpilot_agents.training.samples import Selection


class Depth(DenseLearner):
    name = "depth"
    buffers = ("rgb", "depth")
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

    def predict(self, images: Sequence[np.ndarray]) -> list[Prediction]:
        """At each image's own size. About 50 m stands for anything further."""
        pairs = zip(self.outputs(images), images, strict=True)
        return [{"depth": np.exp(cv2.resize(np.log(depth), image.shape[1::-1]))} for depth, image in pairs]

    def score(self, samples: Selection) -> Scores:
        model, baseline, mean = DepthMetrics(), DepthMetrics(), self._mean_image(samples)
        for batch in samples.batches(8):
            for sample, prediction in zip(batch, self.predict([sample.rgb for sample in batch]), strict=True):
                truth = self.truth(sample)
                model.add(prediction["depth"], truth)
                baseline.add(resize_nearest(mean, *truth.shape), truth)
        return {"samples": len(samples), **model.scores(), "mean_depth_image": baseline.scores()}

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        return np.vstack([image, depth_colours(prediction["depth"], furthest=MAX_DEPTH)])

    def _mean_image(self, samples: Selection) -> np.ndarray:
        """Of the very pixels that are scored: no fixed image has a lower RMS."""
        shape = self.truth(samples[0]).shape
        total, count = np.zeros(shape), np.zeros(shape)
        for (sample,) in samples.batches(1):
            truth = resize_nearest(self.truth(sample), *shape)
            total, count = total + np.where(valid_pixels(truth), truth, 0), count + valid_pixels(truth)
        return np.where(count > 0, total / np.maximum(count, 1), MAX_DEPTH)
