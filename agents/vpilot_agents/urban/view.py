"""The three cameras as one picture: the front one above, and the two at the mirrors side by side below it.

Flipped from left to right, it is the view of the mirrored world, where traffic keeps to the other side.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from deepgtav.limits import DEFAULT_FRAME
from vpilot_agents.vision.photometric import normalise_exposure

SIDES = ("left", "right")  # cameras of the rig `urban`
SIDE_SIZE = (160, 32)
WIDTH, HEIGHT = 320, 128
FRONT_ROWS = HEIGHT - SIDE_SIZE[1]
# Rows of the front picture, and the rows of the view that they fill. What is far away lies in the middle band.
_BANDS = (((0, 56), (0, 28)), ((56, 104), (28, 76)), ((104, 160), (76, FRONT_ROWS)))


def compose(front: np.ndarray, sides: Sequence[np.ndarray | None]) -> np.ndarray:
    """Of colour pictures, or of maps of classes, which are not blended. A missing side is left black."""
    method = cv2.INTER_AREA if front.ndim == 3 else cv2.INTER_NEAREST
    front, view = _resized(front, DEFAULT_FRAME, method), np.zeros((HEIGHT, WIDTH, *front.shape[2:]), np.uint8)
    # Halving by linear interpolation is the mean of two rows, and five times as quick as by area.
    squeeze = cv2.INTER_LINEAR if front.ndim == 3 else method
    for (top, end), (first, last) in _BANDS:
        cv2.resize(front[top:end], (WIDTH, last - first), view[first:last], interpolation=squeeze)
    for left, side in zip((0, SIDE_SIZE[0]), sides, strict=True):
        if side is not None:
            view[FRONT_ROWS:, left : left + SIDE_SIZE[0]] = _resized(side, SIDE_SIZE, method)
    return view


def front_rows(rows: np.ndarray) -> np.ndarray:
    """Where in the front picture these heights of the view lie."""
    front, view = np.array(_BANDS).swapaxes(0, 1)
    return np.interp(rows, view.ravel(), front.ravel())


def network_view(front: np.ndarray, sides: Sequence[np.ndarray | None]) -> np.ndarray:
    return normalise_exposure(compose(front, sides), like=front)


def _resized(image: np.ndarray, size: tuple[int, int], method: int) -> np.ndarray:
    return image if image.shape[1::-1] == size else cv2.resize(image, size, interpolation=method)
