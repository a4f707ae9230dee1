"""A camera's matrices, and the working memory in which its image is made."""

import math
from typing import NamedTuple

import numpy as np

from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import device, inline
from vpilot_sim.scenery.records import ITEM, LANES

NEAR = 0.15  # m
MAX_DRAWS = 1 << 14
MAX_DYNAMIC_ITEMS = 4096

VIEW = record(
    matrix=("f8", (3, 4)),  # world to (column * depth, row * depth, depth)
    rays=("f4", (3, 3)),  # (column, row, 1) to the world direction that gains 1 m of depth
    eye=("f4", 3),
    focal="f4",  # pixels, down the picture
    lod_focal="f4",  # the same of the camera's own pixels, so that supersampling draws the same triangles
    side_normals=("f4", 2),  # the most that column * depth and row * depth change by, at the frame's edges, in a metre
    width="i4",
    height="i4",
    dynamic_count="i4",  # how many of the frame's dynamic items and draws are in use
    draws="i4",
)

# A draw call for a visible item. A pixel's face id is its draw << 16 | the triangle in that draw's mesh.
DRAW = record(
    matrix=("f4", (3, 4)),  # the mesh's frame to the view's
    item="i4",  # of the scenery, or -1 - its row in the dynamic items
    mesh="i4",
    id="i4",
    stencil="i4",
    semantic="i4",  # its item's
)

# A block of triangles, ready to be filled: each field has a lane for each. `w` is what the depth test compares.
TRIANGLE_SETUP = record(
    corners=("f4", (3, 5, LANES)),  # x, y, w, u and v of each
    **dict.fromkeys(("top_x", "top_y", "top_w", "middle_x", "middle_y"), ("f4", LANES)),  # the upper two corners
    **dict.fromkeys(("long_slope", "upper_slope", "lower_slope"), ("f4", LANES)),  # of the edges, in columns a row
    **dict.fromkeys(("w_across", "w_down", "farthest", "nearest"), ("f4", LANES)),  # the slopes and the range of w
    **dict.fromkeys(("left", "top", "right", "bottom"), ("i4", LANES)),  # the pixels that it may cover
    **dict.fromkeys(("row_left", "row_right", "row_w"), ("f4", LANES)),  # scratch: a lane for each row of a tile
)


class RenderTarget(NamedTuple):
    """What triangles are drawn into: flat images with rows `stride` apart, a multiple of LANES."""

    inv_depth: np.ndarray  # float32: 1 / depth, 0 for the sky
    faces: np.ndarray  # int32, -1 for the sky; empty in a shadow map
    width: int
    height: int
    stride: int


class Frame(NamedTuple):
    views: np.ndarray  # one VIEW
    target: RenderTarget
    dynamic: np.ndarray  # the snapshot's bodies as items
    draws: np.ndarray
    queue: np.ndarray  # int32 scratch for sorting by distance
    setups: np.ndarray  # scratch: a TRIANGLE_SETUP for a block, and one for the pieces of a clipped triangle


def aligned(count: int, dtype: type) -> np.ndarray:
    """Zeros that begin on a cache line, with a vector's slack at both ends for reading a pixel's neighbours."""
    padded: np.ndarray = np.zeros(count + 4 * LANES, dtype)
    start = LANES + (-padded.ctypes.data % 64) // padded.itemsize
    return padded[start : start + count]


def row_stride(width: int) -> int:
    """Never a multiple of 512 bytes: the rows of a tile would evict each other from the cache."""
    stride = -(-width // LANES) * LANES
    return stride if stride % 128 else stride + LANES


def new_target(width: int, height: int) -> RenderTarget:
    stride = row_stride(width)
    return RenderTarget(aligned(stride * height, np.float32), aligned(stride * height, np.int32), width, height, stride)


def new_frame(width: int, height: int) -> Frame:
    return Frame(
        np.zeros(1, VIEW),
        new_target(width, height),
        np.zeros(MAX_DYNAMIC_ITEMS, ITEM),
        np.zeros(MAX_DRAWS, DRAW),
        np.zeros((3, 4 * MAX_DRAWS), np.int32),
        aligned(2 * TRIANGLE_SETUP.itemsize // 4, np.float32).view(TRIANGLE_SETUP),
    )


@device
def set_rotation(axes: np.ndarray, pitch: float, roll: float, yaw: float) -> None:
    """Write Rz(yaw) Ry(roll) Rx(pitch), from degrees, into the first three columns of `axes`."""
    sp, cp = math.sin(math.radians(pitch)), math.cos(math.radians(pitch))
    sr, cr = math.sin(math.radians(roll)), math.cos(math.radians(roll))
    sy, cy = math.sin(math.radians(yaw)), math.cos(math.radians(yaw))
    axes[0, 0], axes[0, 1], axes[0, 2] = cy * cr, cy * sr * sp - sy * cp, cy * sr * cp + sy * sp
    axes[1, 0], axes[1, 1], axes[1, 2] = sy * cr, sy * sr * sp + cy * cp, sy * sr * cp - cy * sp
    axes[2, 0], axes[2, 1], axes[2, 2] = -sr, cr * sp, cr * cp


@device
def set_camera(view: np.record, camera: tuple, width: int, height: int) -> None:
    """`camera` is its position, its rotation, and (fx, fy, cx, cy)."""
    position, rotation, (fx, fy, cx, cy) = camera
    view.focal, view.width, view.height = fy, width, height
    view.side_normals[0] = math.sqrt(fx**2 + max(cx, width - cx) ** 2)
    view.side_normals[1] = math.sqrt(fy**2 + max(cy, height - cy) ** 2)
    set_rotation(view.rays, rotation[0], rotation[1], rotation[2])
    for k in range(3):
        right, forward, up = view.rays[k, 0], view.rays[k, 1], view.rays[k, 2]
        view.eye[k] = position[k]
        view.matrix[0, k] = fx * right + cx * forward
        view.matrix[1, k] = cy * forward - fy * up
        view.matrix[2, k] = forward
        view.rays[k, 0], view.rays[k, 1] = right / fx, -up / fy
        view.rays[k, 2] = forward + cy * up / fy - cx * right / fx
    for row in range(3):
        view.matrix[row, 3] = 0.0
        view.matrix[row, 3] = -transform_row(view.matrix, row, position[0], position[1], position[2])


@inline
def transform_row(matrix: np.ndarray, row: int, x: float, y: float, z: float) -> float:
    """One row of a 3 × 4 matrix applied to a point, or to a vector of them."""
    return matrix[row, 0] * x + (matrix[row, 1] * y + (matrix[row, 2] * z + matrix[row, 3]))


@inline
def transform(matrix: np.ndarray, x: float, y: float, z: float) -> tuple[float, float, float]:
    return transform_row(matrix, 0, x, y, z), transform_row(matrix, 1, x, y, z), transform_row(matrix, 2, x, y, z)


@inline
def compose(out: np.ndarray, outer: np.ndarray, inner: np.ndarray) -> None:
    for row in range(3):
        for k in range(4):
            total = outer[row, 0] * inner[0, k] + outer[row, 1] * inner[1, k] + outer[row, 2] * inner[2, k]
            out[row, k] = total + outer[row, 3] if k == 3 else total
