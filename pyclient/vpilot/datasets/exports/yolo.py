"""YOLO: images/ and labels/, each split into train and val, and data.yaml."""

from pathlib import Path

import numpy as np
import yaml

from deepgtav.labels import OBJECT_LISTS, Floats, Labels, ObjectLabel
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames
from vpilot.datasets.exports.boxes import BoxFilter, boxed_objects
from vpilot.datasets.exports.splits import split_names


def write(dataset: Dataset, out: Path, progress: frames.Progress, boxes: BoxFilter) -> None:
    categories = frames.Categories(dataset)
    numbers = {category: number for number, category in enumerate(categories.names)}
    names = frames.source_names(dataset) if categories.are_imported else None

    def kept(labels: Labels) -> list[tuple[ObjectLabel, Floats]]:
        return [(obj, box) for obj, box in boxed_objects(labels, categories.exported) if boxes.keeps(obj, box)]

    splits = split_names(dataset, lambda labels: (obj["type"] for obj, _ in kept(labels)))
    for position, (sample, split) in enumerate(zip(dataset, splits, strict=True)):
        name = names[position] if names else frames.sample_name(sample.labels)
        frames.save(out / "images" / split / name, *frames.image_file(dataset, position, sample))
        size = np.tile(frames.image_size(dataset, position, sample.labels), 2)
        lines = []
        for obj, box2d in kept(sample.labels):
            left, top, right, bottom = np.clip(np.divide(box2d, size), 0, 1)
            box = ((left + right) / 2, (top + bottom) / 2, right - left, bottom - top)
            lines.append(f"{numbers[categories.id_of(obj)]} {' '.join(f'{value:.6f}' for value in box)}\n")
        if any(group in sample.labels for group in OBJECT_LISTS):
            frames.save(out / "labels" / split / name, "txt", "".join(lines).encode())
        progress(position + 1)
    folders = {split: f"images/{split}" for split in sorted(set(splits))}
    description = {
        "train": "images/train",
        "val": "images/train",
        **folders,
        "names": dict(enumerate(categories.names.values())),
    }
    (out / "data.yaml").write_text(yaml.safe_dump(description, sort_keys=False, allow_unicode=True), encoding="utf-8")
