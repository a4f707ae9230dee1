"""The ground's height field: the spec's own ground, banked up and cut down to meet the roads."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from vpilot_sim.maps import geometry
from vpilot_sim.maps.network import Network
from vpilot_sim.maps.spec import HeightFunction

MARGIN = 220.0  # m of ground past the last street
_BELOW = 0.08  # m from paving down to the ground
_BANK = 22.0  # m from the verge to untouched ground

LevelArea = tuple[shapely.Geometry, float]  # paving between the streets, and its height


@dataclass
class Terrain:
    heights: np.ndarray  # rows north, columns east
    origin: np.ndarray
    cell: float

    def at(self, points: np.ndarray) -> np.ndarray:
        position = (np.atleast_2d(points)[:, :2] - self.origin) / self.cell
        return ndimage.map_coordinates(self.heights, position.T[::-1], order=1, mode="nearest")


def make_terrain(network: Network, junctions: list[LevelArea], ground: HeightFunction | None) -> Terrain:
    paved, raised = _paved_points(network, junctions)
    low, high = paved[:, :2].min(axis=0) - MARGIN, paved[:, :2].max(axis=0) + MARGIN
    cell = max(5.0, float(np.ceil(np.sqrt(np.prod(high - low)) / 1000)))
    origin = np.floor(low / cell) * cell
    columns, rows = np.ceil((high - origin) / cell).astype(int) + 1
    x, y = np.meshgrid(origin[0] + cell * np.arange(columns), origin[1] + cell * np.arange(rows))
    grounded = paved[~raised] if not raised.all() else paved
    distance, nearest = KDTree(grounded[:, :2]).query(np.stack([x, y], axis=-1), distance_upper_bound=cell + _BANK)
    near = np.isfinite(distance)
    road = grounded[np.where(near, nearest, 0), 2]
    if ground is None:
        filled = road[tuple(ndimage.distance_transform_edt(~near, return_distances=False, return_indices=True))]
        natural = ndimage.gaussian_filter(filled, 30 / cell)
    else:
        natural = ground(x, y)
    t = np.clip((distance - cell) / _BANK, 0, 1)
    terrain = Terrain(road + (natural - road) * t * t * (3 - 2 * t) - _BELOW, origin, cell)
    _sink_below(terrain, paved)
    terrain.heights = np.floor(terrain.heights * 64 + 0.25) / 64  # round numbers pack well
    return terrain


def _paved_points(network: Network, junctions: list[LevelArea]) -> tuple[np.ndarray, np.ndarray]:
    """Points all over the paving, at the road's height, and which of them are on bridges."""
    found = []
    for street in network.streets:
        line = np.column_stack([street.line, street.bridge])
        left, right = -street.backward.reach, street.forward.reach
        for across in np.linspace(left, right, int((right - left) / 2.5) + 2):
            found.append(geometry.resample(geometry.offset(line, across), 1.0))
    for area, height in junctions:
        inside = geometry.scatter(area, 1.0, 2.0)
        found.append(np.column_stack([inside, np.tile([height, 0.0], (len(inside), 1))]))
    points = np.vstack(found)
    return points[:, :3], points[:, 3] > 0.5


def _sink_below(terrain: Terrain, paved: np.ndarray) -> None:
    """Lower the ground until it is under all paving, whichever way a cell is split into triangles."""
    position = (paved[:, :2] - terrain.origin) / terrain.cell
    column, row = position.astype(int).T
    u, v = (position % 1).T
    rows, columns = np.array([row, row, row + 1, row + 1]), np.array([column, column + 1, column, column + 1])
    ceiling = paved[:, 2] - _BELOW + 0.01
    for last in (False, True):
        corners = terrain.heights[rows, columns]
        a, b, c, d = corners
        rising = np.where(u > v, a + (b - a) * u + (d - b) * v, a + (c - a) * v + (d - c) * u)
        falling = np.where(u + v < 1, a + (b - a) * u + (c - a) * v, d + (c - d) * (1 - u) + (b - d) * (1 - v))
        excess = np.maximum(np.maximum(rising, falling) - ceiling, 0)
        # A steep bank is cut back to the road's level first; what is left is shaved off the whole cell.
        lowered = corners - excess if last else np.where(excess > 0.1, np.minimum(corners, ceiling), corners)
        np.minimum.at(terrain.heights, (rows, columns), lowered)
