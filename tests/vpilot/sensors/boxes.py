"""A world of axis-aligned boxes, in which every range can be worked out exactly."""

import numpy as np

from deepgtav.camera import SKY_DEPTH, Camera, rotation_angles, rotation_matrix, to_world
from deepgtav.sample import Sample
from deepgtav.settings import DatasetSettings

GROUND = ((-500, -500, -9), (500, 500, 0))


def hits(origin, directions, boxes):
    """How many of each direction's lengths lie between the origin and the first box; infinite for none."""
    nearest = np.full(directions.shape[:-1], np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        for box in boxes:
            ends = (np.subtract(box, origin).reshape(2, *[1] * nearest.ndim, 3)) / directions
            enter, leave = ends.min(axis=0).max(axis=-1), ends.max(axis=0).min(axis=-1)
            nearest = np.where((enter > 0) & (enter <= leave), np.minimum(nearest, enter), nearest)
    return nearest


def seen(dataset, boxes, position=(0, 0, 0.5), rotation=(0, 0, 0)):
    """The sample that a server would send for that `dataset`, with the car at that pose. Each camera has its grey."""
    labels, buffers = [], {}
    for number, mount in enumerate(DatasetSettings().merged(dataset).rig()):
        turn = rotation_angles(rotation_matrix(rotation) @ rotation_matrix(mount.rotation))
        camera = Camera(to_world(position, rotation, mount.position), turn, mount.fov, mount.size)
        rays = camera.unproject(np.ones(mount.size[::-1])) - camera.position
        depth = np.minimum(hits(camera.position, rays, boxes), SKY_DEPTH).astype(np.float32)
        buffers |= {("depth", mount.name): depth, ("rgb", mount.name): np.full(rays.shape, 51 * number, np.uint8)}
        labels.append({"name": mount.name, **vars(camera)})
    return Sample({"cameras": labels}, buffers)
