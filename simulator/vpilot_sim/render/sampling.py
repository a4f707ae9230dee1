"""The shading pass, second step: texture and shadow map samples for one row.

Both are seldom in the cache. So one loop computes their addresses, the next prefetches, and a later one reads.
"""

import numpy as np

from vpilot_sim.core.jit import inline
from vpilot_sim.render import gbuffer as gb
from vpilot_sim.render.frame import Frame
from vpilot_sim.render.gbuffer import ray, read, read3, write, write3
from vpilot_sim.render.shadows import FINE_SPAN, Shadows, locate_shadow, sample_shadow
from vpilot_sim.render.simd import ALL, Mask, floats, ints, load, maximum, movemask, prefetch, select, sqrt
from vpilot_sim.render.texture import locate, sample
from vpilot_sim.render.vec3 import Vec3, dot, madd, scaled, vec3
from vpilot_sim.scenery.records import LANES, Scenery

_CLOUD_SCALE = 0.085  # of the cloud texture for each height of the cloud layer
_CLOUD_DRIFT = 0.0004  # a second
_DETAIL_REPEATS = 4.0


@inline
def _cloud_coordinates(
    scenery: Scenery, gbuffer: tuple, column: int, up: Vec3, covered: Mask, focal: float, time: float
) -> None:
    """Give the sky's pixels the clouds for a texture."""
    fbuf, ibuf = gbuffer[:2]
    far = 1.0 / (maximum(up[2], 0.0) + 0.14)
    spread = far * _CLOUD_SCALE
    footprint = spread * far * (0.5 / focal)
    values = up[0] * spread + _CLOUD_DRIFT * time, up[1] * spread, footprint, footprint
    for k in range(4):
        write(fbuf, gb.U + k, column, select(covered, read(fbuf, gb.U + k, column), values[k]))
    write(ibuf, gb.TEXTURE, column, select(covered, read(ibuf, gb.TEXTURE, column), scenery.clouds))


@inline
def _locate_texels(scenery: Scenery, gbuffer: tuple, column: int, covered: Mask) -> None:
    fbuf, ibuf = gbuffer[:2]
    u, v, du, dv = (
        read(fbuf, gb.U, column),
        read(fbuf, gb.V, column),
        read(fbuf, gb.DU, column),
        read(fbuf, gb.DV, column),
    )
    position = locate(read(ibuf, gb.TEXTURE, column), u, v, du, dv)
    for k in range(4):
        write(ibuf, gb.UPPER + k, column, position[k])
    # Ground that is so near that its texture would blur gets a detail texture on top.
    blur = select(covered & (read(ibuf, gb.MATERIAL, column) < 0), maximum(1.0 - du * 256.0, 0.0), 0.0)
    if movemask(blur > 0.0):
        n = _DETAIL_REPEATS
        _, detail = sample(scenery.texels, locate(ints(scenery.clouds), u * n, v * n, du * n, dv * n))
        blur *= floats((detail & 255) - 128) * 0.0028
    write(fbuf, gb.DETAIL, column, 1.0 + blur)


@inline
def _fetch_texels(scenery: Scenery, ibuf: np.ndarray, column: int) -> None:
    upper, lower = read(ibuf, gb.UPPER, column), read(ibuf, gb.LOWER, column)
    texel = sample(scenery.texels, (upper, lower, read(ibuf, gb.WEIGHT_U, column), read(ibuf, gb.WEIGHT_V, column)))
    write(ibuf, gb.RED_BLUE, column, texel[0])
    write(ibuf, gb.GREEN_ALPHA, column, texel[1])


@inline
def _prepare_normals(env: np.record, fbuf: np.ndarray, column: int, covered: Mask) -> None:
    normal = read3(fbuf, gb.NX, column)
    ambient = sqrt(dot(normal, normal) + 1e-6)
    write3(fbuf, gb.NX, column, scaled(normal, 1.0 / ambient))
    write(fbuf, gb.AMBIENT, column, ambient)
    write(fbuf, gb.SUN, column, select(covered & (dot(normal, vec3(env.sun)) > 0.0), 1.0 if env.shadows else 0.0, 0.0))


@inline
def _locate_shadows(shadows: Shadows, gbuffer: tuple, column: int, view_ray: Vec3) -> None:
    fbuf, ibuf = gbuffer[:2]
    # A normal-offset bias prevents self-shadowing. Ground casts no shadow.
    depth, ground = read(fbuf, gb.DEPTH, column), read(ibuf, gb.MATERIAL, column) < 0
    bias = select(ground, 0.0, (1.4 + depth * 0.06) * (FINE_SPAN / shadows.fine.width))
    texel, terms = locate_shadow(shadows, madd(scaled(view_ray, depth), read3(fbuf, gb.NX, column), bias))
    write(ibuf, gb.SHADOW_TEXEL, column, texel)
    for k in range(4):
        write(fbuf, gb.SHADOW + k, column, terms[k])


@inline
def _fetch_shadows(shadows: Shadows, gbuffer: tuple, column: int) -> None:
    fbuf, ibuf = gbuffer[:2]
    (across, down, height), fade = read3(fbuf, gb.SHADOW, column), read(fbuf, gb.SHADOW + 3, column)
    sun = 1.0 - sample_shadow(shadows, read(ibuf, gb.SHADOW_TEXEL, column), across, down, height, fade)
    write(fbuf, gb.SUN, column, select(read(fbuf, gb.SUN, column) > 0.0, sun, 0.0))


@inline
def sample_row(
    gbuffer: tuple, row: int, frame: Frame, scenery: Scenery, env: np.record, shadows: Shadows, time: float
) -> None:
    view, target = frame.views[0], frame.target
    start, (fbuf, ibuf) = row * target.stride, gbuffer[:2]
    for column in range(0, target.width, LANES):
        covered, view_ray = load(target.faces, start + column) >= 0, ray(view, row, column)
        length = sqrt(dot(view_ray, view_ray))
        write(fbuf, gb.LENGTH, column, length)
        _prepare_normals(env, fbuf, column, covered)
        if movemask(covered) != ALL:
            _cloud_coordinates(scenery, gbuffer, column, scaled(view_ray, 1.0 / length), covered, view.focal, time)
    for column in range(0, target.width, LANES):
        _locate_texels(scenery, gbuffer, column, load(target.faces, start + column) >= 0)
    for column in range(0, target.width, LANES):
        for lane in range(0, LANES, 2):
            prefetch(scenery.texels, ibuf[gb.UPPER, np.uint64(column + lane)])
            prefetch(scenery.texels, ibuf[gb.LOWER, np.uint64(column + lane + 1)])
        if movemask(read(fbuf, gb.SUN, column) > 0.0):
            _locate_shadows(shadows, gbuffer, column, ray(view, row, column))
    for column in range(0, target.width, LANES):
        _fetch_texels(scenery, ibuf, column)
        for lane in range(0, LANES, 4):
            prefetch(shadows.heights, ibuf[gb.SHADOW_TEXEL, np.uint64(column + lane)])
            prefetch(shadows.heights, ibuf[gb.SHADOW_TEXEL, np.uint64(column + lane + 2)] + shadows.fine.stride)
    for column in range(0, target.width, LANES):
        if movemask(read(fbuf, gb.SUN, column) > 0.0):
            _fetch_shadows(shadows, gbuffer, column)
