"""Arithmetic on a vector of colours or directions at once: tuples of three `Floats`, or of three scalars."""

import numpy as np

from vpilot_sim.core.jit import inline
from vpilot_sim.render.simd import Floats, Ints, floats, ints, maximum, minimum, sqrt

Vec3 = tuple[Floats, Floats, Floats]


@inline
def vec3(values: np.ndarray | tuple) -> Vec3:
    return floats(values[0]), floats(values[1]), floats(values[2])


@inline
def scaled(a: Vec3, factor: Floats) -> Vec3:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def madd(a: Vec3, b: Vec3, factor: Floats) -> Vec3:
    """a + b * factor"""
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@inline
def multiply(a: Vec3, b: Vec3) -> Vec3:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@inline
def lerp(a: Vec3, b: Vec3, fraction: Floats) -> Vec3:
    return a[0] + (b[0] - a[0]) * fraction, a[1] + (b[1] - a[1]) * fraction, a[2] + (b[2] - a[2]) * fraction


@inline
def dot(a: Vec3, b: Vec3) -> Floats:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def saturate(value: Floats) -> Floats:
    return minimum(maximum(value, 0.0), 1.0)


@inline
def _tone_curve(linear: Floats) -> Ints:
    """Gamma 2, with a shoulder that reaches white at 2.25."""
    y = sqrt(minimum(maximum(linear, 0.0), 2.25))
    return ints(y * (255.4 - 255.4 * 4 / 27 * (y * y)))


@inline
def tone_map(linear: Vec3) -> Ints:
    """Linear light to packed pixels, red in the low byte."""
    return _tone_curve(linear[0]) | (_tone_curve(linear[1]) << 8) | (_tone_curve(linear[2]) << 16)


@inline
def unpack_rgb(pixels: Ints) -> Vec3:
    return floats(pixels & 255), floats((pixels >> 8) & 255), floats((pixels >> 16) & 255)


@inline
def pack_rgb(levels: Vec3) -> Ints:
    red, green, blue = minimum(levels[0], 255.0), minimum(levels[1], 255.0), minimum(levels[2], 255.0)
    return ints(red) | (ints(green) << 8) | (ints(blue) << 16)
