"""Foveated resampling: a small view that is as sharp as the frame straight ahead, and coarse towards the edges.

A ray is (across, down): its tangents from the optical axis. Images must have the default field of view.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from deepgtav.labels import Floats
from deepgtav.limits import DEFAULT_FOV
from vpilot_agents.vision.photometric import normalise_exposure

FRAME = (640, 320)  # the frame whose pixels the middle of a view matches
_FOCAL = FRAME[1] / 2 / math.tan(math.radians(DEFAULT_FOV / 2))


@dataclass(frozen=True)
class Fovea:
    """A view's pixel t from `centre` shows the frame's pixel knee × sinh(t / knee) from its middle, along each axis."""

    size: tuple[int, int]
    centre: tuple[int, int]
    knee: tuple[float, float] = (50.0, 18.0)

    def view(self, image: np.ndarray) -> np.ndarray:
        height, width = image.shape[:2]
        if height > FRAME[1]:
            size = (max(round(width * FRAME[1] / height), 1), FRAME[1])
            image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
            height, width = image.shape[:2]
        focal = _FOCAL * height / FRAME[1]
        across, down = self._fine_rays  # Four samples a pixel, or the edges would alias.
        columns, rows = across * focal + (width - 1) / 2, down * focal + (height - 1) / 2
        fine = cv2.remap(image, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return normalise_exposure(cv2.resize(fine, self.size, interpolation=cv2.INTER_AREA))

    def rotated(self, view: np.ndarray, left: float, up: float) -> np.ndarray:
        """The view of a camera that is rotated by those few degrees."""
        columns, rows = self.pixels(*rotate_rays(*self._rays, -left, -up))
        return cv2.remap(view, columns - 0.5, rows - 0.5, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    def pixels(self, across: np.ndarray, down: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where rays fall in the view."""
        (x, y), (knee_x, knee_y) = self.centre, self.knee
        return x + knee_x * np.arcsinh(across * (_FOCAL / knee_x)), y + knee_y * np.arcsinh(down * (_FOCAL / knee_y))

    @cached_property
    def _rays(self) -> tuple[np.ndarray, np.ndarray]:
        return self._grid(1)

    @cached_property
    def _fine_rays(self) -> tuple[np.ndarray, np.ndarray]:
        return self._grid(2)

    def _grid(self, samples: int) -> tuple[np.ndarray, np.ndarray]:
        axes = [
            knee / _FOCAL * np.sinh(((np.arange(side * samples) + 0.5) / samples - centre) / knee)
            for side, centre, knee in zip(self.size, self.centre, self.knee, strict=True)
        ]
        across, down = np.meshgrid(*(axis.astype(np.float32) for axis in axes))
        return across, down


def box_rays(boxes: Sequence[Floats], image: np.ndarray) -> np.ndarray:
    """(boxes, 4): the rays to the left, top, right and bottom of boxes that are in the image's pixels."""
    height, width = image.shape[:2]
    return (np.reshape(boxes, (-1, 4)) - (width / 2, height / 2) * 2) / (_FOCAL * height / FRAME[1])


def rotate_rays(across: np.ndarray, down: np.ndarray, left: float, up: float) -> tuple[np.ndarray, np.ndarray]:
    """Where rays appear once the camera has rotated by those degrees. `up` must be small."""
    cos, sin = math.cos(math.radians(left)), math.sin(math.radians(left))
    forward = cos - sin * across
    return (sin + cos * across) / forward, down / forward + math.radians(up)
