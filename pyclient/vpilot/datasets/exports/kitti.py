"""KITTI's object format: image_2/, image_3/, calib/, label_2/, velodyne/ and ImageSets/.

Its axes are x right, y down, z forward. Its pixel coordinates are indices: the first pixel's centre is 0, not our 0.5.
"""

import contextlib
import logging
import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from deepgtav.camera import Camera
from deepgtav.labels import CameraLabel, Labels, is_imported
from deepgtav.sample import Sample
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import cameras, frames
from vpilot.datasets.exports.boxes import BoxFilter
from vpilot.datasets.exports.kitti_labels import formatted, label_lines, scored_types
from vpilot.datasets.exports.splits import split_names
from vpilot.datasets.exports.transforms import FORWARD_LEFT_UP, OPTICAL, indexed_intrinsics, relative, to_world
from vpilot.datasets.scans import scan_points

_PARALLEL = math.cos(math.radians(1))

_log = logging.getLogger(__name__)


def write(dataset: Dataset, out: Path, progress: frames.Progress, boxes: BoxFilter) -> None:
    _require_camera_or_boxes(dataset, first := dataset[0])
    names = frames.source_names(dataset) if is_imported(first.labels) else None
    splits = split_names(dataset, lambda labels: scored_types(labels, boxes))
    (out / "ImageSets").mkdir(parents=True)
    with contextlib.ExitStack() as stack:
        image_sets = {
            name: stack.enter_context((out / "ImageSets" / f"{name}.txt").open("w", encoding="utf-8", newline="\n"))
            for name in {"train", "val", "trainval", *splits}
        }
        for position, sample in enumerate(dataset):
            if first.labels.get("cameras"):
                _require_camera_or_boxes(dataset, sample)
            name = names[position] if names else f"{position:06d}"
            _write_frame(dataset, position, sample, out, name, boxes)
            for split in ["test"] if splits[position] == "test" else [splits[position], "trainval"]:
                image_sets[split].write(f"{name}\n")
            progress(position + 1)
    if not first.labels.get("cameras"):
        _log.warning("%s has no camera with a known lens, so the export has no calib", dataset.path)
    pair = [first.camera, *([right["name"]] if (right := _right_camera(first.labels)) else [])]
    cameras.warn_of_unused(first, pair, "KITTI has one camera, or a parallel pair with the left one first")


def _require_camera_or_boxes(dataset: Dataset, sample: Sample) -> None:
    """Imported boxes do without a camera."""
    if not (sample.labels.get("cameras") or "annotated" in sample.labels or sample.labels.get("kitti")):
        raise frames.lacks(dataset, "camera with a known pose and lens", "kitti", "kitti")


def _write_frame(dataset: Dataset, position: int, sample: Sample, out: Path, name: str, boxes: BoxFilter) -> None:
    labels, right = sample.labels, _right_camera(sample.labels)
    frames.save(out / "image_2" / name, *frames.image_file(dataset, position, sample, "png"))
    if right:
        frames.save(out / "image_3" / name, *frames.image_file(dataset, position, sample, "png", right["name"]))
    if labels.get("cameras"):
        matrices = labels.get("kitti", {}).get("calibration") or _calibration(labels, right)
        _save(out / "calib" / name, (f"{key}: {formatted(row, '.12e')}" for key, row in matrices.items()))
    points, in_camera = scan_points(sample), None
    if points is not None:
        frames.save(out / "velodyne" / name, "bin", points.tobytes())
        if "kitti" not in labels:
            to_camera = np.reshape(matrices["Tr_velo_to_cam"], (3, 4))
            in_camera = points[:, :3] @ to_camera[:, :3].T + to_camera[:, 3]
    if "vehicles" in labels or "peds" in labels or "annotated" in labels:
        _save(out / "label_2" / name, label_lines(sample, boxes, in_camera))


def _save(stem: Path, lines: Iterable[str]) -> None:
    frames.save(stem, "txt", "".join(f"{line}\n" for line in lines).encode())


def _right_camera(labels: Labels) -> CameraLabel | None:
    """The first that is beside the first camera, on its right, and is turned the same way."""
    for other in (labels.get("cameras") or [])[1:]:
        pose = relative(to_world(other, OPTICAL), to_world(labels["cameras"][0], OPTICAL))
        if pose.diagonal().min() > _PARALLEL and pose[0, 3] > np.abs(pose[1:3, 3]).max() + 1e-3:
            return other
    return None


def _calibration(labels: Labels, right: CameraLabel | None) -> dict[str, list[float]]:
    """Our first camera is the reference. A scanner that was not recorded is at it, and such an IMU at the scanner."""
    left = labels["cameras"][0]
    reference, scanner = to_world(left, OPTICAL), to_world(labels.get("lidar") or left, FORWARD_LEFT_UP)
    imu = to_world(labels["imu"], FORWARD_LEFT_UP) if "imu" in labels else scanner
    projections = [
        indexed_intrinsics(Camera.from_label(label).intrinsics()) @ relative(reference, to_world(label, OPTICAL))[:3]
        for label in (left, right or left)
    ]
    matrices = {f"P{number}": projections[number % 2] for number in range(4)} | {"R0_rect": np.eye(3)}
    matrices |= {"Tr_velo_to_cam": relative(scanner, reference)[:3], "Tr_imu_to_velo": relative(imu, scanner)[:3]}
    return {key: (matrix.round(8) + 0).ravel().tolist() for key, matrix in matrices.items()}
