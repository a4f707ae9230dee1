"""A canvas for drawing a texture, in the units of the textured object."""

import functools
from collections.abc import Sequence
from typing import Self, TypeAlias

import cv2
import numpy as np
import shapely
from numpy.typing import ArrayLike

Shape: TypeAlias = shapely.Geometry
_FRACTION = 4  # bits of a pixel, for OpenCV's drawing


def rgb(colour: int) -> np.ndarray:
    return np.array([colour >> 16, colour >> 8 & 255, colour & 255], np.float32)


@functools.lru_cache(8)
def noise(shape: tuple[int, int], seed: int, finest: float, coarsest: float, stretch: float = 1.0) -> np.ndarray:
    """Fractal noise that tiles, with a deviation of 1. Features are `finest` to `coarsest` columns wide, and `stretch`
    times as many rows tall. Callers share the array."""
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None] * stretch, np.fft.rfftfreq(shape[1]))
    spectrum = np.exp(-np.square(frequency * finest)) / np.hypot(frequency, 1 / coarsest) ** 1.4
    spectrum[0, 0] = 0
    field = np.fft.irfft2(np.fft.rfft2(np.random.default_rng(seed).normal(size=shape)) * spectrum, shape)
    return (field / field.std()).astype(np.float32)


def rounded(shape: Shape, radius: float) -> Shape:
    return shape.buffer(-radius).buffer(radius, quad_segs=4) if radius else shape


def rectangle(left: float, bottom: float, right: float, top: float, radius: float = 0.0) -> Shape:
    radius = min(radius, 0.49 * abs(right - left), 0.49 * abs(top - bottom))
    return rounded(shapely.box(left, bottom, right, top), radius)


def polygon(points: ArrayLike, radius: float = 0.0) -> Shape:
    return rounded(shapely.Polygon(points).buffer(0), radius)


def circle(x: float, y: float, radius: float) -> Shape:
    return shapely.Point(x, y).buffer(radius, quad_segs=10)


def stroke(points: ArrayLike, width: float) -> Shape:
    return shapely.LineString(points).buffer(width / 2, quad_segs=2)


class Canvas:
    """`pixels` are float RGBA from 0 to 255. Alpha is how far a material's colour tints them, or a cut-out's cover."""

    def __init__(
        self, size: tuple[int, int], window: Sequence[float] = (0, 0, 1, 1), colour: int = 0xFFFFFF, alpha: float = 255
    ) -> None:
        """`size` is (width, height) in pixels, and `window` is (left, bottom, right, top) in those units."""
        left, bottom, right, top = window
        self._origin = np.array([left, top])
        self._scale = np.array([size[0] / (right - left), size[1] / (bottom - top)])
        self.pixels = np.empty((size[1], size[0], 4), np.float32)
        self.pixels[:] = [*rgb(colour), alpha]
        self.x, self.y = np.meshgrid(*((np.arange(size[k]) + 0.5) / self._scale[k] + self._origin[k] for k in range(2)))

    def fill(
        self, shape: Shape, colour: int, alpha: float | None = 0, opacity: float | np.ndarray = 1.0, blur: float = 0.0
    ) -> Self:
        """Paint a shape. An `alpha` of None leaves alpha alone."""
        if shape.is_empty:
            return self
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]
        rings = [(ring - self._origin) * self._scale for ring in rings]
        sigma, every = blur * np.abs(self._scale), np.concatenate(rings)
        low = np.maximum(every.min(0) - 3 * sigma - 1, 0).astype(int)
        high = np.minimum(every.max(0) + 3 * sigma + 2, self.x.shape[::-1]).astype(int)
        if (high > low).all():
            # OpenCV fills every pixel that an edge touches, which fattens thin shapes unless they are drawn large.
            mask = np.zeros((high - low)[::-1] * 4, np.uint8)
            fixed = [np.round((4 * (ring - low) - 0.5) * 2**_FRACTION).astype(np.int32) for ring in rings]
            cv2.fillPoly(mask, fixed, (255,), cv2.LINE_8, _FRACTION)
            cover: np.ndarray = cv2.resize(mask, (high - low).tolist(), interpolation=cv2.INTER_AREA) / np.float32(255)
            if blur:
                cover = cv2.GaussianBlur(cover, (0, 0), sigma[0], sigmaY=sigma[1])
            region = np.s_[low[1] : high[1], low[0] : high[0]]
            cover = cover * (opacity[region] if isinstance(opacity, np.ndarray) else opacity)
            self._blend(region, cover, colour, alpha)
        return self

    def darken(self, shape: Shape, fraction: float, blur: float = 0.0) -> Self:
        return self.fill(shape, 0, None, fraction, blur)

    def mix(self, fraction: np.ndarray, colour: int) -> Self:
        """Mix a colour in, by a fraction for each pixel."""
        self._blend(np.s_[:, :], np.clip(fraction, 0, 1), colour, None)
        return self

    def shade(self, factor: np.ndarray) -> Self:
        self.pixels[..., :3] *= factor[..., None]
        return self

    def noise(self, seed: int, finest: float, coarsest: float, stretch: float = 1.0) -> np.ndarray:
        return noise((self.x.shape[0], self.x.shape[1]), seed, finest, coarsest, stretch)

    def text(self, words: str, box: Sequence[float], colour: int, bold: int = 1) -> Self:
        """Lettering, stretched to fill (left, bottom, right, top)."""
        large: np.ndarray = np.zeros((160, 110 * len(words) + 40), np.uint8)
        cv2.putText(large, words, (20, 120), cv2.FONT_HERSHEY_SIMPLEX, 3.5, (255,), 6, cv2.LINE_AA)
        large = cv2.dilate(large, np.ones((bold, bold), np.uint8))
        x, y, width, height = cv2.boundingRect(large)
        letters = large[y : y + height, x : x + width]
        corners = np.round((np.reshape(box, (2, 2)) - self._origin) * self._scale)
        (left, top), (right, bottom) = np.sort(corners, 0).astype(int)
        cover = cv2.resize(letters, (right - left, bottom - top), interpolation=cv2.INTER_AREA)
        self._blend(np.s_[top:bottom, left:right], cover / np.float32(255), colour, 0)
        return self

    def _blend(self, region: tuple, cover: np.ndarray, colour: int, alpha: float | None) -> None:
        target = rgb(colour) if alpha is None else np.append(rgb(colour), alpha)
        pixels = self.pixels[region][..., : len(target)]
        pixels += (target - pixels) * cover[..., None]
