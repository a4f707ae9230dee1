"""KITTI's object format: image_2/, calib/, label_2/ and velodyne/.

Its axes are x right, y down, z forward. Its pixel coordinates are indices: the first pixel's centre is 0, not our 0.5.
"""

import math
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from deepgtav.camera import Camera, box_corners, rotation_matrix
from deepgtav.errors import VpilotError
from deepgtav.labels import Floats, Labels, ObjectLabel, Pose, objects
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames
from vpilot.sensors.lidar_settings import lidar_of
from vpilot.sensors.real_scans import GriddedScan

# Signs and lights have no class in KITTI, and are left out.
_TYPES = {
    **{kind: kind.title() for kind in ("car", "van", "truck", "pedestrian")},
    "bicycle": "Cyclist",
    "train": "Tram",
    **dict.fromkeys(("bus", "trailer", "motorcycle", "quad", "animal", "other"), "Misc"),
}
# Their rows are KITTI's axes in ours.
_CAMERA_AXES = np.array([(1, 0, 0), (0, 0, -1), (0, 1, 0)])
_SCANNER_AXES = np.array([(0, 1, 0), (-1, 0, 0), (0, 0, 1)])
_FULLY_VISIBLE, _PARTLY_VISIBLE = 0.9, 0.5
# An imported frame's world is KITTI's reference camera, so its labels go back into that and not into camera 2.
_REFERENCE = Camera((0, 0, 0), (0, 0, 0), 60, (1, 1))


def write(dataset: Dataset, out: Path, progress: frames.Progress) -> None:
    for position, sample in enumerate(dataset):
        labels = sample.labels
        if not labels.get("cameras"):
            raise VpilotError(f"{dataset.path} does not know its camera, which KITTI's calibration needs")
        original = labels.get("kitti", {})
        name = labels["name"] if original and re.fullmatch(r"\w[\w.-]*", labels["name"]) else f"{position:06d}"
        camera = Camera.from_label(labels["cameras"][0])
        frames.save_image(dataset, position, out / "image_2" / name, "png")
        matrices = original.get("calibration") or _calibration(camera, labels.get("lidar"))
        _save(out / "calib" / f"{name}.txt", (f"{key}: {_formatted(row, '.12e')}" for key, row in matrices.items()))
        if "vehicles" in labels or "peds" in labels:
            _save(out / "label_2" / f"{name}.txt", _label_lines(labels, camera))
        scan = sample.buffer("lidar")
        points = sample.buffer("velodyne") if scan is None else GriddedScan.of(scan, lidar_of(labels)).points()
        if points is not None:
            (out / "velodyne").mkdir(exist_ok=True)
            (out / "velodyne" / f"{name}.bin").write_bytes(points.tobytes())
        progress(position + 1)


def _save(path: Path, lines: Iterable[str]) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", newline="\n")


def _formatted(numbers: Iterable[float], spec: str = ".2f") -> str:
    return " ".join(format(number, spec) for number in numbers)


def _calibration(camera: Camera, lidar: Pose | None) -> dict[str, list[float]]:
    """All four cameras are our first. The IMU is at the scanner, and that is at the camera if there is none."""
    pose = lidar or {"position": camera.position, "rotation": camera.rotation}
    rotation = rotation_matrix(camera.rotation).T @ rotation_matrix(pose["rotation"])
    to_camera = _CAMERA_AXES @ np.c_[rotation @ _SCANNER_AXES.T, camera.to_local(pose["position"])]
    projection = np.c_[camera.intrinsics(), np.zeros(3)]
    projection[:2, 2] -= 0.5
    return {
        **dict.fromkeys(("P0", "P1", "P2", "P3"), projection.ravel().tolist()),
        "R0_rect": np.eye(3).ravel().tolist(),
        "Tr_velo_to_cam": (to_camera.round(12) + 0).ravel().tolist(),
        "Tr_imu_to_velo": np.eye(3, 4).ravel().tolist(),
    }


def _label_lines(labels: Labels, camera: Camera) -> list[str]:
    boxed = [(obj, box2d) for obj in objects(labels) if (box2d := obj.get("box2d")) and obj["type"] in _TYPES]
    lines = [(obj["id"], _object_line(obj, box2d, camera)) for obj, box2d in boxed]
    for region in labels.get("kitti", {}).get("dontCare", ()):
        numbers = region["numbers"]
        parts = _formatted(numbers[:3], "g"), _formatted(numbers[3:7]), _formatted(numbers[7:], "g")
        lines.append((region["id"], f"DontCare {' '.join(parts)}"))
    return [line for _, line in sorted(lines)]


def _object_line(obj: ObjectLabel, box2d: Floats, camera: Camera) -> str:
    original = obj.get("kitti")
    frame = _REFERENCE if original else camera
    corners = box_corners(obj["position"], obj["rotation"], obj["extent"])
    width, length, height = np.subtract(obj["extent"][1], obj["extent"][0])
    # KITTI's boxes cannot tilt. Setting ours upright about its centre moves its corners least.
    x, z, up = frame.to_local(corners.mean(axis=0))
    forward = rotation_matrix(obj["rotation"])[:, 1] @ rotation_matrix(frame.rotation)
    rotation_y = math.atan2(-forward[1], forward[0])
    box3d = _formatted((height, width, length, x, height / 2 - up, z, rotation_y))
    if original:
        head = f"{original['type']} {obj['truncated']:.2f} {original['occluded']} {original['alpha']:.2f}"
        return " ".join([head, _formatted(box2d), box3d, *map(repr, original["score"])])
    # As in KITTI, the 2D box is amodal: it includes the occluded parts.
    amodal = np.clip(np.subtract(camera.project_box(corners) or box2d, 0.5), 0, np.tile(camera.size, 2) - 1)
    visible = obj.get("visible")
    occluded = 3 if visible is None else 0 if visible >= _FULLY_VISIBLE else 1 if visible >= _PARTLY_VISIBLE else 2
    alpha = math.remainder(rotation_y - math.atan2(x, z), math.tau)
    return f"{_TYPES[obj['type']]} {obj['truncated']:.2f} {occluded} {alpha:.2f} {_formatted(amodal)} {box3d}"
