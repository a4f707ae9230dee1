"""Point clouds, put on a grid of rays and back.

KITTI's .bin is float32 (x forward, y left, z up, intensity), laser by laser from the top, each turning anticlockwise
from straight ahead. A real sensor's lasers start at different heights, so each one's height and elevation are fitted.
"""

import io
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from deepgtav.errors import VpilotError
from vpilot.sensors.cloud_files import read_cloud
from vpilot.sensors.cloud_files.point_cloud import MAX_BYTES, PointCloud
from vpilot.sensors.lasers import assign_lasers
from vpilot.sensors.lidar_settings import MAX_LASERS, Lidar, ray_directions

FORMAT_VERSION = 1
TOLERANCE = 0.005  # a ray takes the nearest point within this share of its range

_OFF_RAY = 1.0  # degrees of elevation


@dataclass(frozen=True)
class GriddedScan:
    scan: np.ndarray  # as in vpilot.sensors.lidar_settings
    elevations: np.ndarray  # of each laser, in degrees
    heights: np.ndarray  # of each laser's start above the sensor's origin, in metres

    @classmethod
    def of(cls, scan: np.ndarray, lidar: Lidar) -> "GriddedScan":
        return cls(scan, np.array(lidar.elevations), np.zeros(len(scan)))

    def points(self) -> np.ndarray:
        """(n, 4), in the axes and order of a .bin file."""
        columns = self.scan.shape[1]
        right, forward, up = np.moveaxis(ray_directions(tuple(self.elevations), columns), -1, 0) * self.scan[..., 0]
        points = np.stack([forward, -right, up + self.heights[:, None], self.scan[..., 1]], axis=-1).astype("<f4")
        order = ((columns - 1) // 2 - np.arange(columns)) % columns
        return points[:, order][self.scan[:, order, 2] > 0]


def read_points(path: Path) -> np.ndarray:
    """Of any point cloud file, as a KITTI .bin file would hold them."""
    return read_cloud(path).points()


def to_grid(points: np.ndarray, lidar: Lidar, fill: bool = False) -> GriddedScan:
    """Grids the points of a .bin file. `fill` interpolates each invalid ray with at least half its neighbours valid."""
    return grid_cloud(PointCloud(points), lidar, fill)[0]


def grid_cloud(cloud: PointCloud, lidar: Lidar | None, fill: bool = False) -> tuple[GriddedScan, float]:
    """The grid, and the share of the points that are off its rays. Without `lidar`, the points choose the sensor."""
    points = cloud.points()
    kept = np.hypot(points[:, 0], points[:, 1]) > 0
    rings = None if cloud.rings is None else cloud.rings[kept]
    is_nuscenes = cloud.axes == "right forward" and rings is not None
    lidar, lasers, is_certain = assign_lasers(points[kept], rings, lidar, "nuscenes" if is_nuscenes else None)
    x, y, z, intensity = points[kept].astype(float).T
    radius, azimuth = np.hypot(x, y), np.arctan2(y, x)
    elevations, heights = np.array(lidar.elevations), np.zeros(len(lidar.elevations))
    is_beyond_car = np.hypot(radius, z) >= lidar.min_range
    scan, placed = np.zeros(lidar.shape, np.float32), np.zeros(len(x), bool)
    for laser, row in enumerate(scan):
        members = np.flatnonzero((lasers == laser) & is_beyond_car)
        if is_certain:
            elevations[laser], heights[laser] = _fit_laser(radius[members], z[members], elevations[laser])
        ranges = np.hypot(radius[members], z[members] - heights[laser])
        usable = (ranges >= lidar.min_range) & (ranges <= lidar.max_range)
        angles = np.degrees(np.arctan2(z[members] - heights[laser], radius[members]))
        placed[members] = usable & (np.abs(angles - elevations[laser]) <= _OFF_RAY)
        if usable.any():
            nearest, valid = _nearest(azimuth[members][usable], lidar.columns)
            row[valid] = np.c_[ranges, intensity[members], usable][usable][nearest[valid]]
    missed = 1 - placed.sum() / max(is_beyond_car.sum(), 1)
    return GriddedScan(fill_holes(scan) if fill else scan, elevations, heights), float(missed)


def fill_holes(scan: np.ndarray) -> np.ndarray:
    wrapped = np.pad(scan, ((0, 0), (1, 1), (0, 0)), mode="wrap")
    sums = cv2.boxFilter(wrapped, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)[:, 1:-1]
    holes = (scan[..., 2] == 0) & (sums[..., 2] >= 4)
    filled = scan.copy()
    filled[holes] = sums[holes] / sums[holes][:, 2:]
    return filled


def _fit_laser(radius: np.ndarray, up: np.ndarray, nominal: float) -> tuple[float, float]:
    """One laser's elevation and height. Its points lie on a cone, unless they are too alike in range to show which."""
    if len(radius) < 10:
        return nominal, 0.0
    if radius.std() < 0.1:
        return float(np.degrees(np.median(np.arctan2(up, radius)))), 0.0
    slope, height = np.polyfit(radius, up, 1)
    return float(np.degrees(np.arctan(slope))), float(height)


def _nearest(azimuths: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the nearest point in azimuth, and whether that is near enough."""
    step = 2 * np.pi / columns
    order = np.argsort(azimuths)
    wrapped = np.concatenate([azimuths[order[-1:]] - 2 * np.pi, azimuths[order], azimuths[order[:1]] + 2 * np.pi])
    rays = np.pi - (np.arange(columns) + 0.5) * step
    nearest = np.searchsorted((wrapped[1:] + wrapped[:-1]) / 2, rays)
    return order[(nearest - 1) % len(order)], np.abs(wrapped[nearest] - rays) <= max(TOLERANCE, step / 2)


def pack_grid(grid: GriddedScan) -> bytes:
    """The content of an .npz file."""
    file = io.BytesIO()
    np.savez_compressed(file, version=FORMAT_VERSION, scan=grid.scan, elevations=grid.elevations, heights=grid.heights)
    return file.getvalue()


def read_grid(path: Path) -> GriddedScan:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise VpilotError(f"{path} unpacks to more than the limit of {MAX_BYTES >> 20} MiB")
        with np.load(path, allow_pickle=False) as stored:
            if stored["version"] > FORMAT_VERSION:
                raise VpilotError(f"{path} has grid format {stored['version']}; upgrade vpilot to read it")
            scan, elevations, heights = (stored[name].astype(float) for name in ("scan", "elevations", "heights"))
        lasers, columns, channels = scan.shape
        if channels != 3 or not 0 < lasers <= MAX_LASERS or {elevations.shape, heights.shape} != {(lasers,)}:
            raise ValueError
        if not columns or not all(np.isfinite(array).all() for array in (scan, elevations, heights)):
            raise ValueError
    except (zipfile.BadZipFile, zlib.error, ValueError, KeyError, EOFError, TypeError, RuntimeError, MemoryError):
        raise VpilotError(f"{path} is not a grid from `vpilot lidar grid`, or it is damaged") from None
    return GriddedScan(scan.astype(np.float32), elevations, heights)
