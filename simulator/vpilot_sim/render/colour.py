"""Arithmetic on a vector of colours or directions at once: tuples of three `Floats`, or of three scalars."""

import numpy as np

from vpilot_sim.core.jit import inline
from vpilot_sim.render.simd import Floats, Ints, floats, ints, least, most, root

Triple = tuple[Floats, Floats, Floats]


@inline
def triple(values: np.ndarray | tuple) -> Triple:
    return floats(values[0]), floats(values[1]), floats(values[2])


@inline
def scaled(a: Triple, factor: Floats) -> Triple:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def plus(a: Triple, b: Triple, factor: Floats) -> Triple:
    """a + b * factor"""
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@inline
def times(a: Triple, b: Triple) -> Triple:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@inline
def blend(a: Triple, b: Triple, share: Floats) -> Triple:
    return a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share, a[2] + (b[2] - a[2]) * share


@inline
def dot(a: Triple, b: Triple) -> Floats:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def unit_range(value: Floats) -> Floats:
    return least(most(value, 0.0), 1.0)


@inline
def _tone(linear: Floats) -> Ints:
    """Gamma 2, with a shoulder that reaches white at 2.25."""
    y = root(least(most(linear, 0.0), 2.25))
    return ints(y * (255.4 - 255.4 * 4 / 27 * (y * y)))


@inline
def developed(linear: Triple) -> Ints:
    """Linear light as packed pixels, red in the low byte."""
    return _tone(linear[0]) | (_tone(linear[1]) << 8) | (_tone(linear[2]) << 16)


@inline
def unpacked(pixels: Ints) -> Triple:
    return floats(pixels & 255), floats((pixels >> 8) & 255), floats((pixels >> 16) & 255)


@inline
def packed(levels: Triple) -> Ints:
    red, green, blue = least(levels[0], 255.0), least(levels[1], 255.0), least(levels[2], 255.0)
    return ints(red) | (ints(green) << 8) | (ints(blue) << 16)
