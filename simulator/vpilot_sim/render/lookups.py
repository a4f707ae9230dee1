"""The second pass, second step: the texel and the sunlight at each pixel of one row.

Both are seldom in the cache. So one loop finds where they lie, the next asks for them, and a later one reads them.
"""

import numpy as np

from vpilot_sim.core.jit import inline
from vpilot_sim.render.colour import Triple, dot, plus, scaled, triple
from vpilot_sim.render.frame import Frame
from vpilot_sim.render.shadows import FINE_SPAN, Shadows, locate_shadow, shadowed
from vpilot_sim.render.simd import (
    ALL,
    Mask,
    bits,
    floats,
    ints,
    load,
    most,
    prefetch,
    root,
    select,
)
from vpilot_sim.render.surface import (
    ACROSS,
    DEPTH,
    DOWN,
    DU,
    DV,
    FINISH,
    GRAIN,
    GREEN_ALPHA,
    LENGTH,
    LOWER,
    NX,
    OPENNESS,
    RED_BLUE,
    SHADOW,
    SHADOW_TEXEL,
    SUN,
    TEXTURE,
    UPPER,
    U,
    V,
    field,
    put,
    put_triple,
    ray,
    triple_at,
)
from vpilot_sim.render.texture import locate, sample
from vpilot_sim.scenery.records import LANES, Scenery

_CLOUD_SCALE = 0.085  # of the cloud texture for each height of the cloud layer
_CLOUD_DRIFT = 0.0004  # a second
_GRAIN_REPEATS = 4.0


@inline
def _aim_at_clouds(
    scenery: Scenery, surfaces: tuple, column: int, up: Triple, solid: Mask, focal: float, time: float
) -> None:
    """Give the sky's pixels the clouds for a texture."""
    real, whole = surfaces[:2]
    far = 1.0 / (most(up[2], 0.0) + 0.14)
    spread = far * _CLOUD_SCALE
    footprint = spread * far * (0.5 / focal)
    values = up[0] * spread + _CLOUD_DRIFT * time, up[1] * spread, footprint, footprint
    for k in range(4):
        put(real, U + k, column, select(solid, field(real, U + k, column), values[k]))
    put(whole, TEXTURE, column, select(solid, field(whole, TEXTURE, column), scenery.clouds))


@inline
def _locate_texels(scenery: Scenery, surfaces: tuple, column: int, solid: Mask) -> None:
    real, whole = surfaces[:2]
    u, v, du, dv = field(real, U, column), field(real, V, column), field(real, DU, column), field(real, DV, column)
    place = locate(field(whole, TEXTURE, column), u, v, du, dv)
    for k in range(4):
        put(whole, UPPER + k, column, place[k])
    # Ground that is so near that its texture would blur gets a finer grain on top.
    blur = select(solid & (field(whole, FINISH, column) < 0), most(1.0 - du * 256.0, 0.0), 0.0)
    if bits(blur > 0.0):
        n = _GRAIN_REPEATS
        _, grain = sample(scenery.texels, locate(ints(scenery.clouds), u * n, v * n, du * n, dv * n))
        blur *= floats((grain & 255) - 128) * 0.0028
    put(real, GRAIN, column, 1.0 + blur)


@inline
def _fetch_texels(scenery: Scenery, whole: np.ndarray, column: int) -> None:
    upper, lower = field(whole, UPPER, column), field(whole, LOWER, column)
    texel = sample(scenery.texels, (upper, lower, field(whole, ACROSS, column), field(whole, DOWN, column)))
    put(whole, RED_BLUE, column, texel[0])
    put(whole, GREEN_ALPHA, column, texel[1])


@inline
def _face_sun(air: np.record, real: np.ndarray, column: int, solid: Mask) -> None:
    normal = triple_at(real, NX, column)
    openness = root(dot(normal, normal) + 1e-6)
    put_triple(real, NX, column, scaled(normal, 1.0 / openness))
    put(real, OPENNESS, column, openness)
    put(real, SUN, column, select(solid & (dot(normal, triple(air.sun)) > 0.0), 1.0 if air.shadows else 0.0, 0.0))


@inline
def _locate_shadows(shadows: Shadows, surfaces: tuple, column: int, towards: Triple) -> None:
    real, whole = surfaces[:2]
    # Lifting the point off its surface keeps a body from shadowing itself. Ground casts nothing.
    depth, ground = field(real, DEPTH, column), field(whole, FINISH, column) < 0
    lift = select(ground, 0.0, (1.4 + depth * 0.06) * (FINE_SPAN / shadows.fine.width))
    texel, numbers = locate_shadow(shadows, plus(scaled(towards, depth), triple_at(real, NX, column), lift))
    put(whole, SHADOW_TEXEL, column, texel)
    for k in range(4):
        put(real, SHADOW + k, column, numbers[k])


@inline
def _fetch_shadows(shadows: Shadows, surfaces: tuple, column: int) -> None:
    real, whole = surfaces[:2]
    (across, down, height), fade = triple_at(real, SHADOW, column), field(real, SHADOW + 3, column)
    sun = 1.0 - shadowed(shadows, field(whole, SHADOW_TEXEL, column), across, down, height, fade)
    put(real, SUN, column, select(field(real, SUN, column) > 0.0, sun, 0.0))


@inline
def look_up_row(
    surfaces: tuple, row: int, frame: Frame, scenery: Scenery, air: np.record, shadows: Shadows, time: float
) -> None:
    view, target = frame.views[0], frame.target
    start, (real, whole) = row * target.stride, surfaces[:2]
    for column in range(0, target.width, LANES):
        solid, towards = load(target.faces, start + column) >= 0, ray(view, row, column)
        length = root(dot(towards, towards))
        put(real, LENGTH, column, length)
        _face_sun(air, real, column, solid)
        if bits(solid) != ALL:
            _aim_at_clouds(scenery, surfaces, column, scaled(towards, 1.0 / length), solid, view.focal, time)
    for column in range(0, target.width, LANES):
        _locate_texels(scenery, surfaces, column, load(target.faces, start + column) >= 0)
    for column in range(0, target.width, LANES):
        for lane in range(0, LANES, 2):
            prefetch(scenery.texels, whole[UPPER, np.uint64(column + lane)])
            prefetch(scenery.texels, whole[LOWER, np.uint64(column + lane + 1)])
        if bits(field(real, SUN, column) > 0.0):
            _locate_shadows(shadows, surfaces, column, ray(view, row, column))
    for column in range(0, target.width, LANES):
        _fetch_texels(scenery, whole, column)
        for lane in range(0, LANES, 4):
            prefetch(shadows.heights, whole[SHADOW_TEXEL, np.uint64(column + lane)])
            prefetch(shadows.heights, whole[SHADOW_TEXEL, np.uint64(column + lane + 2)] + shadows.fine.width)
    for column in range(0, target.width, LANES):
        if bits(field(real, SUN, column) > 0.0):
            _fetch_shadows(shadows, surfaces, column)
