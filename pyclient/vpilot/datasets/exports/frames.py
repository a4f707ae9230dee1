"""What the exporters share: pictures, boxes, classes, and unbroken runs of samples."""

import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.labels import OBJECT_LABELS, Floats, Labels, ObjectLabel, objects
from deepgtav.limits import DEFAULT_RATE
from vpilot.datasets.columns import COUNT_PREFIX, TYPES
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.encoding import ImageFormat, encode_buffer

Progress = Callable[[int], None]


def classes(dataset: Dataset) -> list[str]:
    """The simulator's types, always in the same order, and then any others that the dataset holds."""
    if not set(OBJECT_LABELS) & set(dataset.columns):
        raise VpilotError(f"{dataset.path} has no object labels; csv and mp4 exports do without them")
    present = {name.removeprefix(COUNT_PREFIX) for name in dataset.columns if name.startswith(COUNT_PREFIX)}
    return [*TYPES, *sorted(present - set(TYPES))]


def boxed_objects(labels: Labels, known: list[str]) -> list[tuple[ObjectLabel, Floats]]:
    """The objects of a known class that have visible pixels, each with its 2D box."""
    found = list(objects(labels))
    if any("box2d" not in obj for obj in found):
        raise VpilotError("these objects have no 2D boxes and no camera to project them with, as in protocol 1")
    return [(obj, obj["box2d"]) for obj in found if obj["box2d"] is not None and obj.get("type") in known]


def read_rgb(dataset: Dataset, position: int) -> np.ndarray:
    rgb = dataset[position].rgb
    if rgb is None:
        raise VpilotError(f"sample {position} of {dataset.path} has no picture; a csv export does without")
    return rgb


def image_size(dataset: Dataset, position: int, labels: Labels) -> tuple[int, int]:
    if labels.get("cameras"):
        width, height = labels["cameras"][0]["size"]
    else:
        height, width = read_rgb(dataset, position).shape[:2]
    return width, height


def save_image(dataset: Dataset, position: int, stem: Path, image_format: ImageFormat | None = None) -> Path:
    """Writes the first camera's file as it is stored, unless another format is demanded."""
    files = dataset.files(position)
    extension: str = image_format or ("png" if "rgb.png" in files else "jpg")
    if f"rgb.{extension}" in files:
        content = files[f"rgb.{extension}"]
    else:
        extension, content = encode_buffer("rgb", read_rgb(dataset, position), image_format or "jpg")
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
