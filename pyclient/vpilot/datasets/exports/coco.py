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
    header = {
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
        file.write(json.dumps(header)[:-1] + ', "images": [')
        count = 0
        for position, sample in enumerate(dataset):
            path = frames.save_image(dataset, position, out / "images" / frames.sample_name(sample.labels))
            width, height = frames.image_size(dataset, position, sample.labels)
            image = {"id": position + 1, "file_name": path.name, "width": width, "height": height}
            file.write((",\n" if position else "\n") + json.dumps(image))
            boxed = frames.boxed_objects(sample.labels, classes)
            instances = sample.instances if boxed else None
            for obj, box in boxed:
                count += 1
                keys = {"id": count, "image_id": position + 1, "category_id": classes.index(obj["type"]) + 1}
                annotations.write((",\n" if count > 1 else "\n") + json.dumps(keys | _annotation(obj, box, instances)))
            progress(position + 1)
        file.write('], "annotations": [')
        annotations.seek(0)
        shutil.copyfileobj(annotations, file)
        file.write("]}\n")


def _annotation(obj: ObjectLabel, box: Floats, instances: np.ndarray | None) -> dict[str, object]:
    left, top, right, bottom = box
    width, height = round(right - left, 3), round(bottom - top, 3)
    annotation = {"bbox": [left, top, width, height], "area": width * height, "iscrowd": 0, "track_id": obj["id"]}
    annotation["attributes"] = {"visible": obj.get("visible"), "truncated": obj.get("truncated")}
    if instances is not None:
        mask = instances == obj["id"]
        annotation |= {"area": int(mask.sum()), "segmentation": {"size": list(mask.shape), "counts": run_lengths(mask)}}
    return annotation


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
