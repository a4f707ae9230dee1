"""Cityscapes: leftImg8bit/ and gtFine/, each split into train and val. A map is a city, and an episode a sequence."""

import re
from pathlib import Path

import cv2
import numpy as np

from deepgtav.buffers import TYPE_SEMANTICS, Semantic
from deepgtav.labels import Labels, in_view, objects
from deepgtav.sample import Sample
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames
from vpilot.datasets.exports.splits import validation_mask
from vpilot.viz.legends import CITYSCAPES_COLOURS

_OWN = Semantic.LANE_MARKING  # the first class that is not Cityscapes'
_MARKINGS = [Semantic.LANE_MARKING, Semantic.STOP_LINE, Semantic.CROSSWALK]
_LABEL_IDS = np.zeros(256, np.uint8)  # 0 is unlabelled
_LABEL_IDS[:_OWN] = 7, 8, 11, 12, 13, 17, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 31, 32, 33
_LABEL_IDS[_MARKINGS] = _LABEL_IDS[Semantic.ROAD]
_LABEL_IDS[[Semantic.GUARD_RAIL, Semantic.BRIDGE, Semantic.TRAILER, Semantic.EGO_VEHICLE]] = 14, 15, 30, 1
_LABEL_IDS[[Semantic.ANIMAL, Semantic.PROP, Semantic.ROAD_WORKS]] = 5  # dynamic
_LABEL_IDS[[Semantic.STREET_FURNITURE, Semantic.HOARDING, Semantic.WIRE]] = 4  # static
_LABEL_IDS[Semantic.RAIL_TRACK] = 10
_TRAIN_IDS = np.full(256, 255, np.uint8)
_TRAIN_IDS[:_OWN], _TRAIN_IDS[_MARKINGS] = np.arange(_OWN), Semantic.ROAD
_COLOURS = np.zeros((256, 3), np.uint8)  # by label id
_COLOURS[_LABEL_IDS[:_OWN]] = CITYSCAPES_COLOURS
_COLOURS[[5, 10, 14, 15, 30]] = (111, 74, 0), (230, 150, 140), (180, 165, 180), (150, 100, 100), (0, 0, 110)
_FIRST_WITH_INSTANCES = 24
_PER_CLASS = 1000  # An instance's id is its label id times this, plus its number in its class.


def write(dataset: Dataset, out: Path, progress: frames.Progress) -> None:
    _require_buffers(dataset, dataset[0])
    is_validation = validation_mask(dataset, _classes)
    for position, sample in enumerate(dataset):
        _require_buffers(dataset, sample)
        city = re.sub(r"[^a-z0-9]+", "-", str(sample.labels.get("map") or "").lower()).strip("-")[:64] or "world"
        stem = Path("val" if is_validation[position] else "train", city, f"{city}_{frames.sample_name(sample.labels)}")
        frames.save(out / "leftImg8bit" / f"{stem}_leftImg8bit", *frames.image_file(dataset, position, sample, "png"))
        semantic = sample.buffers["semantic", sample.camera]
        label_ids = _LABEL_IDS[semantic]
        images = {"labelIds": label_ids, "labelTrainIds": _TRAIN_IDS[semantic], "color": _COLOURS[label_ids, ::-1]}
        for name, image in (images | {"instanceIds": _instance_ids(label_ids, sample.instances)}).items():
            frames.save(out / "gtFine" / f"{stem}_gtFine_{name}", "png", cv2.imencode(".png", image)[1].tobytes())
        progress(position + 1)


def _require_buffers(dataset: Dataset, sample: Sample) -> None:
    if missing := [name for name in ("semantic", "instances") if (name, sample.camera) not in sample.buffers]:
        raise frames.lacks(dataset, " and no ".join(missing), "cityscapes", "kitti")


def _classes(labels: Labels) -> list[str]:
    kinds = (obj.get("type", "") for obj in objects(labels) if in_view(obj))
    return [TYPE_SEMANTICS[kind].name for kind in kinds if kind in TYPE_SEMANTICS]


def _instance_ids(label_ids: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """A rider is one instance, and the bicycle another. Pixels of no instance keep their label id, as a group's do."""
    counted = (label_ids >= _FIRST_WITH_INSTANCES) & (ids != 0)
    keys, members = np.unique(label_ids[counted].astype(np.int64) << 32 | ids[counted], return_inverse=True)
    classes = keys >> 32
    numbers = np.arange(len(keys)) - np.searchsorted(classes, classes)
    image = label_ids.astype(np.uint16)
    image[counted] = np.where(numbers < _PER_CLASS, classes * _PER_CLASS + numbers, classes)[members]
    return image
