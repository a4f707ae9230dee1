"""Scan conversion: which triangle is nearest at each pixel's centre.

A vertex is a tuple (x, y, w, u, v): its position in pixels, the value that the depth test keeps the largest of, and its
texture coordinates, which only alpha-tested triangles (cut-outs) need.

Most triangles cover a few pixels, so mispredicted branches cost more than arithmetic. A block's triangles are set up
together, and each is filled in tiles of LANES by LANES pixels, which are seldom more than one.
"""

import numpy as np
from numba import float32, int64

from vpilot_sim.core.jit import device, inline
from vpilot_sim.render import simd
from vpilot_sim.render.frame import NEAR, RenderTarget, transform
from vpilot_sim.render.simd import (
    Floats,
    Mask,
    floats,
    fma,
    ints,
    load,
    maximum,
    minimum,
    select,
    store,
    trailing_zeros,
)
from vpilot_sim.render.texture import rip_level
from vpilot_sim.scenery.records import BLOCK, CUTOUT, LANES, TWO_SIDED, Scenery

Vertex = tuple[float, float, float, float, float]
_HALF = np.float32(0.5)
_ALIGNMENT = 8  # pixels, of a tile's left edge: one AVX2 register


@inline
def _plane(a: Vertex, b: Vertex, c: Vertex, at_a: float, at_b: float, at_c: float, scale: float) -> tuple:
    """A value's slopes along x and y, and the value at `a`."""
    return (
        ((at_b - at_a) * (c[1] - a[1]) - (at_c - at_a) * (b[1] - a[1])) * scale,
        ((at_c - at_a) * (b[0] - a[0]) - (at_b - at_a) * (c[0] - a[0])) * scale,
        at_a,
    )


@inline
def _evaluate(plane: tuple, dx: Floats, dy: float) -> Floats:
    return fma(plane[0], dx, plane[1] * dy + plane[2])


@inline
def _first_pixel(edges: Floats, limit: int) -> Floats:
    """The first pixel whose centre lies at or past each edge, from 0 to `limit`."""
    return simd.ceil(minimum(maximum(edges - _HALF, 0.0), limit))


@inline
def _select3(mask: Mask, a: tuple, b: tuple) -> tuple[Floats, Floats, Floats]:
    return select(mask, a[0], b[0]), select(mask, a[1], b[1]), select(mask, a[2], b[2])


@inline
def _upper_first(a: tuple, b: tuple) -> tuple[tuple, tuple]:
    swap = b[1] < a[1]
    return _select3(swap, b, a), _select3(swap, a, b)


@inline
def _corners(setup: np.record, k: int) -> tuple[Floats, Floats, Floats]:
    return load(setup.corners[k, 0], 0), load(setup.corners[k, 1], 0), load(setup.corners[k, 2], 0)


@device
def _set_up(setup: np.record, width: int, height: int) -> None:
    """Fill in the rest of a TRIANGLE_SETUP from its corners."""
    a, b = _upper_first(_corners(setup, 0), _corners(setup, 1))
    b, c = _upper_first(b, _corners(setup, 2))
    a, b = _upper_first(a, b)
    bx, by, bw, cx, cy, cw = b[0] - a[0], b[1] - a[1], b[2] - a[2], c[0] - a[0], c[1] - a[1], c[2] - a[2]
    scale = 1.0 / fma(bx, cy, 0.0 - cx * by)
    store(setup.w_across, 0, fma(bw, cy, 0.0 - cw * by) * scale)
    store(setup.w_down, 0, fma(cw, bx, 0.0 - bw * cx) * scale)
    store(setup.farthest, 0, minimum(minimum(a[2], b[2]), c[2]))
    store(setup.nearest, 0, maximum(maximum(a[2], b[2]), c[2]))
    store(setup.top_x, 0, a[0])
    store(setup.top_y, 0, a[1])
    store(setup.top_w, 0, a[2])
    store(setup.middle_x, 0, b[0])
    store(setup.middle_y, 0, b[1])
    store(setup.long_slope, 0, cx / cy)
    store(setup.upper_slope, 0, bx / by)
    store(setup.lower_slope, 0, (c[0] - b[0]) / (c[1] - b[1]))
    store(setup.top, 0, ints(_first_pixel(a[1], height)))
    store(setup.bottom, 0, ints(_first_pixel(c[1], height)))
    # Half a pixel wider than the corners, as rounding may move an edge past them.
    store(setup.left, 0, ints(_first_pixel(minimum(minimum(a[0], b[0]), c[0]) - _HALF, width)) & -_ALIGNMENT)
    store(setup.right, 0, ints(_first_pixel(maximum(maximum(a[0], b[0]), c[0]) + _HALF, width)))


@inline
def _scan(target: RenderTarget, setup: np.record, lane: int, face_id: int, alpha_mask: tuple | None) -> None:
    """Fill one triangle of a setup. A cut-out has an `alpha_mask`."""
    top_x, top_y, middle_y, across = setup.top_x[lane], setup.top_y[lane], setup.middle_y[lane], setup.w_across[lane]
    # A sliver's plane is ill-conditioned; its depth must still lie between its vertices'.
    farthest, nearest = floats(setup.farthest[lane]), floats(setup.nearest[lane])
    left, top, right, bottom = int64(setup.left[lane]), int64(setup.top[lane]), setup.right[lane], setup.bottom[lane]
    while top < bottom:
        row = floats(simd.iota()) + float32(top)
        y = row + _HALF
        dy = y - top_y
        one = dy * setup.long_slope[lane] + top_x
        lower = (y - middle_y) * setup.lower_slope[lane] + setup.middle_x[lane]
        other = select(y < middle_y, dy * setup.upper_slope[lane] + top_x, lower)
        lefts = simd.ceil(minimum(one, other) - _HALF)
        rights = minimum(maximum(one, other) - _HALF, target.width)
        store(setup.row_left, 0, lefts)
        store(setup.row_right, 0, rights)
        store(setup.row_w, 0, fma(row + (_HALF - top_y), setup.w_down[lane], setup.top_w[lane]))
        column, rows = left, (1 << min(bottom - top, LANES)) - 1
        while column < right:
            pending = rows
            if right - left > LANES:  # In a narrow triangle, waiting for this costs more than the empty rows do.
                pending &= simd.movemask(maximum(lefts, float32(column)) < minimum(rights, float32(column + LANES)))
            x = floats(simd.iota()) + float32(column)
            dx, corner = x + (_HALF - top_x), top * target.stride + column
            while pending:
                k = np.uint64(trailing_zeros(pending))
                pending &= pending - 1
                at = corner + int64(k) * target.stride
                w = minimum(maximum(fma(dx, across, setup.row_w[k]), farthest), nearest)
                old = load(target.inv_depth, at)
                passed = (x >= setup.row_left[k]) & (x < setup.row_right[k]) & (w > old)
                if alpha_mask is not None:  # noqa: SIM102 - Numba prunes this branch only when it stands alone
                    if simd.movemask(passed):
                        passed &= _alpha_test(alpha_mask, dx, float32(top + int64(k)) + (_HALF - top_y), w)
                store(target.inv_depth, at, select(passed, w, old))
                if face_id >= 0:
                    store(target.faces, at, select(passed, face_id, load(target.faces, at)))
            column += LANES
        top += LANES


@inline
def _alpha_test(alpha_mask: tuple, dx: Floats, dy: float, w: Floats) -> Mask:
    texels, first, columns, rows, u, v, perspective = alpha_mask
    depth = 1.0 / w if perspective else floats(1.0)
    column = ints(minimum(maximum(_evaluate(u, dx, dy) * depth, 0.0), 0.999) * columns)
    row = ints(minimum(maximum(_evaluate(v, dx, dy) * depth, 0.0), 0.999) * rows)
    return simd.gather_pairs(texels, first + row * (columns + 1) + column)[0] < 0  # the sign is alpha's top bit


@inline
def _sort_by_y(a: Vertex, b: Vertex, c: Vertex) -> tuple[Vertex, Vertex, Vertex]:
    a, b = (b, a) if b[1] < a[1] else (a, b)
    b, c = (c, b) if c[1] < b[1] else (b, c)
    return (b, a, c) if b[1] < a[1] else (a, b, c)


@inline
def _vertex(setup: np.record, k: int, lane: int) -> Vertex:
    corner = setup.corners[k]
    return corner[0, lane], corner[1, lane], corner[2, lane], corner[3, lane], corner[4, lane]


@inline
def _alpha_mask(setup: np.record, lane: int, texels: np.ndarray, texture: int, perspective: bool) -> tuple:
    a, b, c = _sort_by_y(_vertex(setup, 0, lane), _vertex(setup, 1, lane), _vertex(setup, 2, lane))
    scale = float32(1) / ((b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]))
    u, v = _plane(a, b, c, a[3], b[3], c[3], scale), _plane(a, b, c, a[4], b[4], c[4], scale)
    level = rip_level(ints(texture), floats(max(abs(u[0]), abs(u[1]))), floats(max(abs(v[0]), abs(v[1]))))
    if perspective:
        u = _plane(a, b, c, a[3] * a[2], b[3] * b[2], c[3] * c[2], scale)
        v = _plane(a, b, c, a[4] * a[2], b[4] * b[2], c[4] * c[2], scale)
    return texels, level[0], level[1], level[2], u, v, perspective


@inline
def _projected(p: Vertex) -> Vertex:
    w = float32(1) / p[2]
    return p[0] * w, p[1] * w, w, p[3], p[4]


@inline
def _at_near_plane(inside: Vertex, outside: Vertex) -> Vertex:
    t = (inside[2] - float32(NEAR)) / (inside[2] - outside[2])
    x, y = inside[0] + t * (outside[0] - inside[0]), inside[1] + t * (outside[1] - inside[1])
    u, v = inside[3] + t * (outside[3] - inside[3]), inside[4] + t * (outside[4] - inside[4])
    return _projected((x, y, float32(NEAR), u, v))


@inline
def _put_triangle(setup: np.record, lane: int, a: Vertex, b: Vertex, c: Vertex) -> None:
    for k in range(5):
        setup.corners[0, k, lane], setup.corners[1, k, lane], setup.corners[2, k, lane] = a[k], b[k], c[k]


@device
def _clip(pieces: np.record, setup: np.record, lane: int) -> int:
    """Cut an unprojected triangle at the near plane, put what lies beyond into `pieces`, and count them."""
    near, a, b, c = float32(NEAR), _vertex(setup, 0, lane), _vertex(setup, 1, lane), _vertex(setup, 2, lane)
    for _ in range(2):
        if not (a[2] >= near and c[2] < near):
            a, b, c = b, c, a
    clipped = _at_near_plane(a, c)
    if b[2] >= near:
        _put_triangle(pieces, 0, _projected(a), _projected(b), clipped)
        _put_triangle(pieces, 1, _projected(b), _at_near_plane(b, c), clipped)
        return 2
    _put_triangle(pieces, 0, _projected(a), _at_near_plane(a, b), clipped)
    return 1


@inline
def _transformed(matrix: np.ndarray, blocks: np.ndarray, at: int) -> tuple[Floats, Floats, Floats]:
    return transform(matrix, load(blocks, at), load(blocks, at + LANES), load(blocks, at + 2 * LANES))


@inline
def _store_corners(setup: np.record, k: int, point: tuple) -> None:
    for axis in range(3):
        store(setup.corners[k, axis], 0, point[axis])


@inline
def _covers_a_centre(a: Floats, b: Floats, c: Floats, limit: int) -> Mask:
    return simd.floor(maximum(minimum(minimum(a, b), c), 0.0) + 0.4999) < simd.floor(
        minimum(maximum(maximum(a, b), c), limit) + 0.5001
    )


@inline
def _divided(point: tuple) -> tuple[Floats, Floats, Floats]:
    w = 1.0 / point[2]
    return point[0] * w, point[1] * w, w


@inline
def _determinant(p: tuple, q: tuple, r: tuple) -> Floats:
    """The determinant of three unprojected vertices, whose sign tells the facing even behind the camera."""
    ux, uy, uz, vx, vy, vz = q[0] - p[0], q[1] - p[1], q[2] - p[2], r[0] - p[0], r[1] - p[1], r[2] - p[2]
    return p[0] * (uy * vz - uz * vy) + p[1] * (uz * vx - ux * vz) + p[2] * (ux * vy - uy * vx)


@inline
def _reaches_frame(p: tuple, q: tuple, r: tuple, axis: int, limit: int) -> Mask:
    """Whether three unprojected vertices are not all beyond the same edge of the frame."""
    before_end = maximum(maximum(p[2] * limit - p[axis], q[2] * limit - q[axis]), r[2] * limit - r[axis])
    return minimum(maximum(maximum(p[axis], q[axis]), r[axis]), before_end) > 0.0


@inline
def triangles_of(scenery: Scenery, mesh: np.record) -> tuple[np.ndarray, np.ndarray]:
    """The blocks and the faces that hold a mesh."""
    return (scenery.blocks, scenery.faces) if mesh.shared else (scenery.own_blocks, scenery.own_faces)


@device
def draw_mesh(
    target: RenderTarget,
    scenery: Scenery,
    mesh: np.record,
    matrix: np.ndarray,
    draw: int,
    setups: np.ndarray,
    perspective: bool,
) -> None:
    """Draw a mesh in perspective, or else in parallel projection with the matrix's last row as the depth test's value.

    A `draw` of -1 writes no face ids, for a target that has none. A block's triangles are projected and culled at once,
    so back faces and those that miss every pixel cost little.
    """
    blocks, faces = triangles_of(scenery, mesh)
    for block in range(mesh.count):
        at = (mesh.first + block) * BLOCK
        for ahead in range(at + BLOCK, at + 2 * BLOCK, LANES):
            simd.prefetch(blocks, ahead)
        p, q = _transformed(matrix, blocks, at), _transformed(matrix, blocks, at + 3 * LANES)
        r = _transformed(matrix, blocks, at + 6 * LANES)
        a, b, c, unclipped, clipped = p, q, r, simd.ALL, 0
        if perspective:
            a, b, c = _divided(p), _divided(q), _divided(r)
            unclipped = simd.movemask(minimum(minimum(p[2], q[2]), r[2]) >= NEAR)
            clipped = simd.movemask(maximum(maximum(p[2], q[2]), r[2]) >= NEAR) & ~unclipped
        flags = ints(load(blocks, at + 9 * LANES))
        two_sided, cutouts = (flags & TWO_SIDED) != 0, simd.movemask((flags & CUTOUT) != 0)
        area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
        visible = (area < -1e-6) | (two_sided & (area > 1e-6))
        visible &= _covers_a_centre(a[0], b[0], c[0], target.width) & _covers_a_centre(a[1], b[1], c[1], target.height)
        if clipped:
            in_frame = _reaches_frame(p, q, r, 0, target.width) & _reaches_frame(p, q, r, 1, target.height)
            clipped &= simd.movemask(((_determinant(p, q, r) < 0.0) | two_sided) & in_frame)
        pending = (simd.movemask(visible) & unclipped) | clipped
        if not pending:
            continue
        unprojected = ((1 << simd.iota()) & clipped) != 0
        _store_corners(setups[0], 0, _select3(unprojected, p, a))
        _store_corners(setups[0], 1, _select3(unprojected, q, b))
        _store_corners(setups[0], 2, _select3(unprojected, r, c))
        _set_up(setups[0], target.width, target.height)
        while pending:
            lane = trailing_zeros(pending)
            pending &= pending - 1
            index, face_id = LANES * (mesh.first + block) + lane, draw << 16 | LANES * block + lane
            if perspective:  # for shading; a record spans two cache lines
                simd.prefetch(faces, index)
                simd.prefetch(faces, index + 1)
            setup, first, count = setups[0], np.uint64(lane), 1
            cutout = cutouts >> lane & 1  # Only a cut-out's face is read: it is seldom in the cache.
            if cutout:
                uv = faces[index].uv
                for k in range(3):
                    setup.corners[k, 3, first], setup.corners[k, 4, first] = uv[k, 0], uv[k, 1]
            if clipped >> lane & 1:
                setup, first, count = setups[1], np.uint64(0), _clip(setups[1], setup, lane)
                _set_up(setup, target.width, target.height)
            for piece in range(first, first + np.uint64(count)):
                if cutout:
                    mask = _alpha_mask(setup, piece, scenery.texels, int64(faces[index].texture), perspective)
                    _scan(target, setup, piece, face_id, mask)
                else:
                    _scan(target, setup, piece, face_id, None)


@device
def clear(target: RenderTarget, box: tuple[int, int, int, int], inv_depth: float) -> None:
    """Empty at least the pixels of (left, top, right, bottom)."""
    for row in range(box[1], box[3]):
        for column in range(box[0] & -LANES, box[2], LANES):
            store(target.inv_depth, row * target.stride + column, inv_depth)
            if len(target.faces):
                store(target.faces, row * target.stride + column, -1)
