"""A spatial hash grid, which finds what is near a point in constant time on a map of any size.

A grid is one int32 array: where each cell's items begin, then the items. Cells repeat every SIDE cells in both
directions, so a cell also lists things that are far away, and callers check the distance.
"""

import math

import numpy as np

from vpilot_sim.core.jit import inline

SIDE = 256
FINE_CELL = 8.0  # m, for waypoints and obstacles
COARSE_CELL = 48.0  # m, for spawn points and junctions


def make_grid(x: np.ndarray, y: np.ndarray, cell: float, radius: np.ndarray | float = 0.0) -> np.ndarray:
    """List each item in all the cells within its radius."""
    bounds = x - radius, x + radius, y - radius, y + radius
    west, east, south, north = (np.floor(bound / cell).astype(int) for bound in bounds)
    columns = east - west + 1
    items, rank = expand_groups(columns * (north - south + 1))
    keys = (west[items] + rank % columns[items]) % SIDE * SIDE + (south[items] + rank // columns[items]) % SIDE
    starts = np.cumsum(np.r_[SIDE * SIDE + 1, np.bincount(keys, minlength=SIDE * SIDE)])
    return np.r_[starts, items[np.argsort(keys.astype(np.uint16), kind="stable")]].astype(np.int32)


def expand_groups(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes laid end to end: each member's group, and its rank within it."""
    groups = np.repeat(np.arange(len(counts)), counts)
    return groups, np.arange(len(groups)) - (np.cumsum(counts) - counts)[groups]


def items_near(grid: np.ndarray, x: float, y: float, cell: float) -> np.ndarray:
    """Those in a point's cell and in the eight around it. For Python; kernels use the next two."""
    column, row = math.floor(x / cell), math.floor(y / cell)
    keys = [(column + east) % SIDE * SIDE + (row + north) % SIDE for east in (-1, 0, 1) for north in (-1, 0, 1)]
    return np.concatenate([grid[grid[key] : grid[key + 1]] for key in keys])


@inline
def cell_range(centre: float, radius: float, cell: float) -> range:
    """The columns, or the rows, within a radius."""
    return range(math.floor((centre - radius) / cell), math.floor((centre + radius) / cell) + 1)


@inline
def cell_slots(grid: np.ndarray, column: int, row: int) -> range:
    """The indices in the grid that hold a cell's items."""
    key = (column & (SIDE - 1)) * SIDE + (row & (SIDE - 1))
    return range(np.int64(grid[key]), np.int64(grid[key + 1]))
