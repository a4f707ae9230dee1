"""The lines of a file in KITTI's label_2/."""

import math
from collections.abc import Iterable

import numpy as np

from deepgtav.camera import Camera, box_corners, rotation_matrix
from deepgtav.labels import LABEL_RANGE, Floats, Labels, ObjectLabel, is_imported
from deepgtav.sample import Sample
from vpilot.datasets.exports.boxes import BoxFilter, boxed_objects, unlabelled_regions
from vpilot.datasets.exports.transforms import count_inside

# Signs and lights have no class in KITTI, and are left out.
_TYPES = {
    **{kind: kind.title() for kind in ("car", "van", "truck", "pedestrian")},
    "bicycle": "Cyclist",
    "train": "Tram",
    **dict.fromkeys(("bus", "trailer", "motorcycle", "quad", "animal", "other"), "Misc"),
}
_NO_BOX3D = "-1 -1 -1 -1000 -1000 -1000 -10"
_FULLY_VISIBLE, _PARTLY_VISIBLE = 0.9, 0.5
_PEDESTRIAN_WIDTH = 0.72  # of KITTI's 2D boxes, over that of their 3D boxes' projections
_GROUND = 0.05  # m from the bottom of a box, within which a point is the road's
# An imported frame's world is KITTI's reference camera, so its labels go back into that and not into camera 2.
_REFERENCE = Camera((0, 0, 0), (0, 0, 0), 60, (1, 1))


def formatted(numbers: Iterable[float], spec: str = ".2f") -> str:
    return " ".join(format(number, spec) for number in numbers)


def scored_types(labels: Labels, boxes: BoxFilter) -> list[str]:
    """But for those that the scan misses."""
    return [_TYPES[obj["type"]] for obj, box in boxed_objects(labels, _TYPES) if boxes.keeps(obj, box)]


def label_lines(sample: Sample, boxes: BoxFilter, scan: np.ndarray | None) -> list[str]:
    """`scan` is in the camera's axes. As in KITTI, an object is `DontCare` if it is too far off for the scanner."""
    labels = sample.labels
    imported = is_imported(labels)
    camera = _REFERENCE if imported else Camera.from_label(labels["cameras"][0])
    lines, ignored = [], []
    for obj, box2d in boxed_objects(labels, None if imported else _TYPES):
        if imported:
            line = _imported_line(obj, box2d)
        else:
            box3d = _box3d(obj, camera)
            is_scanned = math.hypot(*box3d[3:6]) < LABEL_RANGE and (scan is None or _has_points(box3d, scan))
            line = _object_line(obj, box2d, box3d, camera) if is_scanned else ""
        if line and boxes.keeps(obj, box2d):
            lines.append((obj["id"], line))
        else:
            ignored.append(box2d if imported else _indexed(box2d, camera))
    for region in labels.get("kitti", {}).get("dontCare", ()):
        numbers = region["numbers"]
        parts = formatted(numbers[:3], "g"), formatted(numbers[3:7]), formatted(numbers[7:], "g")
        lines.append((region["id"], f"DontCare {' '.join(parts)}"))
    regions = unlabelled_regions(sample, sample.instances)
    ignored += [_indexed(region.box, camera) for region in regions if region.type in _TYPES]
    dont_care = [f"DontCare -1 -1 -10 {formatted(box)} {_NO_BOX3D}" for box in ignored]
    return [line for _, line in sorted(lines)] + dont_care


def _box3d(obj: ObjectLabel, frame: Camera) -> list[float]:
    """Height, width, length, x, y, z and rotation_y."""
    width, length, height = np.subtract(obj["extent"][1], obj["extent"][0])
    # KITTI's boxes cannot tilt. Setting ours upright about its centre moves its corners least.
    x, z, up = frame.to_local(box_corners(obj["position"], obj["rotation"], obj["extent"]).mean(axis=0))
    forward = rotation_matrix(obj["rotation"])[:, 1] @ rotation_matrix(frame.rotation)
    return [height, width, length, x, height / 2 - up, z, math.atan2(-forward[1], forward[0])]


def _has_points(box3d: list[float], scan: np.ndarray) -> bool:
    """In the box as it is written."""
    height, width, length, x, y, z, turn = map(float, formatted(box3d).split())
    cos, sin = math.cos(turn), math.sin(turn)
    box = np.array([(cos, 0, sin, x), (0, 1, 0, y - (height + _GROUND) / 2), (-sin, 0, cos, z)])
    return count_inside(scan, box, np.array([length, height - _GROUND, width])) > 0


def _imported_line(obj: ObjectLabel, box2d: Floats) -> str:
    """A class that KITTI lacks keeps its name."""
    if "kitti" not in obj:
        name = obj["type"] if _TYPES.get(obj["type"], "Misc") == "Misc" else _TYPES[obj["type"]]
        return f"{name} 0.00 0 -10 {formatted(box2d)} {_NO_BOX3D}"
    original = obj["kitti"]
    head = f"{original['type']} {obj['truncated']:.2f} {original['occluded']} {original['alpha']:.2f}"
    box3d = original.get("box3d") or _box3d(obj, _REFERENCE)
    return " ".join([head, formatted(box2d), formatted(box3d), *map(repr, original["score"])])


def _object_line(obj: ObjectLabel, box2d: Floats, box3d: list[float], camera: Camera) -> str:
    visible, (x, _, z, rotation_y) = obj.get("visible"), box3d[3:]
    occluded = 3 if visible is None else 0 if visible >= _FULLY_VISIBLE else 1 if visible >= _PARTLY_VISIBLE else 2
    alpha = math.remainder(rotation_y - math.atan2(x, z), math.tau)
    amodal = formatted(_indexed(_amodal(obj, box2d, camera), camera))
    return f"{_TYPES[obj['type']]} {obj['truncated']:.2f} {occluded} {alpha:.2f} {amodal} {formatted(box3d)}"


def _amodal(obj: ObjectLabel, box2d: Floats, camera: Camera) -> Floats:
    """With the hidden parts. As in KITTI, a pedestrian's fits the body, and any other is the 3D box's projection."""
    projected = camera.project_box(box_corners(obj["position"], obj["rotation"], obj["extent"])) or box2d
    if obj["type"] != "pedestrian":
        return projected
    if tight := obj.get("amodal") or ((obj.get("visible") or 0) >= _FULLY_VISIBLE and box2d):
        return tight
    left, top, right, bottom = projected
    margin = (1 - _PEDESTRIAN_WIDTH) / 2 * (right - left)
    return [min(left + margin, box2d[0]), top, max(right - margin, box2d[2]), bottom]


def _indexed(box: Floats, camera: Camera) -> Floats:
    return np.clip(np.subtract(box, 0.5), 0, np.tile(camera.size, 2) - 1).tolist()
