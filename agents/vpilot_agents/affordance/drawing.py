"""The eight values drawn on the road, and as numbers."""

import math

import cv2
import numpy as np

from deepgtav.labels import Affordances, Floats
from deepgtav.limits import CAMERA_POSITION, DEFAULT_FOV
from vpilot.viz.dashboard import BLUE, GREEN, RED, Colour
from vpilot_agents.affordance.values import CARS, MARKINGS
from vpilot_agents.vehicle import CAMERA_HEIGHT, FRONT_BUMPER
from vpilot_agents.vision.captions import caption, text_scale

_NEAR, _FAR = 2.0, 18.0  # m; markings are drawn straight, so not far


def draw_affordances(image: np.ndarray, values: Affordances) -> np.ndarray:
    """Markings, and a bar where each car is, as the default camera would see them on a straight and level road."""
    picture, angle = image.copy(), math.radians(values["angle"] or 0)
    markings, gaps = ([values[name] for name in names] for names in (MARKINGS, CARS))
    edges = [value and value * side for value, side in zip(markings, (-1, -1, 1, 1), strict=True)]
    for edge, colour in zip(edges, (BLUE, GREEN, GREEN, BLUE), strict=True):
        if edge is not None:
            _line(picture, (edge, _NEAR), (edge, _FAR), angle, colour)
    for gap, left, right in zip(gaps, edges, edges[1:], strict=False):
        if gap is not None and left is not None and right is not None:
            ahead = max(gap + FRONT_BUMPER - CAMERA_POSITION[1], _NEAR)
            _line(picture, (left + 0.5, ahead), (right - 0.5, ahead), angle, RED)

    def metres(row: list[float | None], digits: int) -> str:
        return " | ".join("-" if value is None else f"{value:.{digits}f}" for value in row) + " m"

    lines = [f"angle {values['angle']:+.1f} deg", f"cars {metres(gaps, 0)}", f"markings {metres(markings, 1)}"]
    caption(picture, lines, (6, 6))
    return picture


def _line(picture: np.ndarray, start: Floats, end: Floats, angle: float, colour: Colour) -> None:
    """Between two points of the road, each as metres to the right and ahead."""
    height, width = picture.shape[:2]
    focal, points = height / 2 / math.tan(math.radians(DEFAULT_FOV / 2)), []
    for lateral, ahead in (start, end):
        depth = max(ahead * math.cos(angle) - lateral * math.sin(angle), 0.5)
        across = lateral * math.cos(angle) + ahead * math.sin(angle)
        points.append((round(width / 2 + focal * across / depth), round(height / 2 + focal * CAMERA_HEIGHT / depth)))
    cv2.line(picture, points[0], points[1], colour, max(round(3.5 * text_scale(picture)), 1), cv2.LINE_AA)
