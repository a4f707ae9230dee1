"""The ground as tiles with levels of detail, and the hills on the horizon."""

import math

import cv2
import numpy as np

from deepgtav.buffers import Semantic
from vpilot_sim.maps.geometry import unit
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.scenery.canvas import noise
from vpilot_sim.scenery.mesh import LodModel, Material, Mesh, grid_normals, single_lod, triangulated
from vpilot_sim.scenery.packing import SceneBuilder
from vpilot_sim.scenery.roads import macro_variation
from vpilot_sim.scenery.structures import Cover

_TILE = 16  # cells
_TOLERANCE = 0.8  # pixels by which a coarser level may move the ground
_GRASS = Material("grass", snow_cover=127, ground=True)
_GRASS_PERIOD = 26.0  # m
_HILLS = Material("hills", snow_cover=105)
# Rings of hills: how far beyond the map, and how high they may rise.
_RINGS = ((-30, 0), (150, 8), (400, 45), (700, 95), (1000, 130), (1400, 200), (1900, 290), (2300, 120))
_SECTORS, _SECTOR_STEPS = 16, 8


def _near_paving(road_map: RoadMap, shape: tuple[int, ...]) -> np.ndarray:
    """The terrain's points that a coarser level must not rise above."""
    mask = np.zeros(shape, np.uint8)
    plan = np.column_stack([road_map.points["x"], road_map.points["y"]])
    cells = ((plan - road_map.terrain_origin) / road_map.terrain_cell).round().astype(np.int32)
    lines = [cells[first : first + count] for first, count in road_map.lanes[["first", "count"]]]
    cv2.polylines(mask, lines, False, (1,), 3)
    return mask > 0


def _interpolated(coarse: np.ndarray, step: int) -> np.ndarray:
    """The heights of a coarse grid's triangles at every fine point."""
    cell, fraction = np.divmod(np.arange(_TILE + 1), step)
    cell[-1], fraction[-1] = cell[-1] - 1, step
    row, column, north, east = cell[:, None], cell, fraction[:, None] / step, fraction / step
    first, opposite = coarse[row, column], coarse[row + 1, column + 1]
    third = np.where(east > north, coarse[row, column + 1], coarse[row + 1, column])
    return first + (third - first) * np.maximum(east, north) + (opposite - third) * np.minimum(east, north)


def _coarsened(heights: np.ndarray, paved: np.ndarray, step: int) -> tuple[np.ndarray, float]:
    """Every `step`th height, lowered where the ground would cover a road, and the greatest error."""
    coarse = heights[::step, ::step]
    excess = np.where(paved, _interpolated(coarse, step) - heights, 0).clip(0).astype(np.float32)
    coarse = coarse - cv2.dilate(excess, np.ones((2 * step - 1,) * 2, np.uint8))[::step, ::step]
    return coarse, float(np.abs(_interpolated(coarse, step) - heights).max())


def _tile_mesh(points: np.ndarray, normals: np.ndarray, skirt: float) -> Mesh:
    uv = (points[..., :2] - points[0, 0, :2] // _GRASS_PERIOD * _GRASS_PERIOD) / _GRASS_PERIOD
    top = points, uv, normals
    # A skirt hangs from the rim, to close the gaps between tiles at different levels.
    rim = [np.concatenate([a[0], a[1:, -1], a[-1, -2::-1], a[-2::-1, 0]]) for a in top]
    sides = np.array([rim[0] - (0, 0, skirt), rim[0]]), np.array([rim[1]] * 2), np.array([rim[2]] * 2)
    joined = (np.concatenate([triangulated(a), triangulated(b)]) for a, b in zip(top, sides, strict=True))
    return Mesh().triangles(_GRASS, *joined)


def _tile(points: np.ndarray, normals: np.ndarray, paved: np.ndarray) -> LodModel:
    steps = (1, 2, 4, 8)
    heights, errors = zip(*(_coarsened(points[..., 2], paved, step) for step in steps), strict=True)
    levels = []
    for step, height, coarser_error in zip(steps, heights, (*errors[1:], math.inf), strict=True):
        if coarser_error > 0.03:
            coarse = np.dstack([points[::step, ::step, :2], height])
            levels.append((_tile_mesh(coarse, normals[::step, ::step], 1 + 2 * errors[-1]), coarser_error / _TOLERANCE))
    return LodModel(tuple(levels))


def _horizon(builder: SceneBuilder, points: np.ndarray) -> None:
    count = _SECTORS * _SECTOR_STEPS
    rim = np.concatenate([points[0, :-1], points[:-1, -1], points[-1, :0:-1], points[:0:-1, 0]])
    lowest = np.array([part[:, 2].min() for part in np.array_split(np.repeat(rim, count, 0), count)])
    rim = rim[np.arange(count) * len(rim) // count]
    rim[:, 2] = np.minimum(lowest, np.roll(lowest, 1)) - 1
    outward = unit((rim - rim.mean(0)) * (1, 1, 0))
    relief = np.clip(0.55 + 0.3 * noise((len(_RINGS), count), 30, 2, 26, 0.15), 0.05, None)
    profile = zip(_RINGS, relief, strict=True)
    rings = np.array([rim + outward * far + (0, 0, high) * rise[:, None] for (far, high), rise in profile])
    rings = np.concatenate([rings, rings[:, :1]], axis=1)[:, ::-1]
    normals = grid_normals(rings)
    for first in range(0, count, _SECTOR_STEPS):
        end = first + _SECTOR_STEPS + 1
        hills, coarse = (
            single_lod(Mesh().grid(_HILLS, rings[sector], rings[sector][..., :2] / 1300, normals[sector]))
            for sector in (np.s_[:, first:end], np.s_[::3, first : end : _SECTOR_STEPS // 4])
        )
        builder.add_model(hills._replace(coarse=coarse), 1e6, Semantic.TERRAIN)


def add_terrain(builder: SceneBuilder, road_map: RoadMap, cover: Cover) -> None:
    heights = np.pad(road_map.terrain, [(0, -(side - 1) % _TILE) for side in road_map.terrain.shape], "edge")
    (west, south), (rows, columns), cell = road_map.terrain_origin, heights.shape, road_map.terrain_cell
    points = np.dstack([*np.meshgrid(west + cell * np.arange(columns), south + cell * np.arange(rows)), heights])
    normals = grid_normals(points) * macro_variation(points, 0.25, 170.0)
    paved = _near_paving(road_map, heights.shape)
    for row in range(0, rows - 1, _TILE):
        for column in range(0, columns - 1, _TILE):
            tile = np.s_[row : row + _TILE + 1, column : column + _TILE + 1]
            lit = normals[tile] * cover.light(points[tile])
            builder.add_model(_tile(points[tile], lit, paved[tile]), 1e6, Semantic.TERRAIN)
    _horizon(builder, points)
