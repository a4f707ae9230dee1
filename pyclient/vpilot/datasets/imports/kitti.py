"""KITTI's object benchmark: image_2, and where present calib, label_2 and velodyne.

The world becomes KITTI's rectified reference camera with our axes: its (x, y, z) is our (x, -z, y). What our labels
have no place for is kept under `kitti` keys, so that an export gives the same files back.
"""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.labels import CameraLabel, Floats, Labels, ObjectLabel
from deepgtav.sample import FIRST_CAMERA, Sample
from vpilot.config.text import read_text
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.datasets.imports.source import IMAGE_SUFFIXES, Source, listing, object_label, read_bytes, read_rgb_file

CREDIT = "If these are KITTI's own frames: Geiger, Lenz and Urtasun, the KITTI Vision Benchmark Suite, CC BY-NC-SA 3.0"

# Our type for each of KITTI's.
_TYPES = {
    **{kind: kind for kind in ("car", "van", "truck", "pedestrian")},
    "cyclist": "bicycle",
    "tram": "train",
    "person_sitting": "pedestrian",
}
_VISIBLE = {0: 1.0, 1: 0.7, 2: 0.3}  # the visible fraction for each level of occlusion; 3 is unknown


def recognises(path: Path) -> bool:
    return "image_2" in _parts(path)


def samples(source: Source) -> Iterator[EncodedSample]:
    """The frames are unrelated, so each is an episode."""
    parts = {name: listing(folder) for name, folder in _parts(source.path).items()}
    images = [path for name, path in parts["image_2"].items() if name.endswith(IMAGE_SUFFIXES)]
    source.credits.append(CREDIT)
    for number, image in enumerate(images):
        source.done = number / len(images)
        stem = image.stem.lower()
        if "calib" in parts and f"{stem}.txt" not in parts["calib"]:
            raise VpilotError(f"{image} has no calibration: there is no calib/{image.stem}.txt")
        suffix, content, size = read_rgb_file(image)
        labels: Labels = {"episode": number, "step": 0, "name": image.stem, "kitti": {}}
        if "calib" in parts:
            matrices = _calibration(parts["calib"][f"{stem}.txt"])
            labels |= {"cameras": [_camera(matrices["P2"], size)], "kitti": {"calibration": matrices}}
        if "label_2" in parts:
            if f"{stem}.txt" not in parts["label_2"]:
                raise VpilotError(f"{image} has no labels: there is no label_2/{image.stem}.txt")
            _add_objects(labels, parts["label_2"][f"{stem}.txt"])
        scan = parts.get("velodyne", {}).get(f"{stem}.bin")
        buffers = {("velodyne", FIRST_CAMERA): _scan(scan)} if scan else {}
        yield encode(Sample(labels, buffers), encoded={suffix: content})


def _parts(path: Path) -> dict[str, Path]:
    entries = listing(path)
    return listing(entries["training"]) if "image_2" not in entries and "training" in entries else entries


def _lines(path: Path) -> Iterator[tuple[str, str, list[float]]]:
    """For each line: where it is, its first word, and its numbers."""
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if words := line.replace(":", " ").split():
            where = f"{path}, line {number}"
            try:
                numbers = [float(word.replace(",", ".")) for word in words[1:]]
            except ValueError:
                numbers = [math.nan]
            if not all(map(math.isfinite, numbers)):
                raise VpilotError(f"{where}: expected a name and then numbers, got {line[:60]!r}")
            yield where, words[0], numbers


def _calibration(path: Path) -> dict[str, list[float]]:
    matrices = {"P2" if name == "p2" else name: numbers for _, name, numbers in _lines(path)}
    projection = matrices.get("P2", [])
    if len(projection) != 12 or min(projection[0], projection[5], projection[10]) <= 0:
        raise VpilotError(f"{path} has no P2 of 12 numbers with a focal length above 0")
    return matrices


def _camera(numbers: list[float], size: tuple[int, int]) -> CameraLabel:
    projection = np.reshape(numbers, (3, 4))
    x, y, z = (-np.linalg.solve(np.triu(projection[:, :3]), projection[:, 3])).tolist()
    return {
        "name": FIRST_CAMERA,
        "position": [x, z, -y],
        "rotation": [0.0, 0.0, 0.0],
        "fov": math.degrees(2 * math.atan(size[1] / 2 / projection[1, 1])),
        "size": list(size),
        "principalPoint": projection[:2, 2].tolist(),
    }


def _add_objects(labels: Labels, path: Path) -> None:
    labels |= {"vehicles": [], "peds": []}
    labels["kitti"]["dontCare"] = []
    for number, (where, name, numbers) in enumerate(_lines(path), start=1):
        if len(numbers) not in (14, 15):  # a detector's results end in a score
            raise VpilotError(f"{where}: expected a type and 14 numbers, got {len(numbers)}")
        if name.lower() == "dontcare":
            labels["kitti"]["dontCare"].append({"id": number, "numbers": numbers})
            continue
        truncated, occluded, alpha, *box2d = numbers[:7]
        height, width, length, x, y, z, rotation_y = numbers[7:14]
        kind = _TYPES.get(name.lower(), "other")
        heading = math.degrees(math.atan2(-math.cos(rotation_y), -math.sin(rotation_y)))
        extent: list[Floats] = [[-width / 2, -length / 2, 0.0], [width / 2, length / 2, height]]
        obj: ObjectLabel = {
            **object_label(number, kind, [x, z, -y], [0.0, 0.0, heading], extent),
            "box2d": box2d,
            "visible": _VISIBLE.get(int(occluded)),
            "truncated": truncated,
            "kitti": {"type": name, "occluded": int(occluded), "alpha": alpha, "score": numbers[14:]},
        }
        labels["peds" if kind == "pedestrian" else "vehicles"].append(obj)


def _scan(path: Path) -> np.ndarray:
    content = read_bytes(path)
    if len(content) % 16:
        raise VpilotError(f"{path} is cut off: a point has 16 bytes, and the file {len(content):,}")
    return np.frombuffer(content, "<f4").reshape(-1, 4)
