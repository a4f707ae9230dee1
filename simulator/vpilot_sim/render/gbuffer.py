"""The shading pass, first step: the G-buffer of one row.

A triangle's attribute planes are set up when one of its pixels is first met, so hidden triangles never pay for them.
Each span of pixels on one triangle then evaluates those planes, a vector at a time.
"""

import numpy as np
from numba import float32

from vpilot_sim.core.jit import inline
from vpilot_sim.render.frame import Frame, aligned, transform
from vpilot_sim.render.raster import triangles_of
from vpilot_sim.render.simd import Floats, fabs, floats, iota, load, maximum, movemask, store, trailing_zeros
from vpilot_sim.render.vec3 import Vec3, madd, scaled, vec3
from vpilot_sim.render.visibility import item_at
from vpilot_sim.scenery.records import BLOCK, LANES, Scenery

# The channels: floats (`fbuf`), then ints (`ibuf`). The later steps fill in the last few of each.
DEPTH, U, V, DU, DV, NX, NY, NZ, AMBIENT, SUN, DETAIL, LENGTH, RED, GREEN, BLUE, REFLECTION = range(16)
SHADOW = 16  # the four numbers of `locate_shadow`
TEXTURE, TINT, MATERIAL, UPPER, LOWER, WEIGHT_U, WEIGHT_V, SHADOW_TEXEL, RED_BLUE, GREEN_ALPHA = range(10)
_SLOTS = 512

# `planes` hold attribute / depth as a x + b y + c: u, v, the normal's three, and the constant 1.
SETUP = np.dtype([("planes", "f4", (6, 3)), ("texture", "i4"), ("tint", "i4"), ("material", "i4")])


def new_gbuffer(stride: int) -> tuple[np.ndarray, ...]:
    """A row's float channels, its int channels, a cache of triangle setups, and the face id of each."""
    length = stride + LANES
    return (
        aligned((SHADOW + 4) * length, np.float32).reshape(-1, length),
        aligned((GREEN_ALPHA + 1) * length, np.int32).reshape(-1, length),
        np.zeros(_SLOTS, SETUP),
        np.zeros(_SLOTS, np.int32),
    )


@inline
def read(fields: np.ndarray, face_id: int, column: int) -> Floats:
    return load(fields, face_id * fields.shape[1] + column)


@inline
def write(fields: np.ndarray, face_id: int, column: int, value: Floats) -> None:
    store(fields, face_id * fields.shape[1] + column, value)


@inline
def read3(fields: np.ndarray, first: int, column: int) -> Vec3:
    return read(fields, first, column), read(fields, first + 1, column), read(fields, first + 2, column)


@inline
def write3(fields: np.ndarray, first: int, column: int, values: Vec3) -> None:
    for k in range(3):
        write(fields, first + k, column, values[k])


@inline
def ray(view: np.record, row: int, column: int) -> Vec3:
    leftmost = madd(vec3(view.rays[:, 2]), vec3(view.rays[:, 1]), row + 0.5)
    return madd(leftmost, vec3(view.rays[:, 0]), floats(iota() + column) + 0.5)


@inline
def _vertex(matrix: np.ndarray, blocks: np.ndarray, at: int) -> tuple[float, float, float]:
    return transform(matrix, np.float64(blocks[at]), np.float64(blocks[at + LANES]), np.float64(blocks[at + 2 * LANES]))


@inline
def _cross(a: tuple, b: tuple) -> tuple[float, float, float]:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def face_of(scenery: Scenery, mesh: int, face_id: int) -> np.record:
    return triangles_of(scenery, scenery.meshes[mesh])[1][LANES * scenery.meshes[mesh].first + (face_id & 0xFFFF)]


@inline
def triangle_corners(matrix: np.ndarray, scenery: Scenery, mesh: int, face_id: int) -> tuple:
    at = (scenery.meshes[mesh].first + (face_id & 0xFFFF) // LANES) * BLOCK + face_id % LANES
    blocks = triangles_of(scenery, scenery.meshes[mesh])[0]
    return _vertex(matrix, blocks, at), _vertex(matrix, blocks, at + 3 * LANES), _vertex(matrix, blocks, at + 6 * LANES)


@inline
def corner_weights(corners: tuple) -> tuple:
    """For each corner in the view: its barycentric weight over the depth, as a plane in (column, row, 1)."""
    p, q, r = corners
    opposite = _cross(q, r)
    scale = 1.0 / (p[0] * opposite[0] + p[1] * opposite[1] + p[2] * opposite[2])
    return scaled(opposite, scale), scaled(_cross(r, p), scale), scaled(_cross(p, q), scale)


@inline
def fit_plane(plane: np.ndarray, weights: tuple, a: float, b: float, c: float) -> None:
    for k in range(3):
        plane[k] = a * weights[0][k] + b * weights[1][k] + c * weights[2][k]


@inline
def _rotated(pose: np.ndarray, normals: np.ndarray, corner: int, axis: int) -> float:
    return pose[axis, 0] * normals[corner, 0] + pose[axis, 1] * normals[corner, 1] + pose[axis, 2] * normals[corner, 2]


@inline
def _setup_triangle(setup: np.record, face_id: int, frame: Frame, scenery: Scenery, night: float) -> None:
    draw = frame.draws[face_id >> 16]
    item = item_at(frame, scenery, draw.item)
    face = face_of(scenery, draw.mesh, face_id)
    weights = corner_weights(triangle_corners(draw.matrix, scenery, draw.mesh, face_id))
    for k in range(2):
        fit_plane(setup.planes[k], weights, face.uv[0, k], face.uv[1, k], face.uv[2, k])
    pose, normal = item.pose, face.normal
    shrink = 1.0 / np.sqrt(pose[0, 0] ** 2 + pose[1, 0] ** 2 + pose[2, 0] ** 2)
    for k in range(3):
        a, b, c = _rotated(pose, normal, 0, k), _rotated(pose, normal, 1, k), _rotated(pose, normal, 2, k)
        fit_plane(setup.planes[2 + k], weights, a * shrink, b * shrink, c * shrink)
    fit_plane(setup.planes[5], weights, 1.0, 1.0, 1.0)
    intensity = (float32(1), float32(night), item.headlamps, item.tail_lamps)[face.trigger]
    setup.texture = face.texture
    setup.tint = item.palette[face.slot] if face.slot >= 0 else face.colour
    setup.material = face.material & ~0xFF0000 | int((face.material >> 16 & 255) * intensity) << 16


@inline
def clear_setup_cache(gbuffer: tuple) -> None:
    for slot in range(0, _SLOTS, LANES):
        store(gbuffer[3], slot, -1)


@inline
def fill_gbuffer(gbuffer: tuple, frame: Frame, scenery: Scenery, row: int, night: float) -> None:
    """Fill the row's channels. Under the sky they keep stale values, which are harmless to shade."""
    fbuf, ibuf, setups, cached_ids = gbuffer
    target, length = frame.target, fbuf.shape[1]
    start, y = row * target.stride, float32(row + 0.5)
    column = 0
    while column < target.width:
        face_id = target.faces[np.uint64(start + column)]
        slot = np.uint64(((face_id >> 16) * 397 + face_id) & (_SLOTS - 1))
        setup = setups[slot]
        if face_id >= 0 and cached_ids[slot] != face_id:
            cached_ids[slot] = face_id
            _setup_triangle(setup, face_id, frame, scenery, night)
        planes, others = setup.planes, 0
        while not others and column < target.width:
            if face_id >= 0:
                # Stores run past the triangle's last pixel; the next run writes over them.
                x, depth = floats(iota() + column) + 0.5, 1.0 / maximum(load(target.inv_depth, start + column), 1e-5)
                store(fbuf, DEPTH * length + column, depth)
                for k in range(5):
                    value = (planes[k, 0] * x + (planes[k, 1] * y + planes[k, 2])) * depth
                    store(fbuf, (U, V, NX, NY, NZ)[k] * length + column, value)
                    if k < 2:
                        across = fabs(planes[k, 0] - value * planes[5, 0])
                        down = fabs(planes[k, 1] - value * planes[5, 1])
                        store(fbuf, (DU + k) * length + column, maximum(across, down) * depth)
                store(ibuf, TEXTURE * length + column, setup.texture)
                store(ibuf, TINT * length + column, setup.tint)
                store(ibuf, MATERIAL * length + column, setup.material)
            others = movemask(load(target.faces, start + column) != face_id)
            column += trailing_zeros(others | 1 << LANES)
