"""The first pass: cull, sort from near to far, and find the triangle at each pixel. Labels come from this alone."""

import math

import numpy as np
from numba import boolean, int64

from deepgtav.buffers import Stencil
from deepgtav.camera import SKY_DEPTH
from vpilot_sim.core.jit import device, inline, kernel
from vpilot_sim.maps.roadmap import AMBER, GREEN, RED
from vpilot_sim.render.frame import NEAR, Frame, Target, aim, apply, compose
from vpilot_sim.render.movers import place_movers
from vpilot_sim.render.raster import clear, draw_mesh
from vpilot_sim.render.simd import bits, highest, load, lowest, ramp, select
from vpilot_sim.scenery.records import LANES, Scenery

Point = np.ndarray | tuple[float, float, float]
_BUCKETS = 256
_SKY = int(Stencil.SKY)


@inline
def item_at(frame: Frame, scenery: Scenery, number: int) -> np.record:
    return scenery.items[number] if number >= 0 else frame.movers[-1 - number]


@inline
def light_state(signal: np.record, time: float) -> int:
    phase = (time + signal.offset) % signal.cycle
    return GREEN if phase < signal.green else AMBER if phase < signal.green + signal.amber else RED


@inline
def distance_in_view(view: np.record, sphere: np.record) -> float:
    """How far a bounding sphere's centre is, or -1 if it is outside the frustum or too far to matter."""
    x, y, z = apply(view.matrix, sphere.centre[0], sphere.centre[1], sphere.centre[2])
    across = sphere.radius * math.sqrt(view.focal**2 + 0.25 * view.width**2)
    down = sphere.radius * math.sqrt(view.focal**2 + 0.25 * view.height**2)
    if min(x, view.width * z - x) < -across or min(y, view.height * z - y) < -down or z < -sphere.radius:
        return -1.0
    dx, dy, dz = sphere.centre[0] - view.eye[0], sphere.centre[1] - view.eye[1], sphere.centre[2] - view.eye[2]
    distance = math.sqrt(dx * dx + dy * dy + dz * dz)
    return distance if distance - sphere.radius < sphere.reach * view.focal else -1.0


@inline
def box_corners(matrix: np.ndarray, low: Point, high: Point) -> tuple:
    """A box's eight corners through a matrix, each in its own lanes."""
    x = select((ramp() & 1) == 0, low[0], high[0])
    return apply(matrix, x, select((ramp() & 2) == 0, low[1], high[1]), select((ramp() & 4) == 0, low[2], high[2]))


@inline
def screen_box(target: Target, matrix: np.ndarray, low: Point, high: Point) -> tuple[tuple, float]:
    """The pixels (left, top, right, bottom) that a box may cover, and its greatest nearness."""
    x, y, z = box_corners(matrix, low, high)
    nearest = lowest(z)
    if nearest < NEAR:
        beside = min(highest(x), highest(y), highest(z * target.width - x), highest(z * target.height - y)) < 0
        return ((0, 0, 0, 0) if beside else (0, 0, target.width, target.height)), 1.0 / NEAR
    x, y = x / z, y / z
    left, right = min(max(lowest(x) + 0.49, 0), target.width), min(max(highest(x) + 0.51, 0), target.width)
    top, bottom = min(max(lowest(y) + 0.49, 0), target.height), min(max(highest(y) + 0.51, 0), target.height)
    return (int(left), int(top), int(right), int(bottom)), 1.0 / nearest


@inline
def _hidden(target: Target, box: tuple, nearness: float) -> bool:
    if box[0] >= box[2]:
        return True
    for row in range(box[1], box[3]):
        for column in range(box[0], box[2], LANES):
            behind = load(target.nearness, row * target.stride + column) < nearness
            if bits(behind & (ramp() < box[2] - column)):
                return False
    return True


@inline
def _enqueue(queue: np.ndarray, count: int, view: np.record, item: np.record, number: int) -> int:
    distance = distance_in_view(view, item)
    if distance < 0 or count == queue.shape[1]:
        return count
    bucket = min(int(7.0 * math.sqrt(distance + 0.3 * item.radius)), _BUCKETS - 1)
    queue[0, count], queue[1, count], queue[2, bucket] = number, queue[2, bucket], count
    return count + 1


@device
def _sort(frame: Frame, scenery: Scenery, bodies: np.ndarray) -> None:
    """Thread what may be in view on linked lists by distance. The queue's rows: item, next entry, each list's head."""
    view, queue, count = frame.views[0], frame.queue, 0
    for bucket in range(_BUCKETS):
        queue[2, bucket] = -1
    for number in range(int(_inside(view, frame.movers[0], scenery.figures[bodies[0].model])), view.movers):
        count = _enqueue(queue, count, view, frame.movers[number], -1 - number)
    for cluster in scenery.clusters:
        if distance_in_view(view, cluster) >= 0:
            for number in range(cluster.first, cluster.first + cluster.count):
                count = _enqueue(queue, count, view, scenery.items[number], number)


@inline
def _inside(view: np.record, item: np.record, figure: np.record) -> bool:
    """Whether the camera is in a body's box. A camera in the ego car sees none of it."""
    for axis in range(3):
        offset = 0.0
        for k in range(3):
            offset += (view.eye[k] - item.pose[k, 3]) * item.pose[k, axis]
        if not figure.low[axis] - 0.1 < offset < figure.high[axis] + 0.1:
            return False
    return True


@inline
def _level_of_detail(view: np.record, meshes: np.ndarray, item: np.record, mesh: int) -> int:
    dx, dy, dz = item.centre[0] - view.eye[0], item.centre[1] - view.eye[1], item.centre[2] - view.eye[2]
    pixel = (math.sqrt(dx * dx + dy * dy + dz * dz) - 0.7 * item.radius) / view.focal
    while pixel > meshes[mesh].until and meshes[mesh].coarser >= 0:
        mesh = meshes[mesh].coarser
    return mesh


@kernel
def see(frame: Frame, scenery: Scenery, bodies: np.ndarray, camera: tuple, signal_time: float, night: float) -> None:
    """Fill the frame's target and draws for a camera given as (position, rotation, fov)."""
    view, target = frame.views[0], frame.target
    aim(view, camera[0], camera[1], camera[2], target.width, target.height)
    place_movers(frame, scenery, bodies, night)
    _sort(frame, scenery, bodies)
    clear(target, (int64(0), int64(0), target.width, target.height), 0.0)
    count = int64(0)
    for bucket in range(_BUCKETS):
        entry = frame.queue[2, bucket]
        while entry >= 0 and count < len(frame.draws):
            number, entry = frame.queue[0, entry], frame.queue[1, entry]
            item, draw = item_at(frame, scenery, number), frame.draws[count]
            state = light_state(scenery.signals[item.signal], signal_time) if item.signal >= 0 else 0
            draw.mesh = _level_of_detail(view, scenery.meshes, item, item.mesh + state)
            mesh = scenery.meshes[draw.mesh]
            compose(draw.matrix, view.matrix, item.pose)
            box, nearness = screen_box(target, draw.matrix, mesh.low, mesh.high)
            if not _hidden(target, box, nearness):
                draw.item, draw.id, draw.stencil = number, item.id, item.stencil
                draw_mesh(target, scenery, mesh, draw.matrix, count, frame.corners, boolean(True))
                count += 1
    view.draws = count


@kernel
def read_depth(target: Target, depth: np.ndarray) -> None:
    for row in range(target.height):
        for column in range(target.width):
            nearness = target.nearness[np.uint64(row * target.stride + column)]
            depth[row, column] = np.float32(1) / nearness if nearness > 1 / SKY_DEPTH else SKY_DEPTH


@kernel
def read_classes(target: Target, draws: np.ndarray, stencil: np.ndarray, instances: np.ndarray) -> None:
    for row in range(target.height):
        for column in range(target.width):
            face = target.faces[np.uint64(row * target.stride + column)]
            draw = draws[np.uint64(max(face, 0) >> 16)]
            stencil[row, column] = draw.stencil if face >= 0 else _SKY
            instances[row, column] = draw.id if face >= 0 else 0
