"""How the detector learns, and how it is run on a picture."""

from functools import cached_property
from typing import Literal

import cv2
import keras
import numpy as np
from pydantic import Field

from deepgtav.labels import Labels
from deepgtav.sample import Sample
from vpilot_agents.ssd.augment import augment
from vpilot_agents.ssd.boxes import decode_detections, match_priors
from vpilot_agents.ssd.compact import CompactSsd
from vpilot_agents.ssd.detector import Detector, DetectorSettings
from vpilot_agents.ssd.loss import multibox_loss
from vpilot_agents.ssd.objects import Objects, labelled_objects, unlabelled_classes
from vpilot_agents.ssd.ssd300 import Ssd300
from vpilot_agents.training.learner import Schedule
from vpilot_agents.vision.photometric import normalise_exposure


class SsdSettings(DetectorSettings, frozen=True):
    network: Literal["compact", "vgg16"] = "compact"
    height: int = Field(320, ge=64, le=1088)  # pixels that the compact network scales every image to


class Ssd(Detector[SsdSettings]):
    name = "ssd"
    settings_type = SsdSettings

    @cached_property
    def _architecture(self) -> CompactSsd | Ssd300:
        return CompactSsd(self.settings.height) if self.settings.network == "compact" else Ssd300()

    def build(self) -> keras.Model:
        return self._architecture.build()

    def compile(self, learning_rate: Schedule) -> None:
        self.network.compile(self._architecture.optimiser(self.network, learning_rate), multibox_loss)

    def truth(self, labels: Labels) -> Objects:
        return labelled_objects(labels)

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        architecture, image = self._architecture, sample.rgb
        extent = image.shape[1::-1]
        scale = np.divide(architecture.sizes(*extent)[0], extent)
        window, objects = augment(image, labelled_objects(sample.labels), scale, architecture.window, random)
        priors = architecture.priors(architecture.window)
        target = match_priors(objects, priors, architecture.threshold, architecture.top_k)
        return window, np.hstack([target, np.tile(unlabelled_classes(sample.labels), (len(target), 1))])

    def detect(self, image: np.ndarray) -> Objects:
        extent = image.shape[1::-1]
        size, padded = self._architecture.sizes(*extent)
        interpolation = cv2.INTER_AREA if size[1] < extent[1] else cv2.INTER_LINEAR
        view = normalise_exposure(cv2.resize(image, size, interpolation=interpolation))
        right, bottom = padded[0] - size[0], padded[1] - size[1]
        view = cv2.copyMakeBorder(view, 0, bottom, 0, right, cv2.BORDER_CONSTANT, value=(115,) * 3)
        outputs = self.network.predict_on_batch(view[None])[0]
        boxes, classes, scores = decode_detections(outputs, self._architecture.priors(padded))
        boxes = (boxes * np.tile(np.divide(extent, size), 2)).clip(0, extent * 2)
        valid = (boxes[:, 2:] > boxes[:, :2]).all(axis=1)
        return Objects(boxes[valid], classes[valid], scores[valid])
