"""Pictures from one pinhole camera, resampled to another that has the same pose."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_FOV
from deepgtav.sample import Sample


class Lens(NamedTuple):
    size: tuple[int, int]
    fov: float  # degrees from top to bottom

    @property
    def tangents(self) -> np.ndarray:
        """Of half the field of view, across and down."""
        return math.tan(math.radians(self.fov / 2)) * np.array([self.size[0] / self.size[1], 1])


class Reframing(NamedTuple):
    """Where a picture lies in the frame of the camera that a model learned from. Their centres coincide."""

    source: tuple[int, int]
    frame: tuple[int, int]
    extent: np.ndarray  # the picture's width and height, in the frame's pixels
    zoom: float  # 1 keeps the angles true; below it things look further away, by its inverse

    @classmethod
    def between(cls, source: Lens, target: Lens, whole: bool) -> "Reframing | None":
        """What is beyond the target's view is cut off, unless the `whole` picture is to be shrunk into it.

        None if they have the same view.
        """
        if not 1 <= source.fov <= MAX_FOV:
            raise VpilotError(f"fov: expected 1 to {MAX_FOV:g} degrees from top to bottom, got {source.fov:g}")
        shares = source.tangents / target.tangents
        if np.allclose(shares, 1, rtol=0.003):
            return None
        zoom = min(1 / float(shares.max()), 1.0) if whole else 1.0
        return cls(source.size, target.size, zoom * shares * target.size, zoom)

    def picture(self, image: np.ndarray) -> np.ndarray:
        """Its edges are repeated where it does not fill the frame."""
        if self.extent[1] < image.shape[0]:  # A warp alone would alias.
            image = cv2.resize(image, np.ceil(self.extent).astype(int).tolist(), interpolation=cv2.INTER_AREA)
        return cv2.warpAffine(image, self._to_frame(image), self.frame, borderMode=cv2.BORDER_REPLICATE)

    def depth(self, depth: np.ndarray) -> np.ndarray:
        """As it looks in the frame, and 0 beyond the picture."""
        return cv2.warpAffine(depth / self.zoom, self._to_frame(depth), self.frame, flags=cv2.INTER_NEAREST)

    def restored(self, values: np.ndarray) -> np.ndarray:
        """From a map of the whole frame, at any resolution, to one of the picture."""
        size, flags = np.array(values.shape[1::-1]), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        matrix = _centred(np.array(self.source), size, self.extent * size / self.frame)
        return cv2.warpAffine(values, matrix, self.source, flags=flags, borderMode=cv2.BORDER_REPLICATE)

    def _to_frame(self, image: np.ndarray) -> np.ndarray:
        return _centred(np.array(image.shape[1::-1]), np.array(self.frame), self.extent)


def sample_fov(sample: Sample) -> float | None:
    """None if its labels do not describe the camera."""
    return next(
        (camera["fov"] for camera in sample.labels.get("cameras") or () if camera["name"] == sample.camera), None
    )


def _centred(source: np.ndarray, target: np.ndarray, extent: np.ndarray) -> np.ndarray:
    """The affine map that scales a picture of the size `source` to `extent`, in the middle of the size `target`."""
    scale = extent / source
    return np.column_stack([np.diag(scale), (target - 1 - scale * (source - 1)) / 2])
