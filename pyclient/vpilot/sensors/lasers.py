"""Which sensor took a point cloud, and which of its lasers each point."""

import functools
from typing import NamedTuple

import numpy as np

from vpilot.sensors.lidar_settings import DEFAULT_LIDAR, MAX_LASERS, Lidar, load_lidar

NO_LASER = -1

_OTHER_SENSORS = ("hdl32e", "vlp16")
_NEAR = 1.0  # m, within which are the car itself and the zeros that stand for no return
_CONE = 1.0  # degrees by which a laser's points stray from its elevation, with its offset and the car's motion
_ON_LASER = 0.25  # degrees
_MARGIN = 4.0  # degrees beyond the outer lasers, as near points of one that starts above the origin seem to be
_MOST = 0.9

_preset = functools.cache(load_lidar)


class Lasers(NamedTuple):
    lidar: Lidar
    rows: np.ndarray  # of each point in the grid, or `NO_LASER`
    is_certain: bool  # or else each point has the laser of the nearest elevation


def assign_lasers(points: np.ndarray, rings: np.ndarray | None, lidar: Lidar | None, likeliest: str | None) -> Lasers:
    """By the rings if there are any, else by the order of KITTI's points, else by elevation.

    Without `lidar` it is the preset that fits, `likeliest` first, or a sensor with the rings' own elevations.
    """
    x, y, z = points[:, :3].astype(float).T
    angles, is_far = np.degrees(np.arctan2(z, np.hypot(x, y))), np.hypot(x, y) > _NEAR
    names = filter(None, (likeliest, DEFAULT_LIDAR, *_OTHER_SENSORS))
    candidates = [lidar] if lidar else [_preset(name) for name in names]
    if rings is not None and (
        found := _by_ring(rings, angles, is_far, candidates, lidar is not None, bool(lidar or likeliest))
    ):
        return found
    fitting = (one for one in candidates if _share_within(_ON_LASER, angles[is_far], one) > _MOST)
    chosen = next(fitting, candidates[0])
    turns = np.cumsum(np.diff(np.arctan2(y, x) % (2 * np.pi), prepend=0) < -np.pi)  # each from straight ahead
    if len(x) and turns[-1] + 1 == len(chosen.elevations) and _descends(angles, turns):
        return Lasers(chosen, turns, True)
    rows, distances = _nearest(angles, chosen)
    return Lasers(chosen, np.where(distances <= _MARGIN, rows, NO_LASER), False)


def _by_ring(
    rings: np.ndarray,
    angles: np.ndarray,
    is_far: np.ndarray,
    candidates: list[Lidar],
    is_given: bool,
    is_expected: bool,
) -> Lasers | None:
    """None if the rings are not cones, as in a depth camera's cloud, or are not the given sensor's.

    `is_given` and `is_expected` are about the first candidate.
    """
    numbers = np.unique(rings[is_far])
    if not 0 < len(numbers) <= MAX_LASERS or not np.isfinite(numbers).all():
        return None
    members = np.searchsorted(numbers, rings).clip(max=len(numbers) - 1)
    elevations = np.array([np.median(angles[is_far & (rings == number)]) for number in numbers])
    if np.median(np.abs(angles - elevations[members])[is_far]) > _CONE:
        return None
    ranks = np.argsort(np.argsort(-elevations))

    def lasers(lidar: Lidar, rows: np.ndarray) -> Lasers:
        return Lasers(lidar, np.where(numbers[members] == rings, rows[members], NO_LASER), True)

    for lidar in candidates:
        if len(numbers) == len(lidar.elevations):
            if is_given or np.abs(np.take(lidar.elevations, ranks) - elevations).max() <= _CONE:
                return lasers(lidar, ranks)
            continue
        rows, distances = _nearest(elevations, lidar)  # A laser that sees only sky has no point.
        tolerance = _CONE if is_expected and lidar is candidates[0] else _ON_LASER
        if len(set(rows)) == len(rows) and distances.max() <= tolerance:
            return lasers(lidar, rows)
    if is_given:
        return None
    own = {"elevations": tuple(np.sort(elevations)[::-1].tolist()), "min_range": 0.1, "max_range": 1000.0}
    return lasers(_preset(DEFAULT_LIDAR).model_copy(update=own), ranks)


def _descends(angles: np.ndarray, turns: np.ndarray) -> bool:
    """Whether the turns run from the top down, as far as their first and last tell."""
    return not turns[-1] or bool(np.median(angles[turns == 0]) > np.median(angles[turns == turns[-1]]))


def _share_within(degrees: float, angles: np.ndarray, lidar: Lidar) -> float:
    return float((_nearest(angles, lidar)[1] <= degrees).sum() / max(len(angles), 1))


def _nearest(angles: np.ndarray, lidar: Lidar) -> tuple[np.ndarray, np.ndarray]:
    """The laser for each elevation, and how far off it is."""
    elevations = np.array(lidar.elevations)
    rows = np.searchsorted(-(elevations[1:] + elevations[:-1]) / 2, -angles)
    return rows, np.abs(angles - elevations[rows])
