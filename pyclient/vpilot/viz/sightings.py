"""Which objects each camera of a sample sees, and where."""

import math
from collections.abc import Iterator

import numpy as np

from deepgtav.camera import Camera, rotation_matrix
from deepgtav.labels import OBJECT_LABELS, Labels, ObjectLabel, Pose, View, in_view, objects
from deepgtav.sample import Sample, with_labels
from vpilot.link.masks import projected_view

_MARGIN = 0.02  # m around a box, for the error in a depth image
_GROUND_CLEARANCE = 0.1  # m at the bottom of a box that may be the road
_SAME_WAY = math.cos(math.radians(30))


def has_pose(body: Pose | ObjectLabel | None) -> bool:
    """An import may lack one, or hold NaN."""
    return bool(body and "position" in body and math.isfinite(sum(body["position"]) + sum(body["rotation"])))


def has_cuboid(obj: ObjectLabel) -> bool:
    return "extent" in obj and has_pose(obj) and math.isfinite(sum(map(sum, obj["extent"])))


def sightings(labels: Labels, camera: str | None = None) -> Iterator[tuple[ObjectLabel, View]]:
    """The objects that the labels put in that camera's picture, or in the first's."""
    cameras = labels.get("cameras")
    is_first = camera is None or (bool(cameras) and camera == labels["cameras"][0]["name"])
    for obj in objects(labels):
        view = obj if is_first else obj.get("views", {}).get(camera or "")
        if view is not None and in_view(view):
            yield obj, view


def can_tell_views(sample: Sample, camera: str) -> bool:
    """Whether it is known what a further camera sees. Without `views`, it takes one of the means of `with_views`."""
    cameras = {label["name"]: label for label in sample.labels.get("cameras") or ()}
    if not has_pose(cameras.get(camera)):
        return False
    if any((name, camera) in sample.buffers for name in ("instances", "depth")):
        return True
    ahead, first = (rotation_matrix(label["rotation"])[:, 1] for label in (cameras[camera], *cameras.values())[:2])
    return all("views" in obj for obj in objects(sample.labels)) or bool(ahead @ first > _SAME_WAY)


def with_views(sample: Sample, camera: str) -> Sample:
    """An older recording has no `views`, and gets those of this further camera.

    They come from the camera's instances, or else its depth. With neither, it is taken to see what the first camera
    does: an object that only this one could see may as well be behind a wall.
    """
    label = next((label for label in sample.labels.get("cameras") or () if label["name"] == camera), None)
    if label is None or not has_pose(label) or all("views" in obj for obj in objects(sample.labels)):
        return sample
    lens, ids = Camera.from_label(label), sample.buffer("instances", camera)
    depth = sample.buffer("depth", camera) if ids is None else None

    def viewed(obj: ObjectLabel) -> ObjectLabel:
        box = projected_view(lens, obj)["box2d"] if has_cuboid(obj) else None
        if box and ids is not None:
            box = _bounds(ids == obj["id"], 0, 0)
        elif box and depth is not None:
            box = _bounds_by_depth(lens, depth, obj, *map(int, box))
        elif not in_view(obj):
            box = None
        return obj | {"views": {camera: View(box2d=box)}}

    groups = (group for group in OBJECT_LABELS if sample.labels.get(group))
    return with_labels(sample, {group: [*map(viewed, sample.labels[group])] for group in groups})


def _bounds_by_depth(
    camera: Camera, depth: np.ndarray, obj: ObjectLabel, left: int, top: int, right: int, bottom: int
) -> list[int] | None:
    """Around those pixels of a rectangle whose points lie in the object's box."""
    x, z = camera.slopes(np.arange(left, right), np.arange(top, bottom)[:, None])
    rays = np.stack(np.broadcast_arrays(x, 1.0, z), axis=-1)
    world = rays * depth[top:bottom, left:right, None] @ rotation_matrix(camera.rotation).T + camera.position
    points = (world - obj["position"]) @ rotation_matrix(obj["rotation"])
    least, most = np.add(obj["extent"], [(-_MARGIN, -_MARGIN, _GROUND_CLEARANCE), (_MARGIN,) * 3])
    return _bounds(((least <= points) & (points <= most)).all(axis=-1), left, top)


def _bounds(mask: np.ndarray, left: int, top: int) -> list[int] | None:
    rows, columns = (np.flatnonzero(mask.any(axis=axis)).tolist() for axis in (1, 0))
    return [left + columns[0], top + rows[0], left + columns[-1] + 1, top + rows[-1] + 1] if rows else None
