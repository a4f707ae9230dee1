"""The visibility pass: cull, sort front to back, and find the triangle at each pixel. Labels come from this alone."""

import math

import numpy as np
from numba import boolean, int64

from deepgtav.buffers import Stencil
from deepgtav.camera import SKY_DEPTH
from vpilot_sim.core.jit import device, inline, kernel
from vpilot_sim.maps.roadmap import AMBER, GREEN, RED
from vpilot_sim.render.dynamic_items import update_dynamic_items
from vpilot_sim.render.frame import NEAR, Frame, RenderTarget, compose, set_camera, transform
from vpilot_sim.render.raster import clear, draw_mesh
from vpilot_sim.render.simd import floats, iota, load, minimum, movemask, prefetch, reduce_max, reduce_min, select
from vpilot_sim.scenery.records import LANES, Scenery

Point = np.ndarray | tuple[float, float, float]
_BUCKETS = 256
_SKY = int(Stencil.SKY)


@inline
def item_at(frame: Frame, scenery: Scenery, index: int) -> np.record:
    return scenery.items[index] if index >= 0 else frame.dynamic[-1 - index]


@inline
def light_state(signal: np.record, time: float) -> int:
    phase = (time + signal.offset) % signal.cycle
    return GREEN if phase < signal.green else AMBER if phase < signal.green + signal.amber else RED


@inline
def distance_in_view(view: np.record, sphere: np.record) -> float:
    """How far a bounding sphere's centre is, or -1 if it is outside the frustum or too far to matter."""
    x, y, z = transform(view.matrix, sphere.centre[0], sphere.centre[1], sphere.centre[2])
    across, down = sphere.radius * view.side_normals[0], sphere.radius * view.side_normals[1]
    if min(x, view.width * z - x) < -across or min(y, view.height * z - y) < -down or z < -sphere.radius:
        return -1.0
    dx, dy, dz = sphere.centre[0] - view.eye[0], sphere.centre[1] - view.eye[1], sphere.centre[2] - view.eye[2]
    distance = math.sqrt(dx * dx + dy * dy + dz * dz)
    return distance if distance - sphere.radius < sphere.cull_size * view.lod_focal else -1.0


@inline
def box_corners(matrix: np.ndarray, low: Point, high: Point) -> tuple:
    """A box's eight corners through a matrix, each in its own lanes."""
    x = select((iota() & 1) == 0, low[0], high[0])
    return transform(matrix, x, select((iota() & 2) == 0, low[1], high[1]), select((iota() & 4) == 0, low[2], high[2]))


@inline
def screen_box(target: RenderTarget, matrix: np.ndarray, low: Point, high: Point) -> tuple[tuple, float]:
    """The pixels (left, top, right, bottom) that a box may cover, and its greatest inverse depth."""
    x, y, z = box_corners(matrix, low, high)
    nearest = reduce_min(z)
    if nearest < NEAR:
        beside = (
            min(reduce_max(x), reduce_max(y), reduce_max(z * target.width - x), reduce_max(z * target.height - y)) < 0
        )
        return ((0, 0, 0, 0) if beside else (0, 0, target.width, target.height)), 1.0 / NEAR
    x, y = x / z, y / z
    left, right = min(max(reduce_min(x) + 0.49, 0), target.width), min(max(reduce_max(x) + 0.51, 0), target.width)
    top, bottom = min(max(reduce_min(y) + 0.49, 0), target.height), min(max(reduce_max(y) + 0.51, 0), target.height)
    return (int(left), int(top), int(right), int(bottom)), 1.0 / nearest


@inline
def _occluded(target: RenderTarget, box: tuple, inv_depth: float) -> bool:
    for column in range(box[0], box[2], LANES):
        farthest = floats(inv_depth)
        for row in range(box[1], box[3]):
            farthest = minimum(load(target.inv_depth, row * target.stride + column), farthest)
        if movemask((farthest < inv_depth) & (iota() < box[2] - column)):
            return False
    return True


@inline
def _enqueue(queue: np.ndarray, count: int, view: np.record, meshes: np.ndarray, item: np.record, index: int) -> int:
    distance = distance_in_view(view, item)
    if distance < 0 or count == queue.shape[1]:
        return count
    prefetch(item.pose[2], 3)
    prefetch(meshes, item.mesh)
    prefetch(meshes, item.mesh + 1)
    bucket = min(int(7.0 * math.sqrt(distance + 0.3 * item.radius)), _BUCKETS - 1)
    queue[0, count], queue[1, count], queue[2, bucket] = index, queue[2, bucket], count
    return count + 1


@device
def _cull_and_sort(frame: Frame, scenery: Scenery, bodies: np.ndarray) -> None:
    """Bucket sort what may be in view by distance. The queue's rows: item, next entry, each bucket's head."""
    view, queue, count = frame.views[0], frame.queue, 0
    for bucket in range(_BUCKETS):
        queue[2, bucket] = -1
    for index in range(int(_inside(view, frame.dynamic[0], scenery.blueprints[bodies[0].model])), view.dynamic_count):
        count = _enqueue(queue, count, view, scenery.meshes, frame.dynamic[index], -1 - index)
    for cluster in scenery.clusters:
        if distance_in_view(view, cluster) >= 0:
            for index in range(cluster.first, cluster.first + cluster.count):
                count = _enqueue(queue, count, view, scenery.meshes, scenery.items[index], index)


@inline
def _inside(view: np.record, item: np.record, blueprint: np.record) -> bool:
    """Whether the camera is in a body's box. A camera in the ego car sees none of it."""
    for axis in range(3):
        offset = 0.0
        for k in range(3):
            offset += (view.eye[k] - item.pose[k, 3]) * item.pose[k, axis]
        if not blueprint.low[axis] - 0.1 < offset < blueprint.high[axis] + 0.1:
            return False
    return True


@inline
def _level_of_detail(view: np.record, meshes: np.ndarray, item: np.record, mesh: int) -> int:
    dx, dy, dz = item.centre[0] - view.eye[0], item.centre[1] - view.eye[1], item.centre[2] - view.eye[2]
    pixel = (math.sqrt(dx * dx + dy * dy + dz * dz) - 0.7 * item.radius) / view.lod_focal
    while pixel > meshes[mesh].lod_limit and meshes[mesh].next_lod >= 0:
        mesh = meshes[mesh].next_lod
    return mesh


@kernel
def rasterize(
    frame: Frame, scenery: Scenery, bodies: np.ndarray, camera: tuple, signal_time: float, night: float, scale: int
) -> None:
    """Fill the frame's target and draws for a camera, given as to `set_camera`, supersampled by `scale`."""
    view, target = frame.views[0], frame.target
    set_camera(view, camera, target.width, target.height)
    view.lod_focal = view.focal / scale
    update_dynamic_items(frame, scenery, bodies, night)
    _cull_and_sort(frame, scenery, bodies)
    clear(target, (int64(0), int64(0), target.width, target.height), 0.0)
    count = int64(0)
    for bucket in range(_BUCKETS):
        entry = frame.queue[2, bucket]
        while entry >= 0 and count < len(frame.draws):
            index, entry = frame.queue[0, entry], frame.queue[1, entry]
            item, draw = item_at(frame, scenery, index), frame.draws[count]
            state = light_state(scenery.signals[item.signal], signal_time) if item.signal >= 0 else 0
            draw.mesh = _level_of_detail(view, scenery.meshes, item, item.mesh + state)
            mesh = scenery.meshes[draw.mesh]
            compose(draw.matrix, view.matrix, item.pose)
            box, inv_depth = screen_box(target, draw.matrix, mesh.low, mesh.high)
            if not _occluded(target, box, inv_depth):
                draw.item, draw.id, draw.stencil, draw.semantic = index, item.id, item.stencil, item.semantic
                draw_mesh(target, scenery, mesh, draw.matrix, count, frame.setups, boolean(True))
                count += 1
    view.draws = count


@kernel
def read_depth(target: RenderTarget, depth: np.ndarray) -> None:
    for row in range(target.height):
        for column in range(target.width):
            inv_depth = target.inv_depth[np.uint64(row * target.stride + column)]
            depth[row, column] = np.float32(1) / inv_depth if inv_depth > 1 / SKY_DEPTH else SKY_DEPTH


@kernel
def read_stencil(target: RenderTarget, draws: np.ndarray, stencil: np.ndarray) -> None:
    for row in range(target.height):
        for column in range(target.width):
            face = target.faces[np.uint64(row * target.stride + column)]
            stencil[row, column] = draws[np.uint64(max(face, 0) >> 16)].stencil if face >= 0 else _SKY


@kernel
def read_instances(target: RenderTarget, draws: np.ndarray, instances: np.ndarray) -> None:
    for row in range(target.height):
        for column in range(target.width):
            face = target.faces[np.uint64(row * target.stride + column)]
            instances[row, column] = draws[np.uint64(max(face, 0) >> 16)].id if face >= 0 else 0
