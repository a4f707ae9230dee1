"""A frustum of voxels as cubes to look at."""

from typing import NamedTuple

import cv2
import numpy as np

from vpilot.sensors.voxels import LAYERS, SIDE
from vpilot.viz.drawing import colour_table

TURBO = colour_table(cv2.COLORMAP_TURBO)
LOWEST, HIGHEST = -2.2, 5.8  # m above the camera: the ends of the colours, from just below the road
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


class Faces(NamedTuple):
    corners: np.ndarray  # (n, 4, 3), anticlockwise from outside
    colours: np.ndarray  # (n, 3), uint8 RGB


def turbo(values: np.ndarray) -> np.ndarray:
    """RGB from blue at 0 to red at 1."""
    return TURBO[(16 + 232 * np.clip(values, 0, 1)).astype(np.uint8)]


def frustum_faces(occupied: np.ndarray, fov: float, aspect: float) -> Faces:
    """The outer faces of the cubes whose centres fall in occupied voxels, in the camera's axes."""
    top = np.tan(np.radians(fov) / 2)
    half_size = np.ceil(np.minimum([top * aspect, top], 2) * LAYERS).astype(int)
    x, y, z = np.ogrid[-half_size[0] : half_size[0], :LAYERS, -half_size[1] : half_size[1]]
    columns = np.floor(((x + 0.5) / (y + 0.5) / top / aspect + 1) / 2 * occupied.shape[1]).astype(int)
    rows = np.floor((1 - (z + 0.5) / (y + 0.5) / top) / 2 * occupied.shape[0]).astype(int)
    padded = np.pad(occupied, ((1, 1), (1, 1), (0, 0)))
    solid = padded[rows.clip(-1, occupied.shape[0]) + 1, columns.clip(-1, occupied.shape[1]) + 1, y]
    corners = []
    for axis in range(3):
        square = np.roll(np.c_[np.zeros(4, int), _SQUARE], axis, axis=1)
        change = np.diff(solid.astype(np.int8), axis=axis, prepend=np.int8(0), append=np.int8(0))
        for sign in (1, -1):
            corners.append(np.argwhere(change == -sign)[:, None] + square[::sign])
    metres = (np.concatenate(corners) - (half_size[0], 0, half_size[1])) * SIDE
    return Faces(metres, turbo((metres[..., 2].mean(axis=1) - LOWEST) / (HIGHEST - LOWEST)))
