"""The `flow` buffer: from each pixel to where its surface was in the camera of one step earlier.

A surface's earlier (column * depth, row * depth, depth), over its present depth, is a 3 × 4 matrix times the pixel's
(column, row, 1, inverse depth). One such matrix serves all that stands still, one each rigid body, and one each
triangle of a body whose limbs have moved.
"""

import numpy as np
from numba import float32

from deepgtav.limits import MAX_FLOW
from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import device, inline, kernel
from vpilot_sim.render.dynamic_items import body_mesh, set_body_pose
from vpilot_sim.render.frame import VIEW, Frame, RenderTarget, compose, set_camera
from vpilot_sim.render.gbuffer import corner_weights, fit_plane, triangle_corners
from vpilot_sim.render.simd import Floats, floats, iota, load, maximum, minimum, movemask, store_pairs, trailing_zeros
from vpilot_sim.render.visibility import screen_box
from vpilot_sim.scenery.records import LANES, Scenery

_LEAST_DEPTH = 1e-3  # over the present depth. What was behind the camera goes far outside the picture
_SCRATCH = record(
    earlier_view=VIEW,
    pose=("f8", (3, 4)),
    mesh_to_view=("f8", (3, 4)),  # of a body, then
    unproject=("f8", (3, 4)),  # from the present view to the world, or to a body
    warp=("f8", (3, 4)),
    coefficients=("f4", (3, 4)),  # `warp` in single precision
    pairs=("f4", 2 * LANES),
)


def new_scratch() -> np.ndarray:
    return np.zeros(1, _SCRATCH)


@inline
def _displacement(warp: np.ndarray, x: Floats, y: float, inv_depth: Floats) -> tuple[Floats, Floats]:
    across = warp[0, 0] * x + (warp[0, 3] * inv_depth + (warp[0, 1] * y + warp[0, 2]))
    down = warp[1, 0] * x + (warp[1, 3] * inv_depth + (warp[1, 1] * y + warp[1, 2]))
    scale = 1.0 / maximum(warp[2, 0] * x + (warp[2, 3] * inv_depth + (warp[2, 1] * y + warp[2, 2])), _LEAST_DEPTH)
    right, down = across * scale - x, down * scale - y
    return minimum(maximum(right, -MAX_FLOW), MAX_FLOW), minimum(maximum(down, -MAX_FLOW), MAX_FLOW)


@inline
def _write_lanes(flow: np.ndarray, target: RenderTarget, scratch: np.record, row: int, column: int, lanes: int) -> None:
    x, inv_depth = floats(iota() + column) + 0.5, load(target.inv_depth, row * target.stride + column)
    right, down = _displacement(scratch.coefficients, x, float32(row + 0.5), inv_depth)
    store_pairs(scratch.pairs, 0, right, down)
    while lanes:
        lane = trailing_zeros(lanes)
        lanes &= lanes - 1
        flow[row, column + lane, 0], flow[row, column + lane, 1] = scratch.pairs[2 * lane], scratch.pairs[2 * lane + 1]


@device
def _set_warp(scratch: np.record, earlier: np.ndarray) -> None:
    """`earlier` takes what `unproject` gives to the earlier view."""
    compose(scratch.warp, earlier, scratch.unproject)
    for row in range(3):
        for k in range(4):
            scratch.coefficients[row, k] = scratch.warp[row, k]


@inline
def _warp_scenery(flow: np.ndarray, frame: Frame, scratch: np.record) -> None:
    view, target = frame.views[0], frame.target
    for row in range(3):
        for k in range(3):
            scratch.unproject[row, k] = view.rays[row, k]
        scratch.unproject[row, 3] = view.eye[row]
    _set_warp(scratch, scratch.earlier_view.matrix)
    whole = target.width & -LANES
    for row in range(target.height):
        for column in range(0, whole, LANES):
            x, inv_depth = floats(iota() + column) + 0.5, load(target.inv_depth, row * target.stride + column)
            right, down = _displacement(scratch.coefficients, x, float32(row + 0.5), inv_depth)
            store_pairs(flow, 2 * (row * target.width + column), right, down)
        if whole < target.width:
            _write_lanes(flow, target, scratch, row, whole, (1 << target.width - whole) - 1)


@inline
def _set_rigid_warp(view: np.record, pose: np.ndarray, scratch: np.record) -> None:
    for axis in range(3):
        for k in range(4):
            total = 0.0
            for row in range(3):
                total += pose[row, axis] * np.float64(view.rays[row, k] if k < 3 else view.eye[row] - pose[row, 3])
            scratch.unproject[axis, k] = total / (pose[0, axis] ** 2 + pose[1, axis] ** 2 + pose[2, axis] ** 2)
    _set_warp(scratch, scratch.mesh_to_view)


@inline
def _set_triangle_warp(scenery: Scenery, draw: np.record, mesh: int, face_id: int, scratch: np.record) -> None:
    """The poses of a walk cycle have the same triangles in the same order."""
    weights = corner_weights(triangle_corners(draw.matrix, scenery, draw.mesh, face_id))
    p, q, r = triangle_corners(scratch.mesh_to_view, scenery, mesh, face_id)
    for k in range(3):
        fit_plane(scratch.coefficients[k], weights, p[k], q[k], r[k])
        scratch.coefficients[k, 3] = 0


@device
def _warp_body(flow: np.ndarray, frame: Frame, scenery: Scenery, index: int, mesh: int, scratch: np.record) -> None:
    """The pixels of a draw, whose mesh was `mesh`."""
    draw, target, last = frame.draws[index], frame.target, -1
    box, _ = screen_box(target, draw.matrix, scenery.meshes[draw.mesh].low, scenery.meshes[draw.mesh].high)
    for row in range(box[1], box[3]):
        for column in range(box[0] & -LANES, box[2], LANES):
            faces = load(target.faces, row * target.stride + column)
            pending = movemask((faces >> 16 == index) & (iota() < target.width - column))
            while pending:
                lanes = pending
                if mesh != draw.mesh:
                    face_id = target.faces[row * target.stride + column + trailing_zeros(pending)]
                    lanes &= movemask(faces == face_id)
                    if face_id != last:
                        _set_triangle_warp(scenery, draw, mesh, face_id, scratch)
                        last = face_id
                _write_lanes(flow, target, scratch, row, column, lanes)
                pending &= ~lanes


@inline
def _row_of(bodies: np.ndarray, number: int) -> int:
    for row in range(len(bodies)):
        if bodies[row].id == number:
            return row
    return -1


@inline
def _has_moved(body: np.record, earlier: np.record) -> bool:
    moved = False
    for k in range(3):
        moved |= body.position[k] != earlier.position[k] or body.rotation[k] != earlier.rotation[k]
    return moved


@kernel
def read_flow(
    flow: np.ndarray,
    frame: Frame,
    scenery: Scenery,
    bodies: np.ndarray,
    earlier_bodies: np.ndarray,
    earlier_camera: tuple,
    scratches: np.ndarray,
) -> None:
    """Of a frame that `rasterize` has filled. A body that did not exist earlier is taken to have stood still."""
    view, scratch = frame.views[0], scratches[0]
    set_camera(scratch.earlier_view, earlier_camera, frame.target.width, frame.target.height)
    _warp_scenery(flow, frame, scratch)
    for index in range(view.draws):
        draw = frame.draws[index]
        if draw.item >= 0:
            continue
        row = -1 - draw.item
        is_face = row >= len(bodies)  # of a sign, which is an item of its own
        body = bodies[_row_of(bodies, draw.id) if is_face else row]
        found = _row_of(earlier_bodies, body.id)
        earlier, blueprint, item = earlier_bodies[max(found, 0)], scenery.blueprints[body.model], frame.dynamic[row]
        # A pose's levels of detail follow one another.
        mesh = draw.mesh if is_face else draw.mesh - item.mesh + body_mesh(earlier, blueprint)
        if found < 0 or earlier.model != body.model or not (_has_moved(body, earlier) or mesh != draw.mesh):
            continue
        set_body_pose(scratch.pose, earlier, blueprint, np.float64(is_face * blueprint.sign_height))
        compose(scratch.mesh_to_view, scratch.earlier_view.matrix, scratch.pose)
        _set_rigid_warp(view, item.pose, scratch)
        _warp_body(flow, frame, scenery, index, mesh, scratch)
