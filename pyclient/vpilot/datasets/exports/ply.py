"""Each sample's depth, LiDAR scan and voxels as PLY files, with a picture of each.

Clouds of depth and LiDAR are in the world's axes, so that several line up. Voxels are in the first camera's,
and an imported scan is in its sensor's.
"""

from pathlib import Path

import numpy as np

from deepgtav.camera import Camera, rotation_matrix
from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.encoding import encode_buffer
from vpilot.datasets.exports import frames
from vpilot.sensors import OCCUPIED, point_cloud
from vpilot.sensors.cloud_files.point_cloud import PointCloud
from vpilot.sensors.lidar_settings import lidar_of
from vpilot.sensors.real_scans import GriddedScan, grid_cloud
from vpilot.viz import clouds as pictures
from vpilot.viz.cubes import frustum_faces
from vpilot.viz.ply import cloud_file, mesh_file, scan_file


def write(dataset: Dataset, out: Path, progress: frames.Progress) -> None:
    out.mkdir()
    for position, sample in enumerate(dataset):
        present = [name for name in _CONVERTERS if (name, sample.camera) in sample.buffers]
        if not present:
            raise VpilotError(
                f"{dataset.path} has no depth, lidar or voxels; record with: --with depth, or --config kitti"
            )
        for name in present:
            content, picture = _CONVERTERS[name](sample)
            stem = f"{frames.sample_name(sample.labels)}.{name}"
            (out / f"{stem}.ply").write_bytes(content)
            (out / f"{stem}.jpg").write_bytes(encode_buffer("rgb", picture)[1])
        progress(position + 1)


def _depth(sample: Sample) -> tuple[bytes, np.ndarray]:
    cloud, first = point_cloud(sample), Camera.from_label(sample.labels["cameras"][0])
    return cloud_file(cloud), pictures.draw_cloud(cloud._replace(points=first.to_local(cloud.points)))


def _lidar(sample: Sample) -> tuple[bytes, np.ndarray]:
    scan, pose = GriddedScan.of(sample.buffers["lidar", sample.camera], lidar_of(sample.labels)), sample.labels["lidar"]
    cloud = pictures.scan_cloud(scan)
    world = cloud.points @ rotation_matrix(pose["rotation"]).T + pose["position"]
    return cloud_file(cloud._replace(points=world)), pictures.draw_scan(scan)


def _velodyne(sample: Sample) -> tuple[bytes, np.ndarray]:
    points = sample.buffers["velodyne", sample.camera]
    return scan_file(points), pictures.draw_scan(grid_cloud(PointCloud(points), None)[0])


def _voxels(sample: Sample) -> tuple[bytes, np.ndarray]:
    first = Camera.from_label(sample.labels["cameras"][0])
    faces = frustum_faces(sample.buffers["voxels", sample.camera] == OCCUPIED, first.fov, first.size[0] / first.size[1])
    return mesh_file(faces), pictures.draw_faces(faces)


_CONVERTERS = {"depth": _depth, "lidar": _lidar, "velodyne": _velodyne, "voxels": _voxels}
