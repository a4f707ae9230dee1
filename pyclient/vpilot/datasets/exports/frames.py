"""What the exporters share: pictures, classes, time, and unbroken runs of samples."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.labels import OBJECT_LISTS, Labels, ObjectLabel
from deepgtav.limits import DEFAULT_RATE
from deepgtav.sample import Sample
from vpilot.datasets.columns import COUNT_PREFIX, TYPES
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.encoding import ImageFormat, encode_buffer

Progress = Callable[[int], None]

_EPOCH = 1_600_000_000  # s; some tools take a time of 0 for none
_PAUSE = 1.0  # s between episodes


def lacks(dataset: Dataset, missing: str, format_name: str, preset: str) -> VpilotError:
    advice = "" if "imported_from" in dataset.manifest.settings else f"; record with: --config {preset}"
    return VpilotError(f"{dataset.path} has no {missing}, which the {format_name} export needs{advice}")


def classes(dataset: Dataset) -> list[str]:
    """The simulator's types, always in the same order, and then any others that the dataset holds."""
    if not set(OBJECT_LISTS) & set(dataset.columns):
        raise VpilotError(f"{dataset.path} has no object labels; record them with: --config default")
    present = {name.removeprefix(COUNT_PREFIX) for name in dataset.columns if name.startswith(COUNT_PREFIX)}
    return [*TYPES, *sorted(present - set(TYPES))]


class Categories:
    """The classes of a COCO or YOLO export, by id. An import from either has its own again."""

    def __init__(self, dataset: Dataset) -> None:
        self._types = classes(dataset)
        own = {int(number): str(name) for number, name in dataset.manifest.settings.get("categories", {}).items()}
        self.are_imported = bool(own)
        self.names = own or dict(enumerate(self._types, start=1))
        self.exported = None if own else self._types  # None is every type; the index counts only so many

    def id_of(self, obj: ObjectLabel) -> int:
        return obj["category"] if self.are_imported else self._types.index(obj["type"]) + 1


def source_names(dataset: Dataset) -> list[str] | None:
    """The names that imported pictures had, if each is its own and is safe for a file."""
    names = dataset.column("name").tolist() if "name" in dataset.columns else [""]
    is_safe = all(isinstance(name, str) and re.fullmatch(r"\w[\w.-]{0,200}", name) for name in names)
    return names if is_safe and len({name.casefold() for name in names}) == len(names) else None


def read_rgb(dataset: Dataset, position: int, camera: str | None = None) -> np.ndarray:
    rgb = dataset[position].buffer("rgb", camera)
    if rgb is None:
        whose = f" from the camera {camera}" if camera else ""
        raise VpilotError(f"sample {position} of {dataset.path} has no picture{whose}; a csv export does without")
    return rgb


def image_size(dataset: Dataset, position: int, labels: Labels) -> tuple[int, int]:
    if labels.get("cameras"):
        width, height = labels["cameras"][0]["size"]
    else:
        height, width = read_rgb(dataset, position).shape[:2]
    return width, height


def image_file(
    dataset: Dataset, position: int, sample: Sample, image_format: ImageFormat | None = None, camera: str | None = None
) -> tuple[str, bytes]:
    """The extension and the content of a camera's file as it is stored, unless another format is demanded."""
    files, camera = dataset.files(position), camera or sample.camera
    if ("rgb", camera) in sample.buffers:
        stem = f"{camera}.rgb" if any(suffix.startswith(f"{camera}.rgb.") for suffix in files) else "rgb"
        for extension in [image_format] if image_format else ["png", "jpg"]:
            if f"{stem}.{extension}" in files:
                return extension, files[f"{stem}.{extension}"]
    named = None if camera == sample.camera else camera
    return encode_buffer("rgb", read_rgb(dataset, position, named), image_format or "jpg")


def save(stem: Path, extension: str, content: bytes) -> Path:
    path = stem.with_name(f"{stem.name}.{extension}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def sample_name(labels: Labels) -> str:
    """Its key in the shards."""
    return f"{labels['episode']:06d}_{labels['step']:06d}"


def contiguous_runs(dataset: Dataset) -> list[range]:
    """The stretches of positions with no gap in time. A selection can cut an episode into several."""
    breaks = (np.diff(dataset.episodes) != 0) | (np.diff(dataset.column("step")) != 1)
    return [range(*span) for span in itertools.pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), len(dataset)])]


def frame_rate(dataset: Dataset) -> float:
    rate = dataset.manifest.settings.get("rate")
    if isinstance(rate, int | float):
        return rate
    if "gameTime" in dataset.columns:
        gaps = np.diff(dataset.column("gameTime"))[np.diff(dataset.column("step")) == 1]
        if (gaps > 0).any():
            return round(1 / float(np.median(gaps[gaps > 0])), 2)
    return float(DEFAULT_RATE)


def timestamps(dataset: Dataset) -> np.ndarray:
    """Each sample's microseconds since 1970, on one clock that runs on from episode to episode."""
    gaps = np.diff(dataset.column("step")) / frame_rate(dataset)
    if "gameTime" in dataset.columns:
        measured = np.diff(dataset.column("gameTime"))
        gaps = np.where(measured > 0, measured, gaps)
    gaps[(np.diff(dataset.episodes) != 0) | ~(gaps > 0)] = _PAUSE
    return _EPOCH * 10**6 + np.append(0, np.cumsum(np.round(gaps * 1e6).astype(np.int64)))
