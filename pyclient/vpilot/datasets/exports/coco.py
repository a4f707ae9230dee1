"""COCO: images/ and annotations.json, with masks if the dataset has instances."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from deepgtav.labels import Floats, ObjectLabel
from deepgtav.sample import Sample
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames
from vpilot.datasets.exports.boxes import BoxFilter, boxed_objects, unlabelled_regions

# COCO's own words. Every other class is a vehicle.
_SUPERCATEGORIES = {
    "pedestrian": "person",
    "animal": "animal",
    **dict.fromkeys(("stop_sign", "yield_sign", "speed_sign", "traffic_light", "prop"), "outdoor"),
}
_ATTRIBUTES = ("visible", "truncated", "transmittance")
_SIGN_ATTRIBUTES = ("state", "facing", "governs", "limit")


def write(dataset: Dataset, out: Path, progress: frames.Progress, boxes: BoxFilter) -> None:
    """The two long lists are streamed, so that memory does not grow with the dataset."""
    categories = frames.Categories(dataset)
    names = frames.source_names(dataset) if categories.are_imported else None
    header = {
        "info": {"description": "; ".join([dataset.path.resolve().name, *dataset.manifest.credits])},
        "licenses": [],
        "categories": [
            {"id": number, "name": name, "supercategory": _supercategory(name, categories)}
            for number, name in categories.names.items()
        ],
    }
    out.mkdir()
    with (
        (out / "annotations.json").open("w", encoding="ascii") as file,
        tempfile.TemporaryFile("w+", encoding="ascii", dir=out) as annotations,
    ):
        file.write(json.dumps(header)[:-1] + ', "images": [')
        count = 0
        for position, sample in enumerate(dataset):
            stem = out / "images" / (names[position] if names else frames.sample_name(sample.labels))
            path = frames.save(stem, *frames.image_file(dataset, position, sample))
            width, height = frames.image_size(dataset, position, sample.labels)
            image = {"id": position + 1, "file_name": path.name, "width": width, "height": height}
            if "split" in sample.labels:
                image["split"] = sample.labels["split"]
            file.write((",\n" if position else "\n") + json.dumps(image))
            for category, annotation in _annotations(sample, categories, boxes, (height, width)):
                count += 1
                keys = {"id": count, "image_id": position + 1, "category_id": category}
                annotations.write((",\n" if count > 1 else "\n") + json.dumps(keys | annotation))
            progress(position + 1)
        file.write('], "annotations": [')
        annotations.seek(0)
        shutil.copyfileobj(annotations, file)
        file.write("]}\n")


def _supercategory(name: str, categories: frames.Categories) -> str:
    return "object" if categories.are_imported else _SUPERCATEGORIES.get(name, "vehicle")


def _annotations(
    sample: Sample, categories: frames.Categories, boxes: BoxFilter, shape: tuple[int, int]
) -> Iterator[tuple[int, dict[str, object]]]:
    """Each with its category. COCO's evaluation ignores a crowd, and whatever is detected on one."""
    boxed = boxed_objects(sample.labels, categories.exported)
    instances = sample.instances
    for obj, box in boxed:
        keys = {"iscrowd": int(not boxes.keeps(obj, box)), "track_id": obj["id"], "attributes": _attributes(obj)}
        imported = {key: obj.get(key) for key in ("segmentation", "area") if key in obj}
        yield (
            categories.id_of(obj),
            _shape(box, None if instances is None else instances == obj["id"]) | keys | imported,
        )
    for kind, (left, top, right, bottom), pixels in unlabelled_regions(sample, instances):
        mask = None if instances is None else np.pad(pixels, ((top, shape[0] - bottom), (left, shape[1] - right)))
        keys = {"iscrowd": 1, "track_id": 0, "attributes": {}}
        yield categories.id_of({"type": kind}), _shape((left, top, right, bottom), mask) | keys


def _attributes(obj: ObjectLabel) -> dict[str, object]:
    return {name: obj.get(name) for name in (*_ATTRIBUTES, *(_SIGN_ATTRIBUTES if "facing" in obj else ()))}


def _shape(box: Floats, mask: np.ndarray | None) -> dict[str, object]:
    left, top, right, bottom = box
    width, height = round(right - left, 3), round(bottom - top, 3)
    shape: dict[str, object] = {"bbox": [left, top, width, height], "area": width * height}
    if mask is not None:
        shape |= {"area": int(mask.sum()), "segmentation": {"size": list(mask.shape), "counts": run_lengths(mask)}}
    return shape


def run_lengths(mask: np.ndarray) -> str:
    """COCO's compressed mask: alternate runs of 0 and 1, down the columns, five bits to a character."""
    pixels = mask.ravel(order="F")
    changes = np.flatnonzero(np.diff(pixels, prepend=False))
    runs = np.diff(changes, prepend=0, append=pixels.size).tolist()
    characters = []
    for number, run in enumerate(runs):
        value = run - runs[number - 2] if number > 2 else run
        more = True
        while more:
            bits, value = value & 0x1F, value >> 5
            more = value != (-1 if bits & 0x10 else 0)  # the top bit of the last character is the sign
            characters.append(chr(48 + bits + 0x20 * more))
    return "".join(characters)
