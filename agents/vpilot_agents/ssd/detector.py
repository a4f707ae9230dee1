"""What the detectors have in common: the samples that they can use, their predictions, scores and pictures."""

import logging
from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, TypeVar

import cv2
import numpy as np
from pydantic import Field

from deepgtav.labels import OBJECT_LABELS, Labels, is_imported
from deepgtav.sample import Sample
from vpilot.datasets import Dataset
from vpilot.models.agents import Comparison, Prediction, Scores
from vpilot.viz.dashboard import BLUE, GREEN, RED
from vpilot_agents.ssd.kitti_scores import kitti_average_precision
from vpilot_agents.ssd.objects import (
    CLASSES,
    GROUPS,
    WITH_RIDERS,
    Objects,
    count_in_view,
    objects_in_view,
    unlabelled_classes,
)
from vpilot_agents.ssd.scores import score_detections
from vpilot_agents.training.learner import Learner, TrainingSettings
from vpilot_agents.training.samples import Selection
from vpilot_agents.vision.captions import caption, text_scale

DRAWN_SCORE = 0.5
_COLOURS = dict(zip(WITH_RIDERS, (BLUE, GREEN, RED, (255, 205, 60), (215, 130, 255)), strict=True))
_MIN_CAPTIONED_HEIGHT = 0.1  # of the picture's height; a caption would hide a smaller object's neighbours
_MIN_SIGN_HEIGHT = 0.06  # of the picture's height, for its frame to be repeated

_log = logging.getLogger(__name__)


class DetectorSettings(TrainingSettings, frozen=True):
    sign_repeats: int = Field(1, ge=1, le=100)  # how often an epoch holds a frame that shows a stop sign


Settings = TypeVar("Settings", bound=DetectorSettings)


class Detector(Learner[Settings]):
    labels = ("cameras",)  # Without cameras, as in protocol 1, objects have no 2D boxes.
    classes: ClassVar[tuple[str, ...]] = CLASSES
    reported_score: ClassVar[float] = 0.1

    @abstractmethod
    def detect(self, image: np.ndarray) -> Objects:
        """The best first."""

    @abstractmethod
    def truth(self, labels: Labels) -> Objects: ...

    @classmethod
    def usable(cls, dataset: Dataset, settings: Settings) -> np.ndarray:
        """Those with any list of objects. A warning names the lists that are missing."""
        labelled = {
            group: np.isfinite(dataset.column(group)) if group in dataset.columns else np.zeros(len(dataset), bool)
            for group in OBJECT_LABELS
        }
        if missing := [group for group in OBJECT_LABELS if not labelled[group].all()]:
            names = ", ".join(name for name in cls.classes if GROUPS[name] in missing)
            _log.warning(
                "warning: %s lacks the labels %s, so these classes are left out of its samples' loss and scores: %s",
                *(dataset.path, " and ".join(missing), names),
            )
        return np.any([*labelled.values()], axis=0)

    @classmethod
    def _missing(cls, sample: Sample) -> list[str]:
        """Imported objects have their boxes even without a camera."""
        missing = [name for name in super()._missing(sample) if name != "cameras" or not is_imported(sample.labels)]
        return [*OBJECT_LABELS] * bool(unlabelled_classes(sample.labels).all()) + missing

    @classmethod
    def _advice(cls, dataset: Dataset) -> str:
        if "categories" not in dataset.manifest.settings:
            return super()._advice(dataset)
        return "none of its classes is one of ours; import it with --classes, such as --classes 0=car,1=pedestrian"

    @classmethod
    def _resampled(cls, training: Selection, settings: Settings) -> Selection:
        """Repeat factor sampling (Gupta et al. 2019, arXiv 1908.03195), for the one class that is rare."""
        if settings.sign_repeats == 1:
            return training
        counts = [settings.sign_repeats if _shows_stop_sign(sample) else 1 for (sample,) in training.batches(1)]
        return replace(training, rows=training.rows.repeat(counts, axis=0))

    def predict(self, images: Sequence[np.ndarray]) -> list[Prediction]:
        return [self.detect(image).labels(self.reported_score, self.classes) for image in images]

    def score(self, samples: Selection) -> Scores:
        labels, detections = [], []
        for (sample,) in samples.batches(1):
            labels.append(sample.labels)
            detections.append(self.detect(sample.rgb))
        unlabelled = [unlabelled_classes(one, self.classes) for one in labels]
        scores = score_detections([*map(self.truth, labels)], detections, unlabelled, self.classes)
        if all("dontCare" in one.get("kitti", ()) for one in labels):
            scores["kitti_ap"] = kitti_average_precision(labels, detections)
        return scores

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        picture, scale = image.copy(), text_scale(image)
        for label in sorted(_drawn(prediction), key=lambda label: label["box2d"][3] - label["box2d"][1]):
            (left, top, right, bottom), colour = map(round, label["box2d"]), _COLOURS[label["type"]]
            cv2.rectangle(picture, (left, top), (right - 1, bottom - 1), colour, max(round(2 * scale), 1))
            if bottom - top >= _MIN_CAPTIONED_HEIGHT * image.shape[0]:
                text = f"{label['type'].replace('_', ' ')} {label['score']:.2f}"
                caption(picture, [text], (left, top - 37 * scale), colour)
        return picture

    def compare(self, prediction: Prediction, labels: Labels) -> Comparison:
        """For each class, the boxes that `draw` shows and the objects in view."""
        found = Counter(label["type"] for label in _drawn(prediction))
        return {f"{name}s": (found[name], true) for name, true in count_in_view(labels, self.classes).items()}


def _shows_stop_sign(sample: Sample) -> bool:
    signs = [(box, label) for name, box, label in objects_in_view(sample.labels) if name == "stop_sign"]
    heights = [box[3] - box[1] for box, label in signs if label.get("facing") is not False]
    return bool(heights) and max(heights) >= _MIN_SIGN_HEIGHT * len(sample.rgb)


def _drawn(prediction: Prediction) -> list[Prediction]:
    return [label for group in prediction.values() for label in group if label["score"] >= DRAWN_SCORE]
