"""The `semantic` buffer, from the triangle at each pixel. Markings are cut out of a triangle by its decal."""

import numpy as np
from numba import float32

from deepgtav.buffers import Semantic
from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import inline, kernel
from vpilot_sim.render.frame import Frame, aligned
from vpilot_sim.render.gbuffer import corner_weights, face_of, fit_plane, triangle_corners
from vpilot_sim.render.simd import ALL, Ints, floats, floor, ints, iota, load, movemask, select, store, trailing_zeros
from vpilot_sim.scenery.records import LANES, MIXED, OF_ITEM, Scenery

_SKY = int(Semantic.SKY)
_SLOTS = 256
_SKY_DRAW = 0xFFFF  # the upper half of its face id
# `planes` hold u, v and the constant 1 over the depth, as a x + b y + c.
_SETUP = record(face_id="i4", semantic="i4", decal="i4", planes=("f4", (3, 3)))


def new_scratch(stride: int) -> tuple[np.ndarray, ...]:
    """One row's classes, each draw's class, and a cache of triangle setups."""
    return aligned(stride, np.int32), np.zeros(_SKY_DRAW + 1, np.int8), np.zeros(_SLOTS, _SETUP)


@inline
def _setup_triangle(setup: np.record, face_id: int, frame: Frame, scenery: Scenery) -> None:
    draw = frame.draws[face_id >> 16]
    face = face_of(scenery, draw.mesh, face_id)
    setup.face_id, setup.decal = face_id, face.decal
    setup.semantic = draw.semantic if face.semantic == OF_ITEM else np.int32(face.semantic)
    if face.decal:
        weights = corner_weights(triangle_corners(draw.matrix, scenery, draw.mesh, face_id))
        for k in range(2):
            fit_plane(setup.planes[k], weights, face.uv[0, k], face.uv[1, k], face.uv[2, k])
        fit_plane(setup.planes[2], weights, 1.0, 1.0, 1.0)


@inline
def _painted(setup: np.record, decal: np.record, row: int, column: int) -> Ints:
    x, y, planes = floats(iota() + column) + 0.5, float32(row + 0.5), setup.planes
    depth = 1.0 / (planes[2, 0] * x + (planes[2, 1] * y + planes[2, 2]))
    u = (planes[0, 0] * x + (planes[0, 1] * y + planes[0, 2])) * depth
    v = (planes[1, 0] * x + (planes[1, 1] * y + planes[1, 2])) * depth * decal.repeats[1]
    v, classes = v - floor(v), ints(setup.semantic)
    for k in range(decal.count):
        shape = decal.rectangles[k]
        classes = select((u >= shape[0]) & (u <= shape[1]) & (v >= shape[2]) & (v <= shape[3]), decal.semantic, classes)
    return classes


@kernel
def read_semantic(semantic: np.ndarray, frame: Frame, scenery: Scenery, scratch: tuple) -> None:
    """Each vector of pixels takes a turn for each draw in it, or for each triangle if a draw is of mixed classes."""
    target, (line, by_draw, setups) = frame.target, scratch
    for index in range(frame.views[0].draws):
        own = scenery.meshes[frame.draws[index].mesh].semantic
        by_draw[index] = frame.draws[index].semantic if own == OF_ITEM else own
    by_draw[_SKY_DRAW] = _SKY
    for setup in setups:
        setup.face_id = -1
    for row in range(target.height):
        for column in range(0, target.width, LANES):
            at = row * target.stride + column
            faces, classes, pending = load(target.faces, at), ints(0), ALL
            draws = faces >> 16
            while pending:
                face_id = target.faces[np.uint64(at + trailing_zeros(pending))]
                draw = face_id >> 16 & 0xFFFF
                own, covered = ints(by_draw[np.uint64(draw)]), draws == draw
                if by_draw[np.uint64(draw)] == MIXED:
                    setup, covered = setups[np.uint64((draw * 397 + face_id) & (_SLOTS - 1))], faces == face_id
                    if setup.face_id != face_id:
                        _setup_triangle(setup, face_id, frame, scenery)
                    own = ints(setup.semantic)
                    if setup.decal:
                        own = _painted(setup, scenery.decals[np.uint64(setup.decal)], row, column)
                classes = select(covered, own, classes)
                pending &= ~movemask(covered)
            store(line, column, classes)
        out = semantic[row]
        for column in range(target.width):
            out[column] = line[column]
