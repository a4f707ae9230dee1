"""The second pass, first step: the surface under each pixel of one row.

A triangle's attributes become planes over the screen the first time that one of its pixels is met, so hidden triangles
never pay for them. Each run of pixels on one triangle then evaluates those planes, a vector at a time.
"""

import numpy as np
from numba import float32
from numba.cpython.unsafe.numbers import trailing_zeros

from vpilot_sim.core.jit import inline
from vpilot_sim.render.colour import Triple, plus, scaled, triple
from vpilot_sim.render.frame import Frame, aligned, apply
from vpilot_sim.render.simd import Floats, bits, floats, load, magnitude, most, ramp, store
from vpilot_sim.render.visibility import item_at
from vpilot_sim.scenery.records import BLOCK, LANES, Scenery

# A row of surfaces has these fields: floats, then ints. The later steps fill in the last few of each.
DEPTH, U, V, DU, DV, NX, NY, NZ, OPENNESS, SUN, GRAIN, LENGTH, RED, GREEN, BLUE, MIRRORING = range(16)
SHADOW = 16  # the four numbers of `locate_shadow`
TEXTURE, TINT, FINISH, UPPER, LOWER, ACROSS, DOWN, SHADOW_TEXEL, RED_BLUE, GREEN_ALPHA = range(10)
_SLOTS = 512

# `planes` hold attribute / depth as a x + b y + c: u, v, the normal's three, and the constant 1.
SETUP = np.dtype([("planes", "f4", (6, 3)), ("texture", "i4"), ("tint", "i4"), ("finish", "i4")])


def new_surfaces(stride: int) -> tuple[np.ndarray, ...]:
    """A row's float fields, its int fields, a cache of triangles that are set up, and the face number of each."""
    length = stride + LANES
    return (
        aligned((SHADOW + 4) * length, np.float32).reshape(-1, length),
        aligned((GREEN_ALPHA + 1) * length, np.int32).reshape(-1, length),
        np.zeros(_SLOTS, SETUP),
        np.zeros(_SLOTS, np.int32),
    )


@inline
def field(fields: np.ndarray, number: int, column: int) -> Floats:
    return load(fields, number * fields.shape[1] + column)


@inline
def put(fields: np.ndarray, number: int, column: int, value: Floats) -> None:
    store(fields, number * fields.shape[1] + column, value)


@inline
def triple_at(fields: np.ndarray, first: int, column: int) -> Triple:
    return field(fields, first, column), field(fields, first + 1, column), field(fields, first + 2, column)


@inline
def put_triple(fields: np.ndarray, first: int, column: int, values: Triple) -> None:
    for k in range(3):
        put(fields, first + k, column, values[k])


@inline
def ray(view: np.record, row: int, column: int) -> Triple:
    leftmost = plus(triple(view.rays[:, 2]), triple(view.rays[:, 1]), row + 0.5)
    return plus(leftmost, triple(view.rays[:, 0]), floats(ramp() + column) + 0.5)


@inline
def _corner(matrix: np.ndarray, blocks: np.ndarray, at: int) -> tuple[float, float, float]:
    return apply(matrix, np.float64(blocks[at]), np.float64(blocks[at + LANES]), np.float64(blocks[at + 2 * LANES]))


@inline
def _cross(a: tuple, b: tuple) -> tuple[float, float, float]:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def _fit(plane: np.ndarray, weights: tuple, a: float, b: float, c: float) -> None:
    for k in range(3):
        plane[k] = a * weights[0][k] + b * weights[1][k] + c * weights[2][k]


@inline
def _turned(pose: np.ndarray, normals: np.ndarray, corner: int, axis: int) -> float:
    return pose[axis, 0] * normals[corner, 0] + pose[axis, 1] * normals[corner, 1] + pose[axis, 2] * normals[corner, 2]


@inline
def _set_up(setup: np.record, number: int, frame: Frame, scenery: Scenery, night: float) -> None:
    draw = frame.draws[number >> 16]
    item = item_at(frame, scenery, draw.item)
    index = LANES * scenery.meshes[draw.mesh].first + (number & 0xFFFF)
    face, at = scenery.faces[index], index // LANES * BLOCK + index % LANES
    p = _corner(draw.matrix, scenery.blocks, at)
    q = _corner(draw.matrix, scenery.blocks, at + 3 * LANES)
    r = _corner(draw.matrix, scenery.blocks, at + 6 * LANES)
    opposite = _cross(q, r)
    scale = 1.0 / (p[0] * opposite[0] + p[1] * opposite[1] + p[2] * opposite[2])
    weights = scaled(opposite, scale), scaled(_cross(r, p), scale), scaled(_cross(p, q), scale)
    for k in range(2):
        _fit(setup.planes[k], weights, face.uv[0, k], face.uv[1, k], face.uv[2, k])
    pose, normal = item.pose, face.normal
    shrink = 1.0 / np.sqrt(pose[0, 0] ** 2 + pose[1, 0] ** 2 + pose[2, 0] ** 2)
    for k in range(3):
        a, b, c = _turned(pose, normal, 0, k), _turned(pose, normal, 1, k), _turned(pose, normal, 2, k)
        _fit(setup.planes[2 + k], weights, a * shrink, b * shrink, c * shrink)
    _fit(setup.planes[5], weights, 1.0, 1.0, 1.0)
    switch = (float32(1), float32(night), item.headlamps, item.tail_lamps)[face.glow]
    setup.texture = face.texture
    setup.tint = item.palette[face.slot] if face.slot >= 0 else face.colour
    setup.finish = face.finish & ~0xFF0000 | int((face.finish >> 16 & 255) * switch) << 16


@inline
def forget_setups(surfaces: tuple) -> None:
    for slot in range(0, _SLOTS, LANES):
        store(surfaces[3], slot, -1)


@inline
def find_surfaces(surfaces: tuple, frame: Frame, scenery: Scenery, row: int, night: float) -> None:
    """Fill the row's fields. Under the sky they keep stale values, which are harmless to shade."""
    real, whole, setups, held = surfaces
    target, length = frame.target, real.shape[1]
    start, y = row * target.stride, float32(row + 0.5)
    column = 0
    while column < target.width:
        number = target.faces[np.uint64(start + column)]
        slot = np.uint64(((number >> 16) * 397 + number) & (_SLOTS - 1))
        setup = setups[slot]
        if number >= 0 and held[slot] != number:
            held[slot] = number
            _set_up(setup, number, frame, scenery, night)
        planes, others = setup.planes, 0
        while not others and column < target.width:
            if number >= 0:
                # Stores run past the triangle's last pixel; the next run writes over them.
                x, depth = floats(ramp() + column) + 0.5, 1.0 / most(load(target.nearness, start + column), 1e-5)
                store(real, DEPTH * length + column, depth)
                for k in range(5):
                    value = (planes[k, 0] * x + (planes[k, 1] * y + planes[k, 2])) * depth
                    store(real, (U, V, NX, NY, NZ)[k] * length + column, value)
                    if k < 2:
                        across = magnitude(planes[k, 0] - value * planes[5, 0])
                        down = magnitude(planes[k, 1] - value * planes[5, 1])
                        store(real, (DU + k) * length + column, most(across, down) * depth)
                store(whole, TEXTURE * length + column, setup.texture)
                store(whole, TINT * length + column, setup.tint)
                store(whole, FINISH * length + column, setup.finish)
            others = bits(load(target.faces, start + column) != number)
            column += trailing_zeros(others | 1 << LANES)
