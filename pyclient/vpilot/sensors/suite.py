"""Adds LiDAR and voxels to any world: asks for the cameras that they need, and gives the results instead."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from deepgtav.camera import Camera, rotation_angles, rotation_matrix
from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_CAMERAS
from deepgtav.sample import Sample
from deepgtav.settings import DatasetSettings
from vpilot.sensors import lidar as scanner
from vpilot.sensors import voxels
from vpilot.sensors.lidar_settings import Lidar

_HELPERS = frozenset((*scanner.HELPERS, *voxels.HELPERS))


@dataclass(frozen=True)
class Sensors:
    lidar: Lidar | None = None
    voxel_size: tuple[int, int] | None = None  # columns and rows of the frustum
    voxel_radius: float = 12.5  # m, of the closed rig
    keeps_depth: bool = True  # whether the other cameras' depth was asked for

    def widened(self, dataset: Mapping[str, Any], vehicle: str | None) -> dict[str, Any]:
        """The protocol's `dataset` with the sensors' cameras, and the buffers that they read."""
        cameras = list(dataset.get("cameras") or [{}])
        if self.lidar:
            cameras += scanner.Scanner(self.lidar).cameras(scanner.roof(vehicle))
        if self.voxel_size:
            first = DatasetSettings(cameras=(cameras[0],)).rig(vehicle or "blista")[0]
            cameras += voxels.closed_rig(first.position, self.voxel_radius)
        if len(cameras) > MAX_CAMERAS:
            raise VpilotError(
                f"a world has at most {MAX_CAMERAS} cameras, and this needs {len(cameras)}: lidar takes 4 and voxels 3"
            )
        return {**dataset, "cameras": cameras, "depth": True}

    def read(self, sample: Sample) -> Sample:
        """A sample of a widened dataset, as if the world had these sensors itself."""
        labels = dict(sample.labels)
        kept = [key for key in sample.buffers if key[1] not in _HELPERS and (self.keeps_depth or key[0] != "depth")]
        buffers = {key: sample.buffers[key] for key in kept}
        if self.lidar:
            buffers["lidar", sample.camera] = scanner.Scanner(self.lidar).scan(sample)
            labels["lidar"] = _pose(labels) | self.lidar.model_dump(mode="json")
        if self.voxel_size:
            buffers["voxels", sample.camera] = voxels.ground_truth(sample, self.voxel_size)
        labels["cameras"] = [camera for camera in labels["cameras"] if camera["name"] not in _HELPERS]
        return Sample(labels, buffers, sample.camera)


def lidar_of(labels: Mapping[str, Any]) -> Lidar:
    """The sensor that a recorded sample's `lidar` label describes."""
    return Lidar.model_validate({key: labels["lidar"][key] for key in Lidar.model_fields})


def _pose(labels: Mapping[str, Any]) -> dict[str, list[float]]:
    """The sensor's x and y axes are the x axes of the cameras that look ahead and left, however these tilt."""
    cameras = {label["name"]: Camera.from_label(label) for label in labels["cameras"]}
    ahead, left = (cameras[name] for name in scanner.HELPERS[:2])
    axes = rotation_matrix(ahead.rotation)
    axes[:, 1] = rotation_matrix(left.rotation)[:, 0]
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    return {"position": list(ahead.position), "rotation": list(rotation_angles(axes))}
