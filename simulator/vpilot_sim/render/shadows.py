"""Cascaded shadow maps for the sun, and a light map for lamps at night. All are square, and follow the camera.

A point's position in a shadow map is where the sun's ray through it meets a level plane, and the map holds the greatest
height at which that ray is blocked. Ground thus gets the same detail at any elevation of the sun. Both cascades are
snapped to a world grid, so edges do not crawl, and static casters are redrawn only when a cascade or the sun moves. The
maps stay pure functions of the snapshot and the camera.
"""

from typing import NamedTuple

import numpy as np
from numba import boolean, int64

from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import device, inline
from vpilot_sim.render import simd
from vpilot_sim.render.frame import Frame, RenderTarget, aligned, compose, row_stride, transform, transform_row
from vpilot_sim.render.raster import clear, draw_mesh
from vpilot_sim.render.simd import Floats, Ints, fabs, floats, ints, load, maximum, minimum, select, store
from vpilot_sim.render.vec3 import Vec3, saturate
from vpilot_sim.render.visibility import box_corners
from vpilot_sim.scenery.records import LANES, Scenery

FINE_SPAN, COARSE_SPAN = 96.0, 384.0  # m
LIGHT_MAP_SPAN, LIGHT_MAP_SIZE = 192.0, 192
_SNAP = 1 / 8  # of a map's span
_MIN_SUN_SINE = 0.2  # the sine of the elevation below which shadows stop growing
_MAX_DROP = 16.0  # m: how far below a body that is out of view its shadow is sure to be drawn
_NO_OCCLUDER = -1e9

CASCADE = record(
    matrix=("f8", (3, 4)),  # world to (column, row, height)
    from_eye=("f4", (3, 4)),  # the same for points given relative to the camera
    key=("f8", 6),  # what it was drawn for
    product=("f4", (3, 4)),  # scratch
    dirty_rects=("i4", (256, 4)),  # the boxes in which bodies were drawn
    dirty_count="i4",
)


class Shadows(NamedTuple):
    cascades: np.ndarray  # fine, coarse, and the light map's
    heights: np.ndarray  # the three maps that follow, in one piece
    fine: RenderTarget
    coarse: RenderTarget
    static: RenderTarget  # the fine map without bodies
    light_map: np.ndarray


def new_shadows(width: int, height: int) -> Shadows:
    size = min(max(max(width, height) // 64 * 64, 192), 2048)
    stride = row_stride(size)
    heights, faces = aligned(3 * size * stride, np.float32), np.zeros(0, np.int32)
    fine, coarse, static = (RenderTarget(part, faces, size, size, stride) for part in np.split(heights, 3))
    return Shadows(np.zeros(3, CASCADE), heights, fine, coarse, static, aligned(LIGHT_MAP_SIZE**2, np.float32))


@device
def _place_cascade(cascade: np.record, view: np.record, slope: tuple, span: float, size: int) -> bool:
    """Put a map ahead of the camera, and say whether it must be redrawn."""
    step, scale = span * _SNAP, size / span
    x = round((view.eye[0] + 0.36 * span * view.matrix[2, 0]) / step) * step
    y = round((view.eye[1] + 0.36 * span * view.matrix[2, 1]) / step) * step
    level = round(view.eye[2] / 8.0) * 8.0
    rows = (
        (scale, 0.0, -scale * slope[0], size / 2 - scale * (x - slope[0] * level)),
        (0.0, -scale, scale * slope[1], size / 2 + scale * (y - slope[1] * level)),
        (0.0, 0.0, 1.0, 0.0),
    )
    for row in range(3):
        for k in range(4):
            cascade.matrix[row, k] = cascade.from_eye[row, k] = rows[row][k]
        cascade.from_eye[row, 3] = transform_row(cascade.matrix, row, view.eye[0], view.eye[1], view.eye[2])
    moved = False
    for k, value in enumerate((x, y, level, slope[0], slope[1], span)):
        moved |= cascade.key[k] != value
        cascade.key[k] = value
    return moved


@inline
def _touches(cascade: np.record, sphere: np.record, size: int) -> bool:
    x, y, _ = transform(cascade.matrix, sphere.centre[0], sphere.centre[1], sphere.centre[2])
    reach = sphere.radius * (cascade.matrix[0, 0] + max(abs(cascade.matrix[0, 2]), abs(cascade.matrix[1, 2])))
    return max(abs(x - size / 2), abs(y - size / 2)) < size / 2 + reach


@inline
def _shadow_in_view(view: np.record, item: np.record, slope: tuple) -> bool:
    """Whether an item's shadow can fall in the image: not if both its ends lie beyond the same side of it."""
    x, y, z = item.centre[0], item.centre[1], item.centre[2]
    top = transform(view.matrix, x, y, z)
    foot = transform(view.matrix, x - _MAX_DROP * slope[0], y - _MAX_DROP * slope[1], z - _MAX_DROP)
    # The margin covers a lookup's bias and filter.
    margin = (item.radius + 4.0) * view.side_normals[0]
    return min(max(top[0], foot[0]), max(view.width * top[2] - top[0], view.width * foot[2] - foot[0])) > -margin


@device
def _draw_caster(target: RenderTarget, cascade: np.record, frame: Frame, scenery: Scenery, item: np.record) -> None:
    compose(cascade.product, cascade.matrix, item.pose)
    mesh = scenery.meshes[scenery.meshes[item.mesh].shadow]
    draw_mesh(target, scenery, mesh, cascade.product, int64(-1), frame.setups, boolean(False))


@device
def _draw_static_casters(
    target: RenderTarget, cascade: np.record, frame: Frame, scenery: Scenery, min_cull_size: float
) -> None:
    clear(target, (int64(0), int64(0), target.width, target.height), _NO_OCCLUDER)
    for cluster in scenery.clusters:
        if _touches(cascade, cluster, target.width):
            for item in scenery.items[cluster.first : cluster.first + cluster.count]:
                casts = item.cull_size > min_cull_size and scenery.meshes[item.mesh].shadow >= 0
                if casts and _touches(cascade, item, target.width):
                    _draw_caster(target, cascade, frame, scenery, item)


@inline
def _restore_static(shadows: Shadows, left: int, top: int, right: int, bottom: int) -> None:
    for row in range(top, bottom):
        for at in range(row * shadows.fine.stride + (left & -LANES), row * shadows.fine.stride + right, LANES):
            store(shadows.fine.inv_depth, at, load(shadows.static.inv_depth, at))


@device
def cast_shadows(shadows: Shadows, frame: Frame, scenery: Scenery, sun: np.ndarray) -> None:
    view, size, rise = frame.views[0], shadows.fine.width, max(sun[2], _MIN_SUN_SINE)
    slope = (sun[0] / rise, sun[1] / rise)
    fine, coarse = shadows.cascades[0], shadows.cascades[1]
    if _place_cascade(coarse, view, slope, COARSE_SPAN, size):
        _draw_static_casters(shadows.coarse, coarse, frame, scenery, 1.5)
    if _place_cascade(fine, view, slope, FINE_SPAN, size):
        _draw_static_casters(shadows.static, fine, frame, scenery, 0.0 if size > 600 else 0.9)
        _restore_static(shadows, 0, 0, size, size)
    for rect in fine.dirty_rects[: fine.dirty_count]:
        _restore_static(shadows, rect[0], rect[1], rect[2], rect[3])
    fine.dirty_count = 0
    for item in frame.dynamic[: view.dynamic_count]:
        mesh = scenery.meshes[item.mesh]
        casts = mesh.shadow >= 0 and fine.dirty_count < len(fine.dirty_rects)
        if casts and _touches(fine, item, size) and _shadow_in_view(view, item, slope):
            _draw_caster(shadows.fine, fine, frame, scenery, item)
            caster = scenery.meshes[mesh.shadow]
            x, y, _ = box_corners(fine.product, caster.low, caster.high)
            for k, edge in enumerate(
                (simd.reduce_min(x) - 1, simd.reduce_min(y) - 1, simd.reduce_max(x) + 2, simd.reduce_max(y) + 2)
            ):
                fine.dirty_rects[fine.dirty_count, k] = min(max(edge, 0), size)
            fine.dirty_count += 1


@inline
def _bilinear(size: int, stride: int, x: Floats, y: Floats) -> tuple[Ints, Floats, Floats]:
    """The first of the four texels around a position in a map, and the weights of the right and the lower ones."""
    x, y = minimum(maximum(x - 0.5, 0.0), size - 1.01), minimum(maximum(y - 0.5, 0.0), size - 1.01)
    return ints(y) * stride + ints(x), x - ints(x), y - ints(y)


@inline
def locate_shadow(shadows: Shadows, point: Vec3) -> tuple[Ints, tuple]:
    """What `sample_shadow` needs for points given relative to the camera: a texel, and four numbers."""
    size, fine, coarse = shadows.fine.width, shadows.cascades[0].from_eye, shadows.cascades[1].from_eye
    x = fine[0, 0] * point[0] + (fine[0, 2] * point[2] + fine[0, 3])
    y = fine[1, 1] * point[1] + (fine[1, 2] * point[2] + fine[1, 3])
    near = maximum(fabs(x - size / 2), fabs(y - size / 2)) < size / 2 - 1
    ratio = FINE_SPAN / COARSE_SPAN
    x = select(near, x, x * ratio + (coarse[0, 3] - ratio * fine[0, 3]))
    y = select(near, y, y * ratio + (coarse[1, 3] - ratio * fine[1, 3]))
    texel, across, down = _bilinear(size, shadows.fine.stride, x, y)
    fade = saturate(8.0 - maximum(fabs(x - size / 2), fabs(y - size / 2)) * select(near, 0.0, 16.0 / size))
    return texel + select(near, 0, size * shadows.fine.stride), (across, down, point[2] + fine[2, 3], fade)


@inline
def sample_shadow(shadows: Shadows, texel: Ints, across: Floats, down: Floats, height: Floats, fade: Floats) -> Floats:
    """The fraction of sunlight that is occluded."""
    upper, lower = (
        simd.gather_pairs(shadows.heights, texel),
        simd.gather_pairs(shadows.heights, texel + shadows.fine.stride),
    )
    above = select(upper[0] > height, 1.0 - across, 0.0) + select(upper[1] > height, across, 0.0)
    below = select(lower[0] > height, 1.0 - across, 0.0) + select(lower[1] > height, across, 0.0)
    return (above + (below - above) * down) * fade


@device
def _add_light(shadows: Shadows, position: tuple, axis: tuple, length: float, width: float, strength: float) -> None:
    """Add an elliptical pool of light, with half axes in metres."""
    x, y, _ = transform(shadows.cascades[2].matrix, position[0], position[1], 0.0)
    metres = LIGHT_MAP_SPAN / LIGHT_MAP_SIZE
    reach = length / metres
    for row in range(max(int(y - reach), 1), min(int(y + reach) + 1, LIGHT_MAP_SIZE - 1)):
        for column in range(
            max(int(x - reach), LANES) & -LANES, min(int(x + reach) + 1, LIGHT_MAP_SIZE - LANES), LANES
        ):
            east, north = (floats(simd.iota() + column) + (0.5 - x)) * metres, (y - row - 0.5) * metres
            ahead, aside = (east * axis[0] + north * axis[1]) / length, (east * axis[1] - north * axis[0]) / width
            level = maximum(1.0 - ahead * ahead - aside * aside, 0.0)
            at = row * LIGHT_MAP_SIZE + column
            store(shadows.light_map, at, load(shadows.light_map, at) + level * level * level * strength)


@device
def draw_light_map(shadows: Shadows, frame: Frame, scenery: Scenery, night: float) -> None:
    """Light the ground under street lamps, and ahead of every car but the ego, whose beam is shaded exactly."""
    view = frame.views[0]
    _place_cascade(shadows.cascades[2], view, (0.0, 0.0), LIGHT_MAP_SPAN, int64(LIGHT_MAP_SIZE))
    for at in range(0, len(shadows.light_map), LANES):
        store(shadows.light_map, at, 0.0)
    for lamp in scenery.lamps:
        if max(abs(lamp[0] - view.eye[0]), abs(lamp[1] - view.eye[1])) < LIGHT_MAP_SPAN:
            _add_light(shadows, (np.float64(lamp[0]), np.float64(lamp[1])), (1.0, 0.0), 18.0, 18.0, 0.45 * night)
    for item in frame.dynamic[1 : view.dynamic_count]:
        if item.headlamps > 0:
            forward = (np.float64(item.pose[0, 1]), np.float64(item.pose[1, 1]))
            ahead = item.radius + 9.0
            position = (item.pose[0, 3] + ahead * forward[0], item.pose[1, 3] + ahead * forward[1])
            _add_light(shadows, position, forward, 12.0, 4.0, 0.7 * item.headlamps)


@inline
def sample_light_map(shadows: Shadows, point: Vec3) -> Floats:
    """The light that lamps throw on the ground below points given relative to the camera."""
    matrix = shadows.cascades[2].from_eye
    x, y = matrix[0, 0] * point[0] + matrix[0, 3], matrix[1, 1] * point[1] + matrix[1, 3]
    texel, across, down = _bilinear(LIGHT_MAP_SIZE, LIGHT_MAP_SIZE, x, y)
    upper, lower = (
        simd.gather_pairs(shadows.light_map, texel),
        simd.gather_pairs(shadows.light_map, texel + LIGHT_MAP_SIZE),
    )
    above, below = upper[0] + (upper[1] - upper[0]) * across, lower[0] + (lower[1] - lower[0]) * across
    return above + (below - above) * down
