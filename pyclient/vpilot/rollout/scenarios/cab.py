"""What a scripted vehicle's own cab hides from its driver: pillars, roof, doors and the wall behind."""

import numpy as np

from deepgtav.camera import Camera, Vector, rotation_matrix
from vpilot_sim.core.catalogue import Model

# Metres from the driver's eyes, who sits on the left.
_WINDSCREEN = 0.8
_DOOR = 0.45
_PILLAR = 0.09  # along each of the two walls that meet in it
_WINDOW_END = -0.3
_SILL, _HEADER = -0.36, 0.3
_TRIM = np.array([44, 46, 52])
_WALL = 0.12  # m from the outside of the body to the inside of the cab
_BEHIND_BUMPER = {"packer": 2.7, "van": 1.7}  # m; these have a bonnet


def has_cab(model: Model) -> bool:
    return model.type in ("car", "van", "truck", "bus")


def eyes(model: Model) -> Vector:
    """In the body's axes."""
    if not has_cab(model):
        return 0.0, model.length / 2, 0.93 * model.height - model.lift
    behind_bumper = 0.45 * model.length if model.type == "car" else _BEHIND_BUMPER.get(model.name, 1.15)
    height = min(0.82 * model.height, 2.7)
    return _DOOR + _WALL - model.width / 2, model.length / 2 - behind_bumper, height - model.lift


def cab_shade(model: Model, heading: float, camera: Camera) -> np.ndarray:
    """(height, width): 0 where a camera at the eyes looks through a window, else the brightness of what is there."""
    width, height = camera.size
    if not has_cab(model):
        return np.zeros((height, width))
    rays = (camera.unproject(np.ones((height, width))) - camera.position) @ rotation_matrix((0, 0, heading))
    left, right = -_DOOR, model.width - 2 * _WALL - _DOOR
    east, north = rays[..., 0], rays[..., 1]
    to_side = np.where(east > 0, right, -left) / np.maximum(np.abs(east), 1e-9)
    to_front = _WINDSCREEN / np.maximum(north, 1e-9)
    x, y, z = np.moveaxis(rays * np.minimum(to_side, to_front)[..., None], -1, 0)
    pillar = (np.minimum(x - left, right - x) < _PILLAR) & (y > _WINDSCREEN - _PILLAR)
    wall = np.where(to_front < to_side, 1.0, 1.35)
    return np.select([z < _SILL, z > _HEADER, pillar | (y < _WINDOW_END)], [0.6 * wall, 0.8 * wall, wall], 0.0)


def with_cab(rgb: np.ndarray, shade: np.ndarray) -> np.ndarray:
    return np.where(shade[..., None] > 0, shade[..., None] * _TRIM, rgb).astype(np.uint8)
