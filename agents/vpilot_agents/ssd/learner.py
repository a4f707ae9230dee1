"""How the detector learns, is scored and is drawn."""

import logging
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import cv2
import keras
import numpy as np
from pydantic import Field

from deepgtav.labels import OBJECT_LABELS
from deepgtav.sample import Sample
from vpilot.datasets import Dataset
from vpilot.models.agents import Prediction, Scores
from vpilot.viz.dashboard import BLUE, GREEN, RED
from vpilot_agents.ssd.augment import augment
from vpilot_agents.ssd.boxes import decode_detections, match_priors
from vpilot_agents.ssd.compact import CompactSsd
from vpilot_agents.ssd.loss import multibox_loss
from vpilot_agents.ssd.objects import CLASSES, GROUPS, Objects, labelled_objects, unlabelled_classes
from vpilot_agents.ssd.scores import score_detections
from vpilot_agents.ssd.ssd300 import Ssd300
from vpilot_agents.training import Learner, TrainingSettings
from vpilot_agents.training.learner import Schedule
from vpilot_agents.training.samples import Selection
from vpilot_agents.vision.captions import caption, text_scale
from vpilot_agents.vision.photometric import normalise_exposure

REPORTED_SCORE, DRAWN_SCORE = 0.1, 0.5
_COLOURS = dict(zip(CLASSES, (BLUE, GREEN, RED, (255, 205, 60)), strict=True))
_MIN_CAPTIONED_HEIGHT = 0.1  # of the picture's height; a caption would hide a smaller object's neighbours

_log = logging.getLogger(__name__)


class SsdSettings(TrainingSettings, frozen=True):
    network: Literal["compact", "vgg16"] = "compact"
    height: int = Field(320, ge=64, le=1088)  # pixels that the compact network scales every image to


class Ssd(Learner[SsdSettings]):
    name = "ssd"
    settings_type = SsdSettings
    labels = ("cameras",)  # Without cameras, as in protocol 1, objects have no 2D boxes.

    @cached_property
    def _architecture(self) -> CompactSsd | Ssd300:
        return CompactSsd(self.settings.height) if self.settings.network == "compact" else Ssd300()

    def build(self) -> keras.Model:
        return self._architecture.build()

    def compile(self, learning_rate: Schedule) -> None:
        self.network.compile(self._architecture.optimiser(self.network, learning_rate), multibox_loss)

    @classmethod
    def usable(cls, dataset: Dataset, settings: SsdSettings) -> np.ndarray:
        """Those with any list of objects. A warning names the lists that are missing."""
        labelled = {
            group: np.isfinite(dataset.column(group)) if group in dataset.columns else np.zeros(len(dataset), bool)
            for group in OBJECT_LABELS
        }
        if missing := [group for group in OBJECT_LABELS if not labelled[group].all()]:
            _log.warning(
                "warning: %s lacks the labels %s, so these classes are left out of its samples' loss and scores: %s",
                *(dataset.path, " and ".join(missing), ", ".join(name for name in CLASSES if GROUPS[name] in missing)),
            )
        return np.any([*labelled.values()], axis=0)

    @classmethod
    def _missing(cls, sample: Sample) -> list[str]:
        return [*OBJECT_LABELS] * bool(unlabelled_classes(sample.labels).all()) + super()._missing(sample)

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        architecture, image = self._architecture, sample.rgb
        extent = image.shape[1::-1]
        scale = np.divide(architecture.sizes(*extent)[0], extent)
        window, objects = augment(image, labelled_objects(sample.labels), scale, architecture.window, random)
        priors = architecture.priors(architecture.window)
        target = match_priors(objects, priors, architecture.threshold, architecture.top_k)
        return window, np.hstack([target, np.tile(unlabelled_classes(sample.labels), (len(target), 1))])

    def predict(self, images: Sequence[np.ndarray]) -> list[Prediction]:
        return [self._detect(image).labels(REPORTED_SCORE) for image in images]

    def score(self, samples: Selection) -> Scores:
        rows = [
            (labelled_objects(sample.labels), self._detect(sample.rgb), unlabelled_classes(sample.labels))
            for (sample,) in samples.batches(1)
        ]
        return score_detections(*zip(*rows, strict=True))

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        picture, scale = image.copy(), text_scale(image)
        detections = [label for group in prediction.values() for label in group if label["score"] >= DRAWN_SCORE]
        for label in sorted(detections, key=lambda label: label["box2d"][3] - label["box2d"][1]):
            (left, top, right, bottom), colour = map(round, label["box2d"]), _COLOURS[label["type"]]
            cv2.rectangle(picture, (left, top), (right - 1, bottom - 1), colour, max(round(2 * scale), 1))
            if bottom - top >= _MIN_CAPTIONED_HEIGHT * image.shape[0]:
                text = f"{label['type'].replace('_', ' ')} {label['score']:.2f}"
                caption(picture, [text], (left, top - 37 * scale), colour)
        return picture

    def _detect(self, image: np.ndarray) -> Objects:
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
