"""Texture fetches from rip-maps.

A rip-map holds a texture halved along each axis separately, so a road seen at a grazing angle is filtered along its
length and keeps its markings sharp across it, for the price of one bilinear fetch. Each level ends with a copy of its
first row and column, which makes it wrap, and lies in one piece, so that a small one fills few cache lines and pages.
Levels of one height follow each other in a band; level k of an axis of S texels starts at 2 S - (2 S >> k) + k.
"""

import numpy as np

from vpilot_sim.core.jit import inline
from vpilot_sim.render.simd import Floats, Ints, exponent, floor, gather_pairs, ints, lerp_pairs, maximum, minimum
from vpilot_sim.scenery.records import RIP_MARGIN

_EVEN = 0x00FF00FF


@inline
def _axis_level(order: Ints, footprint: Floats) -> tuple[Ints, Ints]:
    """The size and the start of the level for a pixel that spans `footprint` of a texture of 2**order texels."""
    level = minimum(maximum(exponent(footprint * 1.7) + order, 0), order)
    double = 2 << order
    return 1 << (order - level), double - (double >> level) + level


@inline
def rip_level(texture: Ints, du: Floats, dv: Floats) -> tuple[Ints, Ints, Ints]:
    """The first texel, the columns and the rows of the level for pixels that span `du` by `dv` of the texture."""
    order = texture & 15
    (columns, left), (rows, top) = _axis_level(order, du), _axis_level(order, dv)
    return texture - order + top * ((2 << order) + RIP_MARGIN) + left * (rows + 1), columns, rows


@inline
def _texel(coordinate: Floats, size: Ints) -> tuple[Ints, Ints]:
    """The first of the two texels around a coordinate, and the second's weight, twice in each lane."""
    at = coordinate * size - 0.5
    fixed = ints(at * 128.0 + 8388608.0 / 2.0)  # the offset keeps it positive, and is a whole number of repeats
    weight = fixed & 127
    return (fixed >> 7) & (size - 1), weight | (weight << 16)


@inline
def locate(texture: Ints, u: Floats, v: Floats, du: Floats, dv: Floats) -> tuple[Ints, Ints, Ints, Ints]:
    """For pixels that span `du` by `dv` of a texture: the upper and the lower pair of texels, and their weights."""
    first, columns, rows = rip_level(texture, du, dv)
    column, across = _texel(u - floor(u), columns)
    row, down = _texel(v - floor(v), rows)
    upper = first + row * (columns + 1) + column
    return upper, upper + columns + 1, across, down


@inline
def sample(texels: np.ndarray, position: tuple[Ints, Ints, Ints, Ints]) -> tuple[Ints, Ints]:
    """Filtered (red | blue << 16, green | alpha << 16) at a position that `locate` gave."""
    (a, b), (c, d), (across, down) = gather_pairs(texels, position[0]), gather_pairs(texels, position[1]), position[2:]
    red_blue = lerp_pairs(lerp_pairs(a & _EVEN, b & _EVEN, across), lerp_pairs(c & _EVEN, d & _EVEN, across), down)
    a, b, c, d = (a >> 8) & _EVEN, (b >> 8) & _EVEN, (c >> 8) & _EVEN, (d >> 8) & _EVEN
    return red_blue, lerp_pairs(lerp_pairs(a, b, across), lerp_pairs(c, d, across), down)


@inline
def mean_texel(texels: np.ndarray, texture: int) -> int:
    """The last level, of one texel."""
    order = texture & 15
    start = (2 << order) - 2 + order
    return texels[np.uint64(texture - order + start * ((2 << order) + RIP_MARGIN + 2))]


@inline
def lerp_pixels(a: Ints, b: Ints, fraction: Floats) -> Ints:
    """Of each byte, for a fraction from 0 to 1."""
    weight = ints(fraction * 128.0 + 0.5)
    weight |= weight << 16
    return lerp_pairs(a & _EVEN, b & _EVEN, weight) | lerp_pairs(a >> 8 & _EVEN, b >> 8 & _EVEN, weight) << 8
