"""Reads the point cloud files that LiDAR scans come in."""

from pathlib import Path

from deepgtav.errors import VpilotError
from vpilot.sensors.cloud_files.binary import parse_bin
from vpilot.sensors.cloud_files.pcd import parse_pcd
from vpilot.sensors.cloud_files.ply import parse_ply
from vpilot.sensors.cloud_files.point_cloud import MAX_BYTES, FormatError, PointCloud

CLOUD_SUFFIXES = (".bin", ".pcd", ".ply")


def read_cloud(path: Path) -> PointCloud:
    if not path.is_file() or path.stat().st_size > MAX_BYTES:
        raise VpilotError(f"{path} is not a file of at most {MAX_BYTES >> 20} MiB")
    content, name = path.read_bytes(), path.name.lower()
    try:
        if name.endswith(".pcd"):
            return parse_pcd(content)
        if name.endswith(".ply"):
            return parse_ply(content)
        return parse_bin(content, is_nuscenes=name.endswith(".pcd.bin"))
    except FormatError as error:
        raise VpilotError(f"{path}: {error}") from None
