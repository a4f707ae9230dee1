"""Pictures of clouds, voxels and scans. Points have x right, y forward and z up from a camera or sensor."""

from collections.abc import Mapping

import cv2
import numpy as np

from deepgtav.camera import Camera
from vpilot.sensors.clouds import Cloud
from vpilot.sensors.real_scans import GriddedScan
from vpilot.viz.cubes import Faces, turbo
from vpilot.viz.drawing import colour_table, write_text

BACKGROUND = (16, 18, 26)
NEAR_RANGE, FAR_RANGE = 2.0, 80.0  # m: the ends of a scan's scale of colours

_LIGHT_DIRECTION = np.array([0.35, -0.5, 0.8])
_INFERNO = colour_table(cv2.COLORMAP_INFERNO)


def draw_cloud(cloud: Cloud, size: tuple[int, int] = (1280, 640)) -> np.ndarray:
    """From behind and above. Each point covers 2 × 2 pixels."""
    pixels, depths = Camera((0, -22, 15), (-29, 0, 0), 45, size).project(cloud.points)
    inside = np.flatnonzero((depths > 1) & (pixels >= 0).all(axis=1) & (pixels < np.subtract(size, 1)).all(axis=1))
    far_first = inside[np.argsort(-depths[inside])]
    columns, rows = pixels[far_first].astype(int).T
    ranks = np.zeros(size[::-1], np.float32)
    ranks[rows, columns] = np.arange(1, len(far_first) + 1)
    nearest = cv2.dilate(ranks, np.ones((2, 2), np.uint8)).astype(int)
    return np.vstack([BACKGROUND, cloud.colours[far_first]]).astype(np.uint8)[nearest]


def draw_faces(faces: Faces, size: tuple[int, int] = (960, 480)) -> np.ndarray:
    """From behind and above, far faces first."""
    camera = Camera((0, -9, 9), (-25, 0, 0), 50, size)
    normals = np.cross(faces.corners[:, 1] - faces.corners[:, 0], faces.corners[:, 3] - faces.corners[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    to_camera = camera.position - faces.corners.mean(axis=1)
    visible = np.flatnonzero((normals * to_camera).sum(axis=1) > 0)
    visible = visible[np.argsort(-np.linalg.norm(to_camera[visible], axis=1))]
    pixels, depths = camera.project(faces.corners[visible])
    visible, pixels = visible[depths.min(axis=1) > 1], pixels[depths.min(axis=1) > 1]
    colours = faces.colours[visible] * (0.55 + 0.5 * normals[visible] @ _LIGHT_DIRECTION).clip(0.3, 1)[:, None]
    picture = np.full((*size[::-1], 3), BACKGROUND, np.uint8)
    for quad, colour in zip((16 * pixels).astype(np.int32), colours.tolist(), strict=True):
        cv2.fillConvexPoly(picture, quad, colour, cv2.LINE_8, 4)
    return picture


def depth_colours(depth: np.ndarray, nearest: float = NEAR_RANGE, furthest: float = FAR_RANGE) -> np.ndarray:
    """From red to blue, on a logarithmic scale."""
    return turbo(1 - np.log(np.maximum(depth, nearest) / nearest) / np.log(furthest / nearest))


def intensity_colours(intensity: np.ndarray) -> np.ndarray:
    return _INFERNO[(50 + 205 * intensity.clip(0, 1)).astype(np.uint8)]


def scan_cloud(grid: GriddedScan) -> Cloud:
    """Coloured by intensity."""
    forward, left, up, intensity = grid.points().T
    return Cloud(np.c_[-left, forward, up], intensity_colours(intensity))


def draw_scan(grid: GriddedScan, width: int = 1042) -> np.ndarray:
    """The grid's ranges and its intensities, with invalid rays black, above its points."""
    scan = grid.scan
    valid = scan[..., 2:].astype(np.uint8)
    strips = [depth_colours(scan[..., 0]) * valid, intensity_colours(scan[..., 1]) * valid]
    strips = [cv2.resize(strip, (width, width // 8), interpolation=cv2.INTER_NEAREST) for strip in strips]
    gap = np.full((4, width, 3), BACKGROUND, np.uint8)
    cloud = draw_cloud(scan_cloud(grid), (width, width // 2))
    return np.vstack([strips[0], gap, strips[1], gap, cloud])


def hstack_titled(pictures: Mapping[str, np.ndarray]) -> np.ndarray:
    """Pictures of one height side by side, each below its title."""
    panels = []
    for title, picture in pictures.items():
        panel = cv2.copyMakeBorder(picture, 40, 0, 4, 4, cv2.BORDER_CONSTANT, value=BACKGROUND)
        write_text(panel, title, (8, 28), 0.8, (235, 235, 235), thickness=2)
        panels.append(panel)
    return np.hstack(panels)
