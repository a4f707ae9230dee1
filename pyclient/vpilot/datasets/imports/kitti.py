"""KITTI's object benchmark: image_2, and where present calib, label_2 and velodyne.

The world becomes KITTI's rectified reference camera with our axes: its (x, y, z) is our (x, -z, y). What our labels
have no place for is kept under `kitti` keys, so that an export gives the same files back.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.labels import CameraLabel, Floats, KittiObject, Labels, ObjectLabel
from deepgtav.sample import FIRST_CAMERA, Sample
from vpilot.config.text import read_text
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.datasets.imports.classes import Classes, group_of, our_type
from vpilot.datasets.imports.folders import entries, listing, search
from vpilot.datasets.imports.source import IMAGE_SUFFIXES, Source, object_label, parse_number, read_rgb_file
from vpilot.sensors.cloud_files import CLOUD_SUFFIXES, read_cloud

CREDIT = "If these are KITTI's own frames: Geiger, Lenz and Urtasun, the KITTI Vision Benchmark Suite, CC BY-NC-SA 3.0"

_NUMBERS = 14  # after an object's type
_PARTS = ("image_2", "label_2", "calib", "velodyne")
_FIRST_ROW = re.compile(r"\A\s*[^\W\d][^\n:]{0,60}?([ \t]+[-+.\d][-+.,\deE]*+){14}")
_OWN_TYPES = ("car", "van", "truck", "pedestrian", "cyclist", "tram", "person_sitting", "misc")
_MATRICES = {name.lower(): name for name in ("P0", "P1", "P2", "P3", "R0_rect", "Tr_velo_to_cam", "Tr_imu_to_velo")}
_VISIBLE = {0: 1.0, 1: 0.7, 2: 0.3}  # the visible fraction for each level of occlusion; 3 is unknown


def recognises(path: Path) -> bool:
    return "image_2" in _parts(path)


def samples(source: Source) -> Iterator[EncodedSample]:
    """The frames are unrelated, so each is an episode."""
    folders = _parts(source.path)
    parts = {name: files for name in _PARTS if name in folders and (files := listing(folders[name]))}
    images = [path for path in entries(folders["image_2"]) if path.suffix.lower() in IMAGE_SUFFIXES]
    source.credits.append(CREDIT)
    _note_unread(source, folders, parts, images)
    classes, splits = Classes(source), _splits(source.path, folders)
    for number, image in enumerate(images):
        source.done = number / len(images)
        stem = image.stem.lower()
        if "calib" in parts and f"{stem}.txt" not in parts["calib"]:
            raise VpilotError(f"{image} has no calibration: there is no calib/{image.stem}.txt")
        suffix, content, size = read_rgb_file(image)
        source.note_link(image)
        labels: Labels = {"episode": number, "step": 0, "name": image.stem, "kitti": {}}
        if stem in splits:
            labels["split"] = splits[stem]
        if "calib" in parts:
            matrices = _calibration(parts["calib"][f"{stem}.txt"])
            labels |= {"cameras": [_camera(matrices["P2"], size)], "kitti": {"calibration": matrices}}
        if "label_2" in parts:
            if f"{stem}.txt" not in parts["label_2"]:
                raise VpilotError(f"{image} has no labels: there is no {folders['label_2'].name}/{image.stem}.txt")
            _add_objects(labels, parts["label_2"][f"{stem}.txt"], classes, source)
        scans = (parts.get("velodyne", {}).get(stem + ending) for ending in (*CLOUD_SUFFIXES, ".pcd.bin"))
        buffers = {("velodyne", FIRST_CAMERA): _scan(scan, source)} if (scan := next(filter(None, scans), None)) else {}
        yield encode(Sample(labels, buffers), encoded={suffix: content})
    classes.report()


def _parts(path: Path) -> dict[str, Path]:
    """By KITTI's names. Sets of 2D boxes in its format often have `images` and `labels`, as YOLO's do."""
    found = listing(path)
    for folder in (found, listing(found["training"]) if "training" in found else {}):
        if "image_2" in folder:
            return folder
        if "images" in folder and "labels" in folder and any(search(folder["labels"], 0, (".txt",), _FIRST_ROW)):
            return {"image_2": folder.pop("images"), "label_2": folder.pop("labels"), **folder}
    return {}


def _note_unread(
    source: Source, folders: dict[str, Path], parts: dict[str, dict[str, Path]], images: list[Path]
) -> None:
    others = {*folders.values(), *entries(source.path)} - {folders.get(name) for name in _PARTS}
    for path in sorted(others - {folders["image_2"].parent}):
        if path.is_dir() and path.name.lower() != "imagesets" and ".partial-" not in path.name:
            source.count("Folders left out", path)
    stems = {image.stem.lower() for image in images}
    for path in parts.get("label_2", {}).values():
        if path.stem.lower() not in stems:
            source.count("Label files left out because they have no picture", path)
    if "calib" not in parts:
        source.notes.append("It has no calib, so the samples have no `cameras`.")


def _splits(path: Path, folders: dict[str, Path]) -> dict[str, str]:
    """By the frame's name. ImageSets' `test` is about other frames, which have the same names."""
    sets = listing(folder) if (folder := folders.get("imagesets") or listing(path).get("imagesets")) else {}
    named = (split for split in ("val", "train") if f"{split}.txt" in sets)
    return {name: split for split in named for name in read_text(sets[f"{split}.txt"], 64 << 20).lower().split()}


def _lines(path: Path) -> Iterator[tuple[str, str, list[float], list[str]]]:
    """For each line: where it is, its name, the numbers that follow, and any words after those."""
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        text = re.sub(r'[:;"]', " ", line.partition("#")[0])
        if words := (text.replace(",", " ") if "." in text else text).split():
            values = [*map(_number, words), None]
            first = next((n for n, value in enumerate(values) if n and value is not None), len(words))
            last = values.index(None, first)
            numbers = [value for value in values[first:last] if value is not None]
            yield f"{path}, line {number}", " ".join(words[:first]), numbers, words[last:]


def _number(word: str) -> float | None:
    try:
        return parse_number(word)
    except ValueError:
        return None


def _calibration(path: Path) -> dict[str, list[float]]:
    matrices = {}
    for where, name, numbers, rest in _lines(path):
        if rest or not numbers:
            raise VpilotError(f"{where}: expected a name and then numbers, got {(rest or [name])[0][:60]!r}")
        matrices[_MATRICES.get(name.lower(), name)] = numbers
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


def _add_objects(labels: Labels, path: Path, classes: Classes, source: Source) -> None:
    labels |= {"vehicles": [], "peds": []}
    labels["kitti"]["dontCare"] = []
    for number, (where, name, numbers, rest) in enumerate(_lines(path), start=1):
        if len(numbers) < _NUMBERS:
            cause = f"{rest[0][:30]!r} after {len(numbers)}" if rest else len(numbers)
            hint = "; a tracking file begins with a frame and a track" if name.isdigit() else ""
            raise VpilotError(f"{where}: expected a type and {_NUMBERS} numbers, got {cause}{hint}")
        if rest or len(numbers) > _NUMBERS + 1:  # One more is a detector's score.
            source.count("Objects whose columns after KITTI's 15 were left out", path)
            numbers = numbers[:_NUMBERS]
        if name.lower() == "dontcare":
            labels["kitti"]["dontCare"].append({"id": number, "numbers": numbers})
            continue
        if not (numbers[3] <= numbers[5] and numbers[4] <= numbers[6] and -1 <= numbers[1] < 100):
            raise VpilotError(
                f"{where}: expected truncation, occlusion, alpha, left, top, right, bottom, got {numbers[:7]}"
            )
        name, kind = _type(name, classes, source)
        group = "vehicles" if kind == "other" else group_of(kind)
        labels.setdefault(group, []).append(_object(number, name, kind, numbers))


def _type(name: str, classes: Classes, source: Source) -> tuple[str, str]:
    """Its name for an export, and our type."""
    if name.lower() in _OWN_TYPES and name.lower() not in map(str.lower, source.classes):
        return name, our_type(name) or "other"
    number = classes.number_of(name)
    return "_".join(classes.names[number].split()), classes.type_of_box(number)


def _object(number: int, name: str, kind: str, numbers: list[float]) -> ObjectLabel:
    truncated, occluded, alpha, *box2d = numbers[:7]
    height, width, length, x, y, z, rotation_y = numbers[7:_NUMBERS]
    own: KittiObject = {"type": name, "occluded": int(occluded), "alpha": alpha, "score": numbers[_NUMBERS:]}
    obj: ObjectLabel = {"id": number, "type": kind}
    if min(height, width, length) > 0:
        heading = math.degrees(math.atan2(-math.cos(rotation_y), -math.sin(rotation_y)))
        extent: list[Floats] = [[-width / 2, -length / 2, 0.0], [width / 2, length / 2, height]]
        obj = object_label(number, kind, [x, z, -y], [0.0, 0.0, heading], extent)
    else:  # A set of 2D boxes fills these in with 0 or -1.
        own["box3d"] = numbers[7:_NUMBERS]
    return obj | {"box2d": box2d, "visible": _VISIBLE.get(int(occluded)), "truncated": truncated, "kitti": own}


def _scan(path: Path, source: Source) -> np.ndarray:
    """In its own axes, which are those that the calibration is about."""
    if not path.stat().st_size:
        return np.empty((0, 4), "<f4")
    cloud = read_cloud(path)
    if cloud.full_scale > 1:
        source.count(f"Scans whose intensity was divided by {cloud.full_scale}", path)
    if cloud.notes or cloud.rings is not None:
        source.count("Scans that are not just x, y, z and intensity, of which only those were kept", path)
    return cloud.stored / np.array([1, 1, 1, cloud.full_scale], "<f4")
