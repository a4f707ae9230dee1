"""YOLO: images/ and labels/, each split into train and val, and data.yaml."""

from pathlib import Path

import numpy as np
import yaml

from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames

VALIDATION_FRACTION = 0.1


def write(dataset: Dataset, out: Path, progress: frames.Progress) -> None:
    classes = frames.classes(dataset)
    validation_start = _split(dataset.episodes)
    for position, sample in enumerate(dataset):
        split, name = "train" if position < validation_start else "val", frames.sample_name(sample.labels)
        frames.save_image(dataset, position, out / "images" / split / name)
        size = np.tile(frames.image_size(dataset, position, sample.labels), 2)
        lines = []
        for obj, box2d in frames.boxed_objects(sample.labels, classes):
            left, top, right, bottom = np.clip(np.divide(box2d, size), 0, 1)
            box = ((left + right) / 2, (top + bottom) / 2, right - left, bottom - top)
            lines.append(f"{classes.index(obj['type'])} {' '.join(f'{value:.6f}' for value in box)}\n")
        (out / "labels" / split).mkdir(parents=True, exist_ok=True)
        (out / "labels" / split / f"{name}.txt").write_text("".join(lines), encoding="ascii")
        progress(position + 1)
    validation = "images/val" if validation_start < len(dataset) else "images/train"
    description = {"train": "images/train", "val": validation, "names": dict(enumerate(classes))}
    (out / "data.yaml").write_text(yaml.safe_dump(description, sort_keys=False), encoding="utf-8")


def _split(episodes: np.ndarray) -> int:
    """Neighbouring frames are nearly equal, so the cut falls between two episodes if there are two."""
    wanted = max(1, int(len(episodes) * (1 - VALIDATION_FRACTION)))
    starts = np.flatnonzero(np.diff(episodes)) + 1
    return int(starts[np.abs(starts - wanted).argmin()]) if len(starts) else wanted
