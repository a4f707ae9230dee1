"""Sun shadows by day, and the pools of light under lamps by night, as square maps that follow the camera.

A point's place in a shadow map is where the sun's ray through it meets a level plane, and the map holds the greatest
height at which that ray is blocked. Ground thus gets the same detail at any elevation of the sun. There is a fine map
and a coarse one. Each is snapped to a grid in the world, so edges do not crawl, and what stands still is redrawn only
when a map or the sun moves. The maps stay pure functions of the snapshot and the camera.
"""

from typing import NamedTuple

import numpy as np
from numba import boolean, int64

from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import device, inline
from vpilot_sim.render.colour import Triple, unit_range
from vpilot_sim.render.frame import Frame, Target, aligned, along, apply, compose
from vpilot_sim.render.raster import clear, draw_mesh
from vpilot_sim.render.simd import (
    Floats,
    Ints,
    floats,
    gather_pairs,
    highest,
    ints,
    least,
    load,
    lowest,
    magnitude,
    most,
    ramp,
    select,
    store,
)
from vpilot_sim.render.visibility import box_corners
from vpilot_sim.scenery.records import LANES, Scenery

FINE_SPAN, COARSE_SPAN = 96.0, 384.0  # m
POOL_SPAN, POOL_SIZE = 192.0, 192
_SNAP = 1 / 8  # of a map's span
_LOWEST_SUN = 0.2  # the sine of the elevation below which shadows stop growing
_LONGEST_FALL = 16.0  # m: how far below a body that is out of view its shadow is sure to be drawn
_OPEN_SKY = -1e9

CASCADE = record(
    matrix=("f8", (3, 4)),  # world to (column, row, height)
    from_eye=("f4", (3, 4)),  # the same for points given relative to the camera
    key=("f8", 6),  # what it was drawn for
    product=("f4", (3, 4)),  # scratch
    stains=("i4", (256, 4)),  # the boxes in which bodies were drawn
    stain_count="i4",
)


class Shadows(NamedTuple):
    cascades: np.ndarray  # fine, coarse, and the pools of light
    heights: np.ndarray  # the three maps that follow, in one piece
    fine: Target
    coarse: Target
    still: Target  # the fine map without bodies
    pools: np.ndarray


def new_shadows(width: int, height: int) -> Shadows:
    size = min(max(max(width, height) // 64 * 64, 192), 2048)
    heights, faces = aligned(3 * size * size, np.float32), np.zeros(0, np.int32)
    fine, coarse, still = (Target(part, faces, size, size, size) for part in np.split(heights, 3))
    return Shadows(np.zeros(3, CASCADE), heights, fine, coarse, still, aligned(POOL_SIZE**2, np.float32))


@device
def _move(cascade: np.record, view: np.record, slope: tuple, span: float, size: int) -> bool:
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
        cascade.from_eye[row, 3] = along(cascade.matrix, row, view.eye[0], view.eye[1], view.eye[2])
    moved = False
    for k, value in enumerate((x, y, level, slope[0], slope[1], span)):
        moved |= cascade.key[k] != value
        cascade.key[k] = value
    return moved


@inline
def _touches(cascade: np.record, sphere: np.record, size: int) -> bool:
    x, y, _ = apply(cascade.matrix, sphere.centre[0], sphere.centre[1], sphere.centre[2])
    reach = sphere.radius * (cascade.matrix[0, 0] + max(abs(cascade.matrix[0, 2]), abs(cascade.matrix[1, 2])))
    return max(abs(x - size / 2), abs(y - size / 2)) < size / 2 + reach


@inline
def _may_be_seen(view: np.record, item: np.record, slope: tuple) -> bool:
    """Whether an item's shadow can fall in the picture: not if both its ends lie beyond the same side of it."""
    x, y, z = item.centre[0], item.centre[1], item.centre[2]
    top = apply(view.matrix, x, y, z)
    foot = apply(view.matrix, x - _LONGEST_FALL * slope[0], y - _LONGEST_FALL * slope[1], z - _LONGEST_FALL)
    # A lookup is lifted off its surface, and filtered.
    margin = (item.radius + 4.0) * np.sqrt(view.focal**2 + 0.25 * view.width**2)
    return min(max(top[0], foot[0]), max(view.width * top[2] - top[0], view.width * foot[2] - foot[0])) > -margin


@device
def _cast(target: Target, cascade: np.record, frame: Frame, scenery: Scenery, item: np.record) -> None:
    compose(cascade.product, cascade.matrix, item.pose)
    mesh = scenery.meshes[scenery.meshes[item.mesh].shadow]
    draw_mesh(target, scenery, mesh, cascade.product, int64(-1), frame.corners, boolean(False))


@device
def _cast_scenery(target: Target, cascade: np.record, frame: Frame, scenery: Scenery, least_reach: float) -> None:
    clear(target, (int64(0), int64(0), target.width, target.height), _OPEN_SKY)
    for cluster in scenery.clusters:
        if _touches(cascade, cluster, target.width):
            for item in scenery.items[cluster.first : cluster.first + cluster.count]:
                casts = item.reach > least_reach and scenery.meshes[item.mesh].shadow >= 0
                if casts and _touches(cascade, item, target.width):
                    _cast(target, cascade, frame, scenery, item)


@inline
def _restore(shadows: Shadows, left: int, top: int, right: int, bottom: int) -> None:
    for row in range(top, bottom):
        for at in range(row * shadows.fine.stride + (left & -LANES), row * shadows.fine.stride + right, LANES):
            store(shadows.fine.nearness, at, load(shadows.still.nearness, at))


@device
def cast_shadows(shadows: Shadows, frame: Frame, scenery: Scenery, sun: np.ndarray) -> None:
    view, size, rise = frame.views[0], shadows.fine.width, max(sun[2], _LOWEST_SUN)
    slope = (sun[0] / rise, sun[1] / rise)
    fine, coarse = shadows.cascades[0], shadows.cascades[1]
    if _move(coarse, view, slope, COARSE_SPAN, size):
        _cast_scenery(shadows.coarse, coarse, frame, scenery, 1.5)
    if _move(fine, view, slope, FINE_SPAN, size):
        _cast_scenery(shadows.still, fine, frame, scenery, 0.0 if size > 600 else 0.9)
        _restore(shadows, 0, 0, size, size)
    for stain in fine.stains[: fine.stain_count]:
        _restore(shadows, stain[0], stain[1], stain[2], stain[3])
    fine.stain_count = 0
    for item in frame.movers[: view.movers]:
        mesh = scenery.meshes[item.mesh]
        casts = mesh.shadow >= 0 and fine.stain_count < len(fine.stains)
        if casts and _touches(fine, item, size) and _may_be_seen(view, item, slope):
            _cast(shadows.fine, fine, frame, scenery, item)
            caster = scenery.meshes[mesh.shadow]
            x, y, _ = box_corners(fine.product, caster.low, caster.high)
            for k, edge in enumerate((lowest(x) - 1, lowest(y) - 1, highest(x) + 2, highest(y) + 2)):
                fine.stains[fine.stain_count, k] = min(max(edge, 0), size)
            fine.stain_count += 1


@inline
def _place(size: int, x: Floats, y: Floats) -> tuple[Ints, Floats, Floats]:
    """The first of the four texels around a place in a map, and the weights of the right and the lower ones."""
    x, y = least(most(x - 0.5, 0.0), size - 1.01), least(most(y - 0.5, 0.0), size - 1.01)
    return ints(y) * size + ints(x), x - ints(x), y - ints(y)


@inline
def locate_shadow(shadows: Shadows, point: Triple) -> tuple[Ints, tuple]:
    """What `shadowed` needs for points given relative to the camera: a texel, and four numbers."""
    size, fine, coarse = shadows.fine.width, shadows.cascades[0].from_eye, shadows.cascades[1].from_eye
    x = fine[0, 0] * point[0] + (fine[0, 2] * point[2] + fine[0, 3])
    y = fine[1, 1] * point[1] + (fine[1, 2] * point[2] + fine[1, 3])
    near = most(magnitude(x - size / 2), magnitude(y - size / 2)) < size / 2 - 1
    ratio = FINE_SPAN / COARSE_SPAN
    x = select(near, x, x * ratio + (coarse[0, 3] - ratio * fine[0, 3]))
    y = select(near, y, y * ratio + (coarse[1, 3] - ratio * fine[1, 3]))
    texel, across, down = _place(size, x, y)
    fade = unit_range(8.0 - most(magnitude(x - size / 2), magnitude(y - size / 2)) * select(near, 0.0, 16.0 / size))
    return texel + select(near, 0, size * size), (across, down, point[2] + fine[2, 3], fade)


@inline
def shadowed(shadows: Shadows, texel: Ints, across: Floats, down: Floats, height: Floats, fade: Floats) -> Floats:
    """How much of the sun is kept from points."""
    upper, lower = gather_pairs(shadows.heights, texel), gather_pairs(shadows.heights, texel + shadows.fine.width)
    above = select(upper[0] > height, 1.0 - across, 0.0) + select(upper[1] > height, across, 0.0)
    below = select(lower[0] > height, 1.0 - across, 0.0) + select(lower[1] > height, across, 0.0)
    return (above + (below - above) * down) * fade


@device
def _pour(shadows: Shadows, place: tuple, axis: tuple, length: float, width: float, strength: float) -> None:
    """Add an elliptical pool of light, with half axes in metres."""
    x, y, _ = apply(shadows.cascades[2].matrix, place[0], place[1], 0.0)
    metres = POOL_SPAN / POOL_SIZE
    reach = length / metres
    for row in range(max(int(y - reach), 1), min(int(y + reach) + 1, POOL_SIZE - 1)):
        for column in range(max(int(x - reach), LANES) & -LANES, min(int(x + reach) + 1, POOL_SIZE - LANES), LANES):
            east, north = (floats(ramp() + column) + (0.5 - x)) * metres, (y - row - 0.5) * metres
            ahead, aside = (east * axis[0] + north * axis[1]) / length, (east * axis[1] - north * axis[0]) / width
            level = most(1.0 - ahead * ahead - aside * aside, 0.0)
            at = row * POOL_SIZE + column
            store(shadows.pools, at, load(shadows.pools, at) + level * level * level * strength)


@device
def pour_light(shadows: Shadows, frame: Frame, scenery: Scenery, night: float) -> None:
    """Light the ground under street lamps, and ahead of every car but the ego, whose beam is shaded exactly."""
    view = frame.views[0]
    _move(shadows.cascades[2], view, (0.0, 0.0), POOL_SPAN, int64(POOL_SIZE))
    for at in range(0, len(shadows.pools), LANES):
        store(shadows.pools, at, 0.0)
    for lamp in scenery.lamps:
        if max(abs(lamp[0] - view.eye[0]), abs(lamp[1] - view.eye[1])) < POOL_SPAN:
            _pour(shadows, (np.float64(lamp[0]), np.float64(lamp[1])), (1.0, 0.0), 18.0, 18.0, 0.45 * night)
    for item in frame.movers[1 : view.movers]:
        if item.headlamps > 0:
            forward = (np.float64(item.pose[0, 1]), np.float64(item.pose[1, 1]))
            ahead = item.radius + 9.0
            place = (item.pose[0, 3] + ahead * forward[0], item.pose[1, 3] + ahead * forward[1])
            _pour(shadows, place, forward, 12.0, 4.0, 0.7 * item.headlamps)


@inline
def lamplit(shadows: Shadows, point: Triple) -> Floats:
    """The light that lamps throw on the ground below points given relative to the camera."""
    matrix = shadows.cascades[2].from_eye
    x, y = matrix[0, 0] * point[0] + matrix[0, 3], matrix[1, 1] * point[1] + matrix[1, 3]
    texel, across, down = _place(POOL_SIZE, x, y)
    upper, lower = gather_pairs(shadows.pools, texel), gather_pairs(shadows.pools, texel + POOL_SIZE)
    above, below = upper[0] + (upper[1] - upper[0]) * across, lower[0] + (lower[1] - lower[0]) * across
    return above + (below - above) * down
