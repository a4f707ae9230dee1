"""People on the planned path, from the classes that the network gives the front picture.

The expert seldom lets anyone get close, so the speeds that it teaches are least sure just where they matter most.
The classes are learned from people anywhere in the picture, which are far more common.
"""

import math

import numpy as np

from deepgtav.camera import Camera
from deepgtav.labels import PATH_POINTS, PATH_SPACING
from deepgtav.limits import CAMERA_POSITION, DEFAULT_FOV, DEFAULT_FRAME
from vpilot_agents.urban.controller import points_along
from vpilot_agents.urban.network import BLOCK, CLASSES
from vpilot_agents.urban.view import FRONT_ROWS, WIDTH, front_rows
from vpilot_agents.vehicle import CAMERA_HEIGHT

_RANGE = 14.0  # m; further off, a block spans too much road to tell
_HALF_WIDTH = 2.2  # m from the path, within which a person is in the way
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


def person_distance(classes: np.ndarray, path: np.ndarray) -> float:
    """Metres along the path to the first person or rider who stands on the road near it."""
    classes = classes[_ROWS]
    person = classes[..., CLASSES.index("person")] > _SURE
    on_road = classes[..., _ROAD].sum(axis=-1) > classes[..., CLASSES.index("pavement")]
    feet = np.vstack([person[:-1] & ~person[1:] & on_road[1:], person[-1:]])
    along = np.arange(0, PATH_POINTS * PATH_SPACING + _STEP, _STEP)
    distances = np.linalg.norm(_GROUND[feet][:, None] - points_along(path, along), axis=-1)
    return float(along[distances.argmin(axis=1)].min(initial=math.inf, where=distances.min(axis=1) < _HALF_WIDTH))
