"""How the detector for photographs learns, and how it is run on an image pyramid."""

import math
from collections.abc import Iterator
from typing import Annotated

import cv2
import keras
import numpy as np
from pydantic import Field

from deepgtav.errors import VpilotError
from deepgtav.labels import Labels
from deepgtav.sample import Sample
from vpilot_agents.ssd.boxes import non_max_suppression
from vpilot_agents.ssd.detector import Detector, DetectorSettings
from vpilot_agents.ssd.objects import WITH_RIDERS, Objects, unlabelled_classes
from vpilot_agents.ssd_photo.augment import GREY, amodal_objects, augment
from vpilot_agents.ssd_photo.backbone import Backbone, read_weights
from vpilot_agents.ssd_photo.cells import candidates, cell_loss, cell_targets
from vpilot_agents.ssd_photo.dinov2 import PATCH, Dinov2
from vpilot_agents.ssd_photo.head import build_head
from vpilot_agents.training.learner import Example, ReplaySettings, Schedule
from vpilot_agents.vision.optimiser import Muon

WINDOW = (280, 224)  # pixels of a training example, and of a tile
_MULTIPLE = 2 * PATCH  # of the sides that the head takes
_MAX_ZOOM = 2.0
_MAX_SIDE = 4096
_STEP = 2.5  # from one level of the pyramid to the next
_LARGEST = 110.0  # pixels, the mean side of a box; a larger one is left to the next level
_SMALLEST = 28.0  # likewise; a smaller one was the level before's
# Training shows stop signs far more often than streets do. This takes their score of 0.5 to 0.3.
_PRIOR_CORRECTION = np.array([0.0] * 4 + [-0.85 * (name == "stop_sign") for name in WITH_RIDERS], np.float32)


class PhotoSettings(DetectorSettings, ReplaySettings, frozen=True):
    """configs/train/ssd-photo.yaml explains each."""

    epochs: int = Field(1, ge=1, le=100_000)
    batch_size: int = Field(8, ge=1, le=4096)
    learning_rate: float = Field(0.004, gt=0)
    validation_share: float = Field(0.002, gt=0, le=0.5)
    sign_repeats: int = Field(3, ge=1, le=100)
    backbone: Backbone = Backbone()
    blocks: tuple[Annotated[int, Field(ge=1, le=48)], ...] = Field((8, 10), min_length=1, max_length=8)
    dropout: float = Field(0.15, ge=0, lt=1)
    megapixels: float = Field(0.55, ge=0.01, le=8)


class SsdPhoto(Detector[PhotoSettings]):
    """Its `network` is the head alone, so that is all that a model file or a checkpoint holds."""

    name = "ssd-photo"
    settings_type = PhotoSettings
    classes = WITH_RIDERS
    reported_score = 0.05

    def __init__(self, settings: PhotoSettings, frame: tuple[int, int]) -> None:
        weights = read_weights(settings.backbone)
        shape = np.shape(weights.get(f"encoder.layer.{max(settings.blocks) - 1}.norm1.weight", ()))
        if shape != (settings.backbone.width,):
            rule = f"{max(settings.blocks)} blocks of width {settings.backbone.width}"
            raise VpilotError(f"the settings ask for a DINOv2 with {rule}, which {settings.backbone.repository} is not")
        self._backbone = Dinov2(weights, settings.blocks, WINDOW)
        super().__init__(settings, frame)

    def build(self) -> keras.Model:
        settings = self.settings
        return build_head(settings.backbone.width * len(settings.blocks), len(self.classes), settings.dropout)

    def compile(self, learning_rate: Schedule) -> None:
        self.network.compile(Muon(learning_rate, weight_decay=0.05), cell_loss)

    def example(self, sample: Sample, random: np.random.Generator) -> Example:
        window, objects = augment(sample.rgb, amodal_objects(sample.labels, sample.buffer("semantic")), WINDOW, random)
        features = self._backbone.features(window).astype(np.float16)  # which halves the replay buffer
        return (features, window), cell_targets(objects, WINDOW, unlabelled_classes(sample.labels, self.classes))

    def truth(self, labels: Labels) -> Objects:
        boxes, _, classes, _ = amodal_objects(labels)
        return Objects(boxes, classes, np.ones(len(boxes)))

    def detect(self, image: np.ndarray) -> Objects:
        """Each level finds what it shows at the sizes of training (Singh and Davis 2018, arXiv 1711.08189)."""
        extent, found = image.shape[1::-1], []
        sizes = list(pyramid(extent, self.settings.megapixels))
        for level, size in enumerate(sizes):
            view = _padded(image, size)
            outputs = self.network.predict_on_batch((self._backbone.features(view)[None], view[None]))[0]
            boxes, classes, scores = candidates(outputs + _PRIOR_CORRECTION)
            boxes = boxes.clip(0, size * 2)
            sides = np.sqrt((boxes[:, 2:] - boxes[:, :2]).prod(axis=1))
            kept = (sides > (_SMALLEST if level else 1)) & ((sides < _LARGEST) | (size == sizes[-1]))
            found.append((boxes[kept] * np.tile(np.divide(extent, size), 2), classes[kept], scores[kept]))
        boxes, classes, scores = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(-scores, kind="stable")
        return non_max_suppression(Objects(boxes[order], classes[order], scores[order]))

    def _input_shapes(self) -> list[tuple[int, ...]]:
        return [(2, 4, self.network.inputs[0].shape[-1]), (2 * PATCH, 4 * PATCH, 3)]


def pyramid(extent: tuple[int, int], megapixels: float) -> Iterator[tuple[int, int]]:
    """The sizes that an image is scaled to, down to one at which an object that fills it can be found."""
    zoom = min(math.sqrt(megapixels * 1e6 / math.prod(extent)), _MAX_ZOOM, _MAX_SIDE / max(extent))
    while True:
        width, height = (max(round(side * zoom), 1) for side in extent)
        yield width, height
        if min(width, height) <= 1.15 * _LARGEST:
            return
        zoom /= _STEP


def _padded(image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    view = cv2.resize(image, size, interpolation=cv2.INTER_AREA if size[1] < len(image) else cv2.INTER_CUBIC)
    right, bottom = (max(side + -side % _MULTIPLE, least) - side for side, least in zip(size, WINDOW, strict=True))
    return cv2.copyMakeBorder(view, 0, bottom, 0, right, cv2.BORDER_CONSTANT, value=GREY)
