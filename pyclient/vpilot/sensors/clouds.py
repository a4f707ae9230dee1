"""Depth images as points."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from deepgtav.camera import SKY_DEPTH, Camera
from deepgtav.errors import VpilotError
from deepgtav.sample import Sample

_GREY = 180
_KEY_STRIDES = np.array([1 << 42, 1 << 21, 1])


class Cloud(NamedTuple):
    points: np.ndarray  # (n, 3), metres
    colours: np.ndarray  # (n, 3), uint8 RGB


def cameras_of(sample: Sample) -> dict[str, Camera]:
    """By name, the first camera first."""
    return {label["name"]: Camera.from_label(label) for label in sample.labels.get("cameras") or ()}


def point_cloud(
    sample: Sample, cameras: Iterable[str] | None = None, reach: float = 150.0, spacing: float | None = None
) -> Cloud:
    """What the named cameras see, or all that have depth, merged in the world's axes.

    Pixels deeper than `reach` metres are left out, like the sky. With `spacing`, one point is kept in each cube of
    that side.
    """
    known = {name: camera for name, camera in cameras_of(sample).items() if ("depth", name) in sample.buffers}
    names = list(known if cameras is None else cameras)
    if not names or set(names) - set(known):
        having = f"only {', '.join(known)}" if known else "no camera"
        raise VpilotError(f"a point cloud needs depth, which {having} has; record with: --with depth")
    points, colours = [], []
    for name in names:
        depth, rgb = sample.buffers["depth", name], sample.buffer("rgb", name)
        valid = (depth > 0) & (depth <= reach) & (depth < SKY_DEPTH)
        points.append(known[name].unproject(depth)[valid])
        colours.append(np.full((valid.sum(), 3), _GREY, np.uint8) if rgb is None else rgb[valid])
    merged = np.concatenate(points)
    kept = voxel_downsample(merged, spacing) if spacing else slice(None)
    return Cloud(merged[kept], np.concatenate(colours)[kept])


def voxel_downsample(points: np.ndarray, side: float) -> np.ndarray:
    """The indices of the first point in each cube of a lattice."""
    cells = np.floor(points / side).astype(np.int64)
    return np.unique((cells - cells[:1]) @ _KEY_STRIDES, return_index=True)[1]
