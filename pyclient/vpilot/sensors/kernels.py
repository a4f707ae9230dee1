"""The sensors' inner loops. Importing this loads Numba, so the other modules do that late."""

import math

import numpy as np

from vpilot_sim.core.jit import inline, kernel

_NEVER = 1e30


@kernel
def cast_rays(
    odds: np.ndarray, last_view: np.ndarray, view: int, start: np.ndarray, ends: np.ndarray, reach: float, rules: tuple
) -> None:
    """All in units of voxels. Rays are walked as by Amanatides and Woo (1987)."""
    hit, miss, least, most = rules
    for end in ends:
        x, y, z = math.floor(end[0]), math.floor(end[1]), math.floor(end[2])
        if _length(start, end) <= reach and _holds(odds, x, y, z) and last_view[x, y, z] != view:
            odds[x, y, z], last_view[x, y, z] = min(odds[x, y, z] + hit, most), view
    for end in ends:
        share = min(reach / max(_length(start, end), 1e-9), 1.0)
        x, step_x, left_x, next_x, every_x = _crossings(start[0], (end[0] - start[0]) * share)
        y, step_y, left_y, next_y, every_y = _crossings(start[1], (end[1] - start[1]) * share)
        z, step_z, left_z, next_z, every_z = _crossings(start[2], (end[2] - start[2]) * share)
        entered = False
        for _ in range(left_x + left_y + left_z):
            if _holds(odds, x, y, z):
                entered = True
                cell = np.uint64(x), np.uint64(y), np.uint64(z)
                if last_view[cell] != view:
                    odds[cell], last_view[cell] = max(odds[cell] + miss, least), view
            elif entered:
                break
            if next_x < next_y and next_x < next_z:
                x, next_x = x + step_x, next_x + every_x
            elif next_y < next_z:
                y, next_y = y + step_y, next_y + every_y
            else:
                z, next_z = z + step_z, next_z + every_z


@inline
def _length(start: np.ndarray, end: np.ndarray) -> float:
    return math.sqrt((end[0] - start[0]) ** 2 + (end[1] - start[1]) ** 2 + (end[2] - start[2]) ** 2)


@inline
def _holds(grid: np.ndarray, x: int, y: int, z: int) -> bool:
    return (x | y | z | (grid.shape[0] - 1 - x) | (grid.shape[1] - 1 - y) | (grid.shape[2] - 1 - z)) >= 0


@inline
def _crossings(start: float, span: float) -> tuple[int, int, int, float, float]:
    """Along one axis: the first cell, the step, the number of borders, the ray's share to the first and between two."""
    cell = math.floor(start)
    borders = abs(math.floor(start + span) - cell)
    if borders == 0:
        return cell, 0, 0, _NEVER, 0.0
    return cell, 1 if span > 0 else -1, borders, (cell + (span > 0) - start) / span, 1 / abs(span)


@kernel
def read_rays(scan: np.ndarray, rays: np.ndarray, nearness: np.ndarray, grey: np.ndarray, limits: tuple) -> None:
    """Fills the rows (range, intensity, validity) of `scan` for the rays that one camera covers.

    Nearness, or inverse depth, is linear across the image of a plane. So a ray takes its pixel's, moved along the
    local slope, and is exact on planes. Of the slopes on either side it takes the gentler, which bridges no edge.
    """
    for ray in rays:
        row, column = ray.row, ray.column
        here = nearness[row, column]
        across = _gentler(here - nearness[row, column - 1], nearness[row, column + 1] - here)
        down = _gentler(here - nearness[row - 1, column], nearness[row + 1, column] - here)
        distance = ray.stretch / (here + ray.right * across + ray.down * down)
        valid = limits[0] <= distance <= limits[1]
        scan[ray.place, 0] = distance if valid else 0
        scan[ray.place, 1] = grey[row, column] / 255 if valid else 0
        scan[ray.place, 2] = valid


@inline
def _gentler(before: float, after: float) -> float:
    return before if abs(before) < abs(after) else after
