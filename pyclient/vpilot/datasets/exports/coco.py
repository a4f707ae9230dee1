"""COCO: images/ and annotations.json, with masks if the dataset has instances."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np

from deepgtav.labels import Floats, ObjectLabel
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames

# COCO's own words. Every other class is a vehicle.
_SUPERCATEGORIES = {
    "pedestrian": "person",
    "animal": "animal",
    **dict.fromkeys(("stop_sign", "yield_sign", "speed_sign", "traffic_light", "prop"), "outdoor"),
}


def write(dataset: Dataset, out: Path, progress: frames.Progress) -> None:
    """The two long lists are streamed, so that memory does not grow with the dataset."""
    classes = frames.classes(dataset)
    head = {
        "info": {"description": "; ".join([dataset.path.resolve().name, *dataset.manifest.credits])},
        "licenses": [],
        "categories": [
            {"id": number, "name": name, "supercategory": _SUPERCATEGORIES.get(name, "vehicle")}
            for number, name in enumerate(classes, start=1)
        ],
    }
    out.mkdir()
    with (
        (out / "annotations.json").open("w", encoding="ascii") as file,
        tempfile.TemporaryFile("w+", encoding="ascii", dir=out) as annotations,
    ):
        file.write(json.dumps(head)[:-1] + ', "images": [')
        count = 0
        for position, sample in enumerate(dataset):
            path = frames.save_picture(dataset, position, out / "images" / frames.sample_name(sample.labels))
            width, height = frames.picture_size(dataset, position, sample.labels)
            image = {"id": position + 1, "file_name": path.name, "width": width, "height": height}
            file.write(("," if position else "") + "\n" + json.dumps(image))
            things = frames.boxed_objects(sample.labels, classes)
            instances = sample.instances if things else None
            for thing, box in things:
                count += 1
                keys = {"id": count, "image_id": position + 1, "category_id": classes.index(thing["type"]) + 1}
                annotations.write(("," if count > 1 else "") + "\n" + json.dumps(keys | _shape(thing, box, instances)))
            progress(position + 1)
        file.write('], "annotations": [')
        annotations.seek(0)
        shutil.copyfileobj(annotations, file)
        file.write("]}\n")


def _shape(thing: ObjectLabel, box: Floats, instances: np.ndarray | None) -> dict[str, object]:
    left, top, right, bottom = box
    width, height = round(right - left, 3), round(bottom - top, 3)
    shape = {"bbox": [left, top, width, height], "area": width * height, "iscrowd": 0, "track_id": thing["id"]}
    shape["attributes"] = {"visible": thing.get("visible"), "truncated": thing.get("truncated")}
    if instances is not None:
        mask = instances == thing["id"]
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
