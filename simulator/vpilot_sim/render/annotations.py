"""2D boxes, visibility and truncation of the labelled objects, measured on the visibility buffer."""

import math

import numpy as np
from numba import boolean, int64

from deepgtav.labels import LABEL_RANGE
from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import device, inline, kernel
from vpilot_sim.render.frame import NEAR, Frame, RenderTarget, compose, transform
from vpilot_sim.render.raster import clear, draw_mesh
from vpilot_sim.render.simd import iota, leading_zeros, load, movemask, popcount, trailing_zeros
from vpilot_sim.render.visibility import distance_in_view, item_at, light_state, screen_box
from vpilot_sim.scenery.records import LANES, Scenery

MEASUREMENT = record(
    source="i4",  # the item, as a draw numbers it
    body="i4",  # its row in the snapshot, or -1
    id="i4",
    state="i4",  # a light's, or -1
    box=("i4", 4),
    amodal=("i4", 4),
    distance="f8",
    visible="f8",
    truncated="f8",
    matrix=("f4", (3, 4)),  # scratch
)


@device
def _count_pixels(target: RenderTarget, within: tuple, draw: int, box: np.ndarray) -> int:
    """Count a draw's pixels, and widen `box` around them."""
    count = 0
    for row in range(within[1], within[3]):
        for column in range(within[0], within[2], LANES):
            faces = load(target.faces, row * target.stride + column)
            found = movemask(((faces >> 16) == draw) & (iota() < within[2] - column))
            if found:
                box[0], box[1] = min(box[0], column + trailing_zeros(found)), min(box[1], row)
                box[2], box[3] = max(box[2], column + 64 - leading_zeros(found)), max(box[3], row + 1)
                count += popcount(found)
    return count


@inline
def _box_corner(matrix: np.ndarray, low: np.ndarray, high: np.ndarray, k: int) -> tuple[float, float, float]:
    return transform(matrix, (high if k & 1 else low)[0], (high if k & 2 else low)[1], (high if k & 4 else low)[2])


@device
def _truncation(target: RenderTarget, matrix: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    """The fraction of a 3D box's projection, cut at the near plane, that lies outside the frame."""
    left, top, right, bottom = math.inf, math.inf, -math.inf, -math.inf
    for k in range(8):
        x, y, z = _box_corner(matrix, low, high, k)
        if z < NEAR:
            continue
        for axis in (1, 2, 4):
            other = _box_corner(matrix, low, high, k ^ axis)
            t = (z - NEAR) / (z - other[2]) if other[2] < NEAR else 1.0
            depth = z + t * (other[2] - z)
            u, v = (x + t * (other[0] - x)) / depth, (y + t * (other[1] - y)) / depth
            left, right = min(left, u, x / z), max(right, u, x / z)
            top, bottom = min(top, v, y / z), max(bottom, v, y / z)
    inside = max(min(right, target.width) - max(left, 0), 0) * max(min(bottom, target.height) - max(top, 0), 0)
    return max(1.0 - inside / ((right - left) * (bottom - top)), 0.0) if inside > 0 else 1.0


@inline
def _is_drawn(frame: Frame, number: int) -> bool:
    for index in range(frame.views[0].draws):  # noqa: SIM110 - Numba has no generator expressions
        if frame.draws[index].item == number:
            return True
    return False


@device
def _measure(out: np.record, frame: Frame, scenery: Scenery, scratch: RenderTarget, number: int, extent: tuple) -> bool:
    view, item = frame.views[0], item_at(frame, scenery, number)
    out.distance = distance_in_view(view, item)
    if item.id == 0 or out.distance < 0 or (out.distance >= LABEL_RANGE and not _is_drawn(frame, number)):
        return False
    compose(out.matrix, view.matrix, item.pose)
    out.source, out.id, out.visible = number, item.id, 0.0
    out.truncated = _truncation(scratch, out.matrix, extent[0], extent[1])
    for box in (out.box, out.amodal):
        box[0], box[1], box[2], box[3] = scratch.width, scratch.height, 0, 0
    for index in range(view.draws):
        draw = frame.draws[index]
        if draw.item == number:
            mesh = scenery.meshes[draw.mesh]
            within, _ = screen_box(scratch, draw.matrix, mesh.low, mesh.high)
            seen = _count_pixels(frame.target, within, index, out.box)
            if seen:
                clear(scratch, within, 0.0)
                draw_mesh(scratch, scenery, mesh, draw.matrix, index, frame.setups, boolean(True))
                out.visible = seen / max(_count_pixels(scratch, within, index, out.amodal), seen)
    return out.truncated < 1.0 and (out.distance < LABEL_RANGE or out.visible > 0)


@kernel
def measure(
    out: np.ndarray, frame: Frame, scenery: Scenery, scratch: RenderTarget, bodies: np.ndarray, signal_time: float
) -> int:
    """Fill `out` for the objects whose boxes touch a frame that `rasterize` has filled, and return their count.

    Beyond LABEL_RANGE, only those that have a pixel count.
    """
    count, face = 0, len(bodies)
    for row in range(min(len(bodies), frame.views[0].dynamic_count, len(out))):
        blueprint, item_index = scenery.blueprints[bodies[row].model], row
        extent = (blueprint.low, blueprint.high)
        if blueprint.sign >= 0:
            item_index, face = face, face + 1
            extent = (scenery.meshes[blueprint.sign].low, scenery.meshes[blueprint.sign].high)
        out[count].body, out[count].state = row, -1
        count += _measure(out[count], frame, scenery, scratch, -1 - item_index, extent)
    for index in scenery.signs:
        item = scenery.items[index]
        mesh = scenery.meshes[item.mesh]
        if count < len(out) and _measure(out[count], frame, scenery, scratch, int64(index), (mesh.low, mesh.high)):
            out[count].body = -1
            out[count].state = light_state(scenery.signals[item.signal], signal_time) if item.signal >= 0 else -1
            count += 1
    return count
