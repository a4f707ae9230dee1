"""Pictures of the sensors that are no cameras: radar, IMU, GNSS, `bev`. They leave room for a title and a legend."""

import math

import cv2
import numpy as np

from deepgtav.buffers import BEV_CHANNELS
from deepgtav.camera import box_corners, rotation_matrix
from deepgtav.labels import Labels, objects
from vpilot.sensors.radar_settings import radar_points
from vpilot.viz import legends
from vpilot.viz.clouds import BACKGROUND
from vpilot.viz.drawing import write_text

Size = tuple[int, int]

_GRID, _NOTE = (62, 70, 88), (150, 162, 180)
_REACH = 60.0  # m of the radar's beam that are shown, unless most returns lie further off
_FRACTION = 4  # bits of a pixel, for OpenCV's drawing


def _canvas(size: Size) -> tuple[np.ndarray, float]:
    """And its scale of text."""
    return np.full((*size[::-1], 3), BACKGROUND, np.uint8), min(size[0] / 1280, size[1] / 720)


def draw_radar(returns: np.ndarray, labels: Labels, size: Size) -> np.ndarray:
    """From above, with the outlines of the labelled objects."""
    (picture, scale), radar, points = _canvas(size), labels["radar"], radar_points(returns)
    most = np.percentile(np.hypot(points[:, 0], points[:, 1]), 90) if len(points) else 0
    reach = min(_REACH * max(1, math.ceil(most / _REACH)), radar["max_range"])
    zoom, origin = 0.86 * size[1] / reach, np.array([size[0] / 2, 0.9 * size[1]])

    def pixels(plan: np.ndarray) -> np.ndarray:
        return ((origin + plan[..., :2] * (zoom, -zoom)).clip(-1e4, 1e4) * 2**_FRACTION).astype(np.int32)

    angles = np.radians(np.linspace(-0.5, 0.5, 48) * radar["fov"][0])
    arc = np.c_[np.sin(angles), np.cos(angles)]
    for distance in np.linspace(0, reach, 4)[1:]:
        cv2.polylines(picture, [pixels(np.vstack([(0, 0), arc * distance]))], True, _GRID, 1, cv2.LINE_AA, _FRACTION)
        x, y = (pixels(arc[-1] * distance) >> _FRACTION).tolist()
        write_text(picture, f"{distance:.0f} m", (x + round(12 * scale), y + round(20 * scale)), scale, _NOTE)
    for obj in (obj for obj in objects(labels) if "extent" in obj):
        corners = box_corners(obj["position"], obj["rotation"], obj["extent"])[[0, 2, 6, 4]] - radar["position"]
        outline = pixels(corners @ rotation_matrix(radar["rotation"]))
        cv2.polylines(picture, [outline], True, legends.BOX_COLOUR, 1, cv2.LINE_AA, _FRACTION)
    rates = points[:, 3] / legends.FULL_RANGE_RATE
    colours = np.column_stack([np.interp(rates, (-1, 0, 1), ends) for ends in np.transpose(legends.RANGE_RATE_COLOURS)])
    for centre, colour in zip(pixels(points).tolist(), colours.tolist(), strict=True):
        cv2.circle(picture, centre, round(5 * scale * 2**_FRACTION), colour, cv2.FILLED, cv2.LINE_AA, _FRACTION)
    return picture


def draw_imu(reading: np.ndarray, labels: Labels, size: Size) -> np.ndarray:
    (picture, scale), middle = _canvas(size), round(0.52 * size[0])
    cv2.line(picture, (middle, round(0.15 * size[1])), (middle, round(0.87 * size[1])), _GRID)
    names = ("right", "forward", "up", "pitch", "roll", "yaw")
    for row, (name, value) in enumerate(zip(names, reading.tolist(), strict=True)):
        full, colour = (
            (legends.FULL_FORCE, legends.FORCE_COLOUR) if row < 3 else (legends.FULL_TURN_RATE, legends.TURN_COLOUR)
        )
        y, half = round(size[1] * (0.22 + 0.11 * row + 0.04 * (row >= 3))), round(0.03 * size[1])
        end = middle + round(0.26 * size[0] * min(max(value / full, -1), 1))
        cv2.rectangle(picture, (middle, y - half), (end, y + half), colour, cv2.FILLED)
        write_text(picture, name, (round(0.07 * size[0]), y + half // 2), 1.3 * scale, _NOTE)
        write_text(picture, f"{round(value, 2) + 0:+.2f}", (round(0.94 * size[0]), y + half // 2), 1.3 * scale, align=1)
    return picture


def draw_gnss(fix: np.ndarray, labels: Labels, size: Size) -> np.ndarray:
    (picture, scale), (latitude, longitude, height) = _canvas(size), fix.tolist()
    rows = {
        "latitude": f"{abs(latitude):.7f} {'NS'[latitude < 0]}",
        "longitude": f"{abs(longitude):.7f} {'EW'[longitude < 0]}",
        "height": f"{height:.2f} m",
    }
    for row, (name, text) in enumerate(rows.items()):
        y = round(size[1] * (0.36 + 0.16 * row))
        write_text(picture, name, (round(0.16 * size[0]), y), 1.6 * scale, _NOTE)
        write_text(picture, text, (round(0.84 * size[0]), y), 2 * scale, align=1)
    return picture


def draw_bev(masks: np.ndarray, labels: Labels, size: Size) -> np.ndarray:
    """As large as fits, in the middle."""
    (picture, _), (height, width, _) = _canvas(size), masks.shape
    colours = np.zeros((height, width, 3), np.uint8)
    for name, colour in legends.BEV_COLOURS.items():
        colours[masks[..., BEV_CHANNELS.index(name)] > 0] = colour
    scale = min(size[0] / width, size[1] / height)
    width, height = max(int(scale * width), 1), max(int(scale * height), 1)
    left, top = (size[0] - width) // 2, (size[1] - height) // 2
    picture[top : top + height, left : left + width] = cv2.resize(
        colours, (width, height), None, 0, 0, cv2.INTER_NEAREST
    )
    return picture


INSTRUMENTS = {"bev": draw_bev, "radar": draw_radar, "imu": draw_imu, "gnss": draw_gnss}
