"""People and vehicles on the planned path, from the classes that the network gives the front picture.

The expert seldom lets anyone get close, so the speeds that it teaches are least sure just where they matter most.
The classes are learned from every picture.
"""

import math
from collections.abc import Mapping

import numpy as np

from deepgtav.camera import Camera
from deepgtav.limits import CAMERA_POSITION, DEFAULT_FOV, DEFAULT_FRAME
from vpilot_agents.urban.network import BLOCK, CLASSES
from vpilot_agents.urban.view import FRONT_ROWS, WIDTH, front_rows
from vpilot_agents.vehicle import CAMERA_HEIGHT

_RANGE = 14.0  # m; further off, a block spans too much road to tell
_SURE = 0.8
_STEP = 0.5  # m between the points of the path that are compared
_ROAD = [CLASSES.index("road"), CLASSES.index("marking")]


def _ground() -> tuple[slice, np.ndarray]:
    """The rows of blocks that show level ground within range, and [right, forward] of each block's middle there."""
    columns, rows = (np.arange(BLOCK / 2, size, BLOCK) for size in (WIDTH, FRONT_ROWS))
    right, up = Camera((0, 0, 0), (0, 0, 0), DEFAULT_FOV, DEFAULT_FRAME).slopes(columns - 0.5, front_rows(rows) - 0.5)
    near = slice(int(np.argmax(up < -CAMERA_HEIGHT / _RANGE)), len(rows))
    depths = -CAMERA_HEIGHT / up[near, None]
    return near, np.stack(np.broadcast_arrays(depths * right, depths + CAMERA_POSITION[1]), axis=-1)


_ROWS, _GROUND = _ground()


def free_distance(classes: np.ndarray, path: np.ndarray, half_widths: Mapping[str, float]) -> float:
    """Metres along the path to the first thing of these classes that stands on the road, so many metres from it."""
    classes = classes[_ROWS]
    on_road = np.ones(classes.shape[:2], bool)
    on_road[:-1] = classes[1:, :, _ROAD].sum(axis=-1) > classes[1:, :, CLASSES.index("pavement")]
    points = np.vstack([(0, 0), path])
    lengths = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    along = np.arange(0, lengths[-1] + _STEP, _STEP)
    line = np.column_stack([np.interp(along, lengths, values) for values in points.T])

    free = math.inf
    for name, half_width in half_widths.items():
        lowest = classes[..., CLASSES.index(name)] > _SURE
        lowest[:-1] &= ~lowest[1:]
        distances = np.linalg.norm(_GROUND[lowest & on_road][:, None] - line, axis=-1)
        free = along[distances.argmin(axis=1)].min(initial=free, where=distances.min(axis=1) < half_width)
    return float(free)
