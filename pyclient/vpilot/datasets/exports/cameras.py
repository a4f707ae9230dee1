"""A dataset as one of its further cameras saw it, for the formats that hold one camera."""

import logging
from collections import ChainMap
from collections.abc import Collection
from typing import overload

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.labels import OBJECT_LABELS, ObjectLabel, View
from deepgtav.sample import Sample
from vpilot.datasets.dataset import Dataset

_log = logging.getLogger(__name__)


def camera_names(sample: Sample) -> list[str]:
    return [camera for name, camera in sample.buffers if name == "rgb"]


def warn_of_unused(sample: Sample, used: Collection[str], advice: str) -> None:
    if unused := [name for name in camera_names(sample) if name not in used]:
        _log.warning("the export holds the camera %s, and not %s; %s", " and ".join(used), ", ".join(unused), advice)


def seen_from(dataset: Dataset, camera: str) -> Dataset:
    """Its samples have that camera for their first."""
    first = dataset[0]
    if camera.lower() not in (names := camera_names(first)):
        raise VpilotError(
            f"--camera: {dataset.path} has {', '.join(names) or 'none'}, and not {camera!r}; "
            "record more with --rig, or with: --config nuscenes"
        )
    return dataset if camera.lower() == first.camera else _SeenFrom(dataset, camera.lower())


class _SeenFrom(Dataset):
    def __init__(self, dataset: Dataset, camera: str) -> None:
        vars(self).update(vars(dataset))
        self._camera = camera

    @overload
    def __getitem__(self, position: int) -> Sample: ...
    @overload
    def __getitem__(self, position: slice) -> Dataset: ...
    def __getitem__(self, position: int | slice) -> Sample | Dataset:
        if isinstance(position, slice):
            return super().__getitem__(position)
        stored, camera = super().__getitem__(position), self._camera
        labels: dict[str, object] = dict(stored.labels)
        if "cameras" in labels:
            labels["cameras"] = [label for label in stored.labels["cameras"] if label["name"] == camera]
        groups = {group: stored.labels[group] for group in OBJECT_LABELS if stored.labels.get(group)}
        is_older = any("views" not in obj for members in groups.values() for obj in members)
        ids = stored.buffer("instances", camera) if is_older else None
        for group, members in groups.items():
            labels[group] = [_in_camera(obj, camera, ids) for obj in members]
        state = stored.buffer("state")  # It is stored with the first camera, but is the car's.
        own = {} if state is None else {("state", camera): state}
        return Sample(labels, ChainMap(own, stored.buffers), camera)  # type: ignore[arg-type]


def _in_camera(obj: ObjectLabel, camera: str, ids: np.ndarray | None) -> ObjectLabel:
    """An older recording has no `views`. Its `instances` give the boxes, and without those there are none."""
    own = obj.copy()
    for key in ("box2d", "amodal", "visible", "truncated", "facing"):
        own.pop(key, None)  # type: ignore[misc]
    if "views" in obj:
        own.update(obj["views"].get(camera, View(box2d=None)))
    elif ids is not None:
        y, x = (axis.tolist() for axis in np.nonzero(ids == obj["id"]))
        own["box2d"] = [min(x), min(y), max(x) + 1, max(y) + 1] if x else None
    return own
