"""Scan conversion: which triangle is nearest at each pixel's centre.

A corner is a tuple (x, y, w, u, v): its place in pixels, the value that the depth test keeps the largest of, and its
texture coordinates, which only cut-outs need.
"""

import numpy as np
from numba import float32, int64
from numba.cpython.unsafe.numbers import trailing_zeros

from vpilot_sim.core.jit import device, inline
from vpilot_sim.render.frame import NEAR, Target, apply
from vpilot_sim.render.simd import (
    ALL,
    Floats,
    Ints,
    Mask,
    bits,
    floats,
    floor,
    gather_pairs,
    ints,
    lane_of,
    least,
    load,
    most,
    prefetch,
    ramp,
    select,
    store,
)
from vpilot_sim.render.texture import rip_level
from vpilot_sim.scenery.records import BLOCK, CUTOUT, LANES, TWO_SIDED, Scenery

Corner = tuple[float, float, float, float, float]
_HALF = np.float32(0.5)


@inline
def _plane(a: Corner, b: Corner, c: Corner, at_a: float, at_b: float, at_c: float, scale: float) -> tuple:
    """A value's slopes along x and y, and the value at `a`."""
    return (
        ((at_b - at_a) * (c[1] - a[1]) - (at_c - at_a) * (b[1] - a[1])) * scale,
        ((at_c - at_a) * (b[0] - a[0]) - (at_b - at_a) * (c[0] - a[0])) * scale,
        at_a,
    )


@inline
def _value(plane: tuple, dx: Floats, dy: float) -> Floats:
    return plane[0] * dx + (plane[1] * dy + plane[2])


@inline
def _first_pixel(edge: float, limit: int) -> int:
    """The first pixel whose centre lies at or past `edge`, from 0 to `limit`."""
    return int(np.ceil(min(max(edge - _HALF, float32(0)), float32(limit))))  # math.ceil is a call into C


@inline
def _first_pixels(edges: Floats, limit: int) -> Ints:
    return 0 - ints(floor(most(least(_HALF - edges, 0.0), -limit)))


@inline
def _scan(target: Target, a: Corner, b: Corner, c: Corner, number: int, holes: tuple | None) -> None:
    """Fill a triangle whose corners run from top to bottom, less the `holes` of a cut-out."""
    area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
    nearness = _plane(a, b, c, a[2], b[2], c[2], float32(1) / area)
    # A sliver's plane is ill-conditioned; its depth must still lie between its corners'.
    farthest, nearest = min(a[2], b[2], c[2]), max(a[2], b[2], c[2])
    long_slope = (c[0] - a[0]) / (c[1] - a[1])
    upper_slope, lower_slope = (b[0] - a[0]) / (b[1] - a[1]), (c[0] - b[0]) / (c[1] - b[1])
    end = _first_pixel(c[1], target.height)
    for top in range(_first_pixel(a[1], target.height), end, LANES):
        # The spans of a vector of rows come first: most rows of a small or thin triangle hold no pixel.
        y = floats(ramp() + top) + _HALF
        one = (y - a[1]) * long_slope + a[0]
        other = select(y < b[1], (y - a[1]) * upper_slope + a[0], (y - b[1]) * lower_slope + b[0])
        lefts, rights = _first_pixels(least(one, other), target.width), _first_pixels(most(one, other), target.width)
        pending = bits((lefts < rights) & (ramp() < end - top))
        while pending:
            k = trailing_zeros(pending)
            pending &= pending - 1
            left, right, dy = lane_of(lefts, k), lane_of(rights, k), float32(top + k) + _HALF - a[1]
            column = left & -LANES
            while column < right:
                at, x = (top + k) * target.stride + column, ramp() + column
                dx = floats(x) + (_HALF - a[0])
                w, old = least(most(_value(nearness, dx, dy), farthest), nearest), load(target.nearness, at)
                wins = (x >= left) & (x < right) & (w > old)
                if holes is not None:  # noqa: SIM102 - Numba prunes this branch only when it stands alone
                    if bits(wins):
                        wins &= _solid(holes, dx, dy, w)
                store(target.nearness, at, select(wins, w, old))
                if number >= 0:
                    store(target.faces, at, select(wins, number, load(target.faces, at)))
                column += LANES


@inline
def _solid(holes: tuple, dx: Floats, dy: float, w: Floats) -> Mask:
    texels, first, columns, rows, u, v, perspective = holes
    depth = 1.0 / w if perspective else floats(1.0)
    column = ints(least(most(_value(u, dx, dy) * depth, 0.0), 0.999) * columns)
    row = ints(least(most(_value(v, dx, dy) * depth, 0.0), 0.999) * rows)
    return gather_pairs(texels, first + row * (columns + 1) + column)[0] < 0  # the sign is alpha's top bit


@inline
def _top_down(a: Corner, b: Corner, c: Corner) -> tuple[Corner, Corner, Corner]:
    a, b = (b, a) if b[1] < a[1] else (a, b)
    b, c = (c, b) if c[1] < b[1] else (b, c)
    return (b, a, c) if b[1] < a[1] else (a, b, c)


@device
def _fill(target: Target, a: Corner, b: Corner, c: Corner, number: int) -> None:
    a, b, c = _top_down(a, b, c)
    _scan(target, a, b, c, number, None)


@device
def _fill_cutout(
    target: Target, a: Corner, b: Corner, c: Corner, number: int, texels: np.ndarray, texture: int, perspective: bool
) -> None:
    a, b, c = _top_down(a, b, c)
    scale = float32(1) / ((b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]))
    u, v = _plane(a, b, c, a[3], b[3], c[3], scale), _plane(a, b, c, a[4], b[4], c[4], scale)
    level = rip_level(ints(texture), floats(max(abs(u[0]), abs(u[1]))), floats(max(abs(v[0]), abs(v[1]))))
    if perspective:
        u = _plane(a, b, c, a[3] * a[2], b[3] * b[2], c[3] * c[2], scale)
        v = _plane(a, b, c, a[4] * a[2], b[4] * b[2], c[4] * c[2], scale)
    _scan(target, a, b, c, number, (texels, level[0], level[1], level[2], u, v, perspective))


@inline
def _corner(corners: np.ndarray, k: int, lane: int, face: np.record, cutout: int) -> Corner:
    at = np.uint64(3 * LANES * k + lane)
    u, v = (face.uv[k, 0], face.uv[k, 1]) if cutout else (float32(0), float32(0))
    return corners[at], corners[at + np.uint64(LANES)], corners[at + np.uint64(2 * LANES)], u, v


@inline
def _projected(p: Corner) -> Corner:
    w = float32(1) / p[2]
    return p[0] * w, p[1] * w, w, p[3], p[4]


@inline
def _at_near_plane(inside: Corner, outside: Corner) -> Corner:
    t = (inside[2] - float32(NEAR)) / (inside[2] - outside[2])
    x, y = inside[0] + t * (outside[0] - inside[0]), inside[1] + t * (outside[1] - inside[1])
    u, v = inside[3] + t * (outside[3] - inside[3]), inside[4] + t * (outside[4] - inside[4])
    return _projected((x, y, float32(NEAR), u, v))


@inline
def _triangle(
    target: Target, a: Corner, b: Corner, c: Corner, number: int, texels: np.ndarray, holes: int, deep: bool
) -> None:
    """`holes` is a cut-out's texture, and -1 for a solid triangle."""
    if holes >= 0:
        _fill_cutout(target, a, b, c, number, texels, holes, deep)
    else:
        _fill(target, a, b, c, number)


@device
def _clip(target: Target, a: Corner, b: Corner, c: Corner, number: int, texels: np.ndarray, holes: int) -> None:
    """Fill the part of an unprojected triangle that lies beyond the near plane."""
    near = float32(NEAR)
    for _ in range(2):
        if not (a[2] >= near and c[2] < near):
            a, b, c = b, c, a
    cut = _at_near_plane(a, c)
    if b[2] >= near:
        _triangle(target, _projected(a), _projected(b), cut, number, texels, holes, True)
        _triangle(target, _projected(b), _at_near_plane(b, c), cut, number, texels, holes, True)
    else:
        _triangle(target, _projected(a), _at_near_plane(a, b), cut, number, texels, holes, True)


@inline
def _transformed(matrix: np.ndarray, blocks: np.ndarray, at: int) -> tuple[Floats, Floats, Floats]:
    return apply(matrix, load(blocks, at), load(blocks, at + LANES), load(blocks, at + 2 * LANES))


@inline
def _spill(corners: np.ndarray, k: int, point: tuple) -> None:
    store(corners, LANES * 3 * k, point[0])
    store(corners, LANES * (3 * k + 1), point[1])
    store(corners, LANES * (3 * k + 2), point[2])


@inline
def _covers_a_centre(a: Floats, b: Floats, c: Floats, limit: int) -> Mask:
    return floor(most(least(least(a, b), c), 0.0) + 0.4999) < floor(least(most(most(a, b), c), limit) + 0.5001)


@inline
def _divided(point: tuple) -> tuple[Floats, Floats, Floats]:
    w = 1.0 / point[2]
    return point[0] * w, point[1] * w, w


@inline
def _volume(p: tuple, q: tuple, r: tuple) -> Floats:
    """The determinant of three unprojected corners, whose sign tells the facing even behind the camera."""
    ux, uy, uz, vx, vy, vz = q[0] - p[0], q[1] - p[1], q[2] - p[2], r[0] - p[0], r[1] - p[1], r[2] - p[2]
    return p[0] * (uy * vz - uz * vy) + p[1] * (uz * vx - ux * vz) + p[2] * (ux * vy - uy * vx)


@device
def draw_mesh(
    target: Target, scenery: Scenery, mesh: np.record, matrix: np.ndarray, draw: int, corners: np.ndarray, deep: bool
) -> None:
    """Draw a mesh in perspective if `deep`, else in parallel projection with the matrix's last row as nearness.

    A `draw` of -1 writes no face numbers, for a target that has none.
    A block's triangles are projected and culled at once, so those that face away or miss every pixel cost little.
    """
    for block in range(mesh.count):
        at = (mesh.first + block) * BLOCK
        for ahead in range(at + BLOCK, at + 2 * BLOCK, LANES):
            prefetch(scenery.blocks, ahead)
        p, q, r = (
            _transformed(matrix, scenery.blocks, at),
            _transformed(matrix, scenery.blocks, at + 3 * LANES),
            _transformed(matrix, scenery.blocks, at + 6 * LANES),
        )
        a, b, c, whole, cut = p, q, r, ALL, 0
        if deep:
            a, b, c = _divided(p), _divided(q), _divided(r)
            whole = bits(least(least(p[2], q[2]), r[2]) >= NEAR)
            cut = bits(most(most(p[2], q[2]), r[2]) >= NEAR) & ~whole
        flags = ints(load(scenery.blocks, at + 9 * LANES))
        two_sided, cutouts = (flags & TWO_SIDED) != 0, bits((flags & CUTOUT) != 0)
        area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
        seen = (area < -1e-6) | (two_sided & (area > 1e-6))
        seen &= _covers_a_centre(a[0], b[0], c[0], target.width) & _covers_a_centre(a[1], b[1], c[1], target.height)
        if cut:
            cut &= bits((_volume(p, q, r) < 0.0) | two_sided)
        pending = (bits(seen) & whole) | cut
        if not pending:
            continue
        unprojected = ((1 << ramp()) & cut) != 0
        _spill(corners, 0, _either(unprojected, p, a))
        _spill(corners, 1, _either(unprojected, q, b))
        _spill(corners, 2, _either(unprojected, r, c))
        while pending:
            lane = trailing_zeros(pending)
            pending &= pending - 1
            index, number = LANES * (mesh.first + block) + lane, draw << 16 | LANES * block + lane
            if deep:  # for shading; a record spans two cache lines
                prefetch(scenery.faces, index)
                prefetch(scenery.faces, index + 1)
            face = scenery.faces[index]
            cutout = cutouts >> lane & 1  # Only a cut-out's face is read: it is seldom in the cache.
            i, j = _corner(corners, 0, lane, face, cutout), _corner(corners, 1, lane, face, cutout)
            k, holes = _corner(corners, 2, lane, face, cutout), int64(face.texture if cutout else -1)
            if cut >> lane & 1:
                _clip(target, i, j, k, number, scenery.texels, holes)
            else:
                _triangle(target, i, j, k, number, scenery.texels, holes, deep)


@inline
def _either(mask: Mask, a: tuple, b: tuple) -> tuple[Floats, Floats, Floats]:
    return select(mask, a[0], b[0]), select(mask, a[1], b[1]), select(mask, a[2], b[2])


@device
def clear(target: Target, box: tuple[int, int, int, int], nearness: float) -> None:
    """Empty at least the pixels of (left, top, right, bottom)."""
    for row in range(box[1], box[3]):
        for column in range(box[0] & -LANES, box[2], LANES):
            store(target.nearness, row * target.stride + column, nearness)
            if len(target.faces):
                store(target.faces, row * target.stride + column, -1)
