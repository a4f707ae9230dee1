"""Scans from wherever they are kept: a point cloud file or a .npz grid, a folder of them, or a dataset."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.datasets import open_dataset
from vpilot.datasets.lazy_sequence import LazySequence
from vpilot.datasets.manifest import MANIFEST
from vpilot.sensors.cloud_files import CLOUD_SUFFIXES, read_cloud
from vpilot.sensors.cloud_files.point_cloud import PointCloud, full_scale
from vpilot.sensors.lidar_settings import Lidar, lidar_of
from vpilot.sensors.real_scans import GriddedScan, grid_cloud, read_grid

SCAN_SUFFIXES = (*CLOUD_SUFFIXES, ".npz")
SCAN_FOLDERS = ("velodyne", "LIDAR_TOP", "samples/LIDAR_TOP")  # where KITTI and nuScenes keep them

_MOST_MISSED = 0.05  # of a cloud's points, without a warning

_log = logging.getLogger(__name__)


class _Reader:
    """Reads the scans of one path, and gives each kind of warning once."""

    def __init__(self, path: Path, where: str | None) -> None:
        self._path = path
        self._warned: set[str] = set()
        self.keys: Sequence[Path | Sample]
        self.keys = open_dataset(path, where) if (path / MANIFEST).is_file() else scan_files(path)
        if not self.keys:
            raise VpilotError(f"no sample of {path} is selected")

    def grid(self, key: Path | Sample, lidar: Lidar | None, fill: bool) -> GriddedScan:
        if isinstance(scan := self._read(key), GriddedScan):
            return scan
        grid, missed = grid_cloud(scan, lidar, fill)
        if missed > _MOST_MISSED:
            cause = (
                f"of its points are off the rays of a sensor with {len(grid.scan)} lasers, and were moved or left out"
            )
            self._warn(key, cause, f"{missed:.0%} {cause}; name its own sensor, and give points in metres from that")
        return grid

    def points(self, key: Path | Sample) -> np.ndarray:
        return self._read(key).points()

    def _read(self, key: Path | Sample) -> GriddedScan | PointCloud:
        if isinstance(key, Path):
            if key.suffix.lower() == ".npz":
                return read_grid(key)
            cloud = read_cloud(key)
        elif (scan := key.buffer("lidar")) is not None:
            return GriddedScan.of(scan, lidar_of(key.labels))
        elif (points := key.buffer("velodyne")) is None:
            raise VpilotError(f"{self._path} holds no scans; record with: --with lidar")
        else:
            cloud = PointCloud(points, full_scale=full_scale(points[:, 3]))
        for note in cloud.notes:
            self._warn(key, note, note)
        return cloud

    def _warn(self, key: Path | Sample, kind: str, text: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            _log.warning("warning: %s: %s", key if isinstance(key, Path) else self._path, text)


def open_grids(
    path: Path, lidar: Lidar | None, where: str | None = None, fill: bool = False
) -> LazySequence[GriddedScan]:
    """Point clouds are put on the grid of `lidar`, or else of the sensor that fits. `fill` applies to them alone."""
    reader = _Reader(path, where)
    return LazySequence(lambda key: reader.grid(key, lidar, fill), reader.keys)


def open_points(path: Path, lidar: Lidar | None) -> LazySequence[np.ndarray]:
    """As in KITTI's .bin files. A file of another format keeps its own points, unless `lidar` names a grid."""
    reader = _Reader(path, None)

    def points(key: Path | Sample) -> np.ndarray:
        converted = isinstance(key, Path) and key.name.lower().endswith((".pcd", ".pcd.bin", ".ply"))
        return reader.points(key) if converted and not lidar else reader.grid(key, lidar, False).points()

    return LazySequence(points, reader.keys)


def open_scans(path: Path, lidar: Lidar, where: str | None = None, fill: bool = False) -> LazySequence[np.ndarray]:
    return LazySequence(lambda grid: grid.scan, open_grids(path, lidar, where, fill))


def scan_points(sample: Sample) -> np.ndarray | None:
    """A recorded or an imported scan, as in a .bin file."""
    scan = sample.buffer("lidar")
    return sample.buffer("velodyne") if scan is None else GriddedScan.of(scan, lidar_of(sample.labels)).points()


def scan_files(path: Path) -> list[Path]:
    """The file itself, or those in a folder or in one of its `SCAN_FOLDERS`."""
    if not path.exists():
        raise VpilotError(f"there is no {path}")
    folder = next((path / name for name in SCAN_FOLDERS if (path / name).is_dir()), path)
    files = sorted(file for file in folder.iterdir() if file.name[0] != ".") if folder.is_dir() else [path]
    files = [file for file in files if file.suffix.lower() in SCAN_SUFFIXES]
    if not files:
        raise VpilotError(f"{path} is none of: a .bin, .pcd or .ply scan, a .npz grid, a folder of them, or a dataset")
    return files
