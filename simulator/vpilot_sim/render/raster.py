"""Scan conversion: which triangle is nearest at each pixel's centre.

A vertex is a tuple (x, y, w, u, v): its position in pixels, the value that the depth test keeps the largest of, and its
texture coordinates, which only alpha-tested triangles (cut-outs) need.
"""

import numpy as np
from numba import float32, int64
from numba.cpython.unsafe.numbers import trailing_zeros

from vpilot_sim.core.jit import device, inline
from vpilot_sim.render import simd
from vpilot_sim.render.frame import NEAR, RenderTarget, transform
from vpilot_sim.render.simd import Floats, Ints, Mask, floats, ints, load, maximum, minimum, select, store
from vpilot_sim.render.texture import rip_level
from vpilot_sim.scenery.records import BLOCK, CUTOUT, LANES, TWO_SIDED, Scenery

Vertex = tuple[float, float, float, float, float]
_HALF = np.float32(0.5)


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
    return plane[0] * dx + (plane[1] * dy + plane[2])


@inline
def _first_pixel(edge: float, limit: int) -> int:
    """The first pixel whose centre lies at or past `edge`, from 0 to `limit`."""
    return int(np.ceil(min(max(edge - _HALF, float32(0)), float32(limit))))  # math.ceil is a call into C


@inline
def _first_pixels(edges: Floats, limit: int) -> Ints:
    return 0 - ints(simd.floor(maximum(minimum(_HALF - edges, 0.0), -limit)))


@inline
def _scan(target: RenderTarget, a: Vertex, b: Vertex, c: Vertex, face_id: int, alpha_mask: tuple | None) -> None:
    """Fill a triangle whose vertices run from top to bottom. A cut-out has an `alpha_mask`."""
    area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
    inv_depth = _plane(a, b, c, a[2], b[2], c[2], float32(1) / area)
    # A sliver's plane is ill-conditioned; its depth must still lie between its vertices'.
    farthest, nearest = min(a[2], b[2], c[2]), max(a[2], b[2], c[2])
    long_slope = (c[0] - a[0]) / (c[1] - a[1])
    upper_slope, lower_slope = (b[0] - a[0]) / (b[1] - a[1]), (c[0] - b[0]) / (c[1] - b[1])
    end = _first_pixel(c[1], target.height)
    for top in range(_first_pixel(a[1], target.height), end, LANES):
        # The spans of a vector of rows come first: most rows of a small or thin triangle hold no pixel.
        y = floats(simd.iota() + top) + _HALF
        one = (y - a[1]) * long_slope + a[0]
        other = select(y < b[1], (y - a[1]) * upper_slope + a[0], (y - b[1]) * lower_slope + b[0])
        lefts = _first_pixels(minimum(one, other), target.width)
        rights = _first_pixels(maximum(one, other), target.width)
        pending = simd.movemask((lefts < rights) & (simd.iota() < end - top))
        while pending:
            k = trailing_zeros(pending)
            pending &= pending - 1
            left, right, dy = simd.extract(lefts, k), simd.extract(rights, k), float32(top + k) + _HALF - a[1]
            column = left & -LANES
            while column < right:
                at, x = (top + k) * target.stride + column, simd.iota() + column
                dx = floats(x) + (_HALF - a[0])
                w, old = minimum(maximum(_evaluate(inv_depth, dx, dy), farthest), nearest), load(target.inv_depth, at)
                passed = (x >= left) & (x < right) & (w > old)
                if alpha_mask is not None:  # noqa: SIM102 - Numba prunes this branch only when it stands alone
                    if simd.movemask(passed):
                        passed &= _alpha_test(alpha_mask, dx, dy, w)
                store(target.inv_depth, at, select(passed, w, old))
                if face_id >= 0:
                    store(target.faces, at, select(passed, face_id, load(target.faces, at)))
                column += LANES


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


@device
def _fill(target: RenderTarget, a: Vertex, b: Vertex, c: Vertex, face_id: int) -> None:
    a, b, c = _sort_by_y(a, b, c)
    _scan(target, a, b, c, face_id, None)


@device
def _fill_cutout(
    target: RenderTarget,
    a: Vertex,
    b: Vertex,
    c: Vertex,
    face_id: int,
    texels: np.ndarray,
    texture: int,
    perspective: bool,
) -> None:
    a, b, c = _sort_by_y(a, b, c)
    scale = float32(1) / ((b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]))
    u, v = _plane(a, b, c, a[3], b[3], c[3], scale), _plane(a, b, c, a[4], b[4], c[4], scale)
    level = rip_level(ints(texture), floats(max(abs(u[0]), abs(u[1]))), floats(max(abs(v[0]), abs(v[1]))))
    if perspective:
        u = _plane(a, b, c, a[3] * a[2], b[3] * b[2], c[3] * c[2], scale)
        v = _plane(a, b, c, a[4] * a[2], b[4] * b[2], c[4] * c[2], scale)
    _scan(target, a, b, c, face_id, (texels, level[0], level[1], level[2], u, v, perspective))


@inline
def _vertex(vertices: np.ndarray, k: int, lane: int, face: np.record, cutout: int) -> Vertex:
    at = np.uint64(3 * LANES * k + lane)
    u, v = (face.uv[k, 0], face.uv[k, 1]) if cutout else (float32(0), float32(0))
    return vertices[at], vertices[at + np.uint64(LANES)], vertices[at + np.uint64(2 * LANES)], u, v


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
def _triangle(
    target: RenderTarget,
    a: Vertex,
    b: Vertex,
    c: Vertex,
    face_id: int,
    texels: np.ndarray,
    alpha_mask: int,
    perspective: bool,
) -> None:
    """`alpha_mask` is a cut-out's texture, and -1 for an opaque triangle."""
    if alpha_mask >= 0:
        _fill_cutout(target, a, b, c, face_id, texels, alpha_mask, perspective)
    else:
        _fill(target, a, b, c, face_id)


@device
def _clip(
    target: RenderTarget, a: Vertex, b: Vertex, c: Vertex, face_id: int, texels: np.ndarray, alpha_mask: int
) -> None:
    """Fill the part of an unprojected triangle that lies beyond the near plane."""
    near = float32(NEAR)
    for _ in range(2):
        if not (a[2] >= near and c[2] < near):
            a, b, c = b, c, a
    clipped = _at_near_plane(a, c)
    if b[2] >= near:
        _triangle(target, _projected(a), _projected(b), clipped, face_id, texels, alpha_mask, True)
        _triangle(target, _projected(b), _at_near_plane(b, c), clipped, face_id, texels, alpha_mask, True)
    else:
        _triangle(target, _projected(a), _at_near_plane(a, b), clipped, face_id, texels, alpha_mask, True)


@inline
def _transformed(matrix: np.ndarray, blocks: np.ndarray, at: int) -> tuple[Floats, Floats, Floats]:
    return transform(matrix, load(blocks, at), load(blocks, at + LANES), load(blocks, at + 2 * LANES))


@inline
def _store_vertex(vertices: np.ndarray, k: int, point: tuple) -> None:
    store(vertices, LANES * 3 * k, point[0])
    store(vertices, LANES * (3 * k + 1), point[1])
    store(vertices, LANES * (3 * k + 2), point[2])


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
    vertices: np.ndarray,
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
            clipped &= simd.movemask((_determinant(p, q, r) < 0.0) | two_sided)
        pending = (simd.movemask(visible) & unclipped) | clipped
        if not pending:
            continue
        unprojected = ((1 << simd.iota()) & clipped) != 0
        _store_vertex(vertices, 0, _select3(unprojected, p, a))
        _store_vertex(vertices, 1, _select3(unprojected, q, b))
        _store_vertex(vertices, 2, _select3(unprojected, r, c))
        while pending:
            lane = trailing_zeros(pending)
            pending &= pending - 1
            index, face_id = LANES * (mesh.first + block) + lane, draw << 16 | LANES * block + lane
            if perspective:  # for shading; a record spans two cache lines
                simd.prefetch(faces, index)
                simd.prefetch(faces, index + 1)
            face = faces[index]
            cutout = cutouts >> lane & 1  # Only a cut-out's face is read: it is seldom in the cache.
            i, j = _vertex(vertices, 0, lane, face, cutout), _vertex(vertices, 1, lane, face, cutout)
            k, alpha_mask = _vertex(vertices, 2, lane, face, cutout), int64(face.texture if cutout else -1)
            if clipped >> lane & 1:
                _clip(target, i, j, k, face_id, scenery.texels, alpha_mask)
            else:
                _triangle(target, i, j, k, face_id, scenery.texels, alpha_mask, perspective)


@inline
def _select3(mask: Mask, a: tuple, b: tuple) -> tuple[Floats, Floats, Floats]:
    return select(mask, a[0], b[0]), select(mask, a[1], b[1]), select(mask, a[2], b[2])


@device
def clear(target: RenderTarget, box: tuple[int, int, int, int], inv_depth: float) -> None:
    """Empty at least the pixels of (left, top, right, bottom)."""
    for row in range(box[1], box[3]):
        for column in range(box[0] & -LANES, box[2], LANES):
            store(target.inv_depth, row * target.stride + column, inv_depth)
            if len(target.faces):
                store(target.faces, row * target.stride + column, -1)
