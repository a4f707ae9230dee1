"""A .bin file: float32 points with no header, so that their values have to tell how many belong to each.

KITTI has x, y, z and an intensity up to 1. nuScenes has an intensity up to 255, and then the laser's number.
"""

from dataclasses import replace

import numpy as np

from vpilot.sensors.cloud_files.point_cloud import MAX_COORDINATE, FormatError, PointCloud

_FIELDS = ("x", "y", "z", "intensity", "ring")
_NUSCENES = "it has 5 numbers a point, and was read as nuScenes' files are: x right, y forward, intensity up to 255"


def parse_bin(content: bytes, is_nuscenes: bool) -> PointCloud:
    if is_nuscenes and _rows(content, 5) is None:
        raise _refusal(content, 5)
    four, five = None if is_nuscenes else _rows(content, 4), _rows(content, 5)
    has_rings = five is not None and bool(np.isin(five[:, 4], np.arange(256)).all())
    if four is not None and not (has_rings and (four[:, 3] > 1).any()):
        if _alternates(four):
            raise FormatError(
                "every second point is unlike a point, so it seems to have 8 numbers each; save it as .pcd"
            )
        return _cloud(four)
    if five is not None and (is_nuscenes or has_rings):
        cloud = _cloud(five if has_rings else five[:, :4])
        return replace(cloud, full_scale=255, axes="right forward", notes=() if is_nuscenes else (_NUSCENES,))
    for width in (5, 6, 7):
        if (rows := _rows(content, width)) is not None:
            note = f"it has {width} numbers a point, of which the first were taken for KITTI's x, y, z and intensity"
            return replace(_cloud(rows[:, :4]), notes=(note,))
    raise _refusal(content, 4)


def _alternates(rows: np.ndarray) -> bool:
    """Whether only the second rows have a coordinate that never changes, as the padding of PCL's own layout does."""
    return len(rows) >= 64 and bool(np.ptp(rows[::2, :3], axis=0).all() and not np.ptp(rows[1::2, :3], axis=0).all())


def _cloud(rows: np.ndarray) -> PointCloud:
    return PointCloud.of(dict(zip(_FIELDS, rows.T, strict=False)))


def _rows(content: bytes, width: int) -> np.ndarray | None:
    """None unless they are points. At a wrong width, coordinates fall into the column of the intensities."""
    if not content or len(content) % (4 * width):
        return None
    rows = np.frombuffer(content, "<f4").reshape(-1, width)
    return None if _faulty(rows).any() else rows


def _faulty(rows: np.ndarray) -> np.ndarray:
    """A mask. Some drivers write an intensity of -1 for none, and NaN for a ray with no return."""
    with np.errstate(invalid="ignore"):
        is_missing = np.isnan(rows[:, :4]).any(axis=1)
        is_sound = (np.abs(rows[:, :4]) < MAX_COORDINATE).all(axis=1) & (rows[:, 3] >= -1)
        return ~(is_sound | (is_missing & rows[is_sound, :3].any()))


def _refusal(content: bytes, width: int) -> FormatError:
    whole, rest = divmod(len(content), 4 * width)
    if rest or not whole:
        return FormatError(f"cut off at byte {len(content):,}: point {whole + 1:,} has {rest} of its {4 * width} bytes")
    rows = np.frombuffer(content, "<f4").reshape(-1, width)
    first = int(np.argmax(_faulty(rows)))
    found = ", ".join(f"{value:.4g}" for value in rows[first].tolist())
    return FormatError(f"byte {4 * width * first:,}: expected float32 x, y, z and intensity, got {found}")
