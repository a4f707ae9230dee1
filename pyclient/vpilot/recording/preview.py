"""One moment of a world in six panels: day, night, rain, depth, instances and boxes."""

from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np

from deepgtav.sample import Sample
from vpilot.link import Link
from vpilot.viz.drawing import text_size, write_text
from vpilot.viz.layers import paint
from vpilot.viz.overlays import object_shapes

_RATE = 10
_GAP = 4  # pixels between panels
_DAY = {"weather": "CLEAR", "time": [15, 0]}
_OTHER_LOOKS = {"night": {"weather": "CLEAR", "time": [23, 0]}, "rain": {"weather": "RAIN", "time": [19, 40]}}
_BUFFERS = ("depth", "instances")
_COLOURS = {"pedestrian": (255, 77, 109), "stop_sign": (255, 214, 64), "traffic_light": (255, 214, 64)}
_OTHER_COLOUR = (56, 220, 255)
_FRACTION = 4  # bits of a pixel, for OpenCV's drawing


def preview(link: Link, scenario: Mapping[str, Any], size: tuple[int, int], seconds: float) -> np.ndarray:
    """RGB, with panels of that size, after the autopilot has driven for so long."""
    dataset: dict[str, Any] = dict.fromkeys((*_BUFFERS, "vehicles", "peds", "trafficSigns"), True)
    dataset |= {"rate": _RATE, "frame": list(size), "quality": "high", "cameras": [{"fov": 45}]}
    day = link.start({**scenario, **_DAY, "vehicle": "blista", "drivingMode": [None, 12]}, dataset)
    link.require(*_BUFFERS)
    for _ in range(round(seconds * _RATE)):
        day = link.step(0, 0, 0)
    looks = {name: link.configure(look, {}, respawn=False).rgb for name, look in _OTHER_LOOKS.items()}
    panels = {"day": day.rgb, **looks, "depth": paint(day, "depth"), "instances": paint(day, "instances")}
    framed = [_framed(picture, title) for title, picture in (panels | {"boxes": with_boxes(day)}).items()]
    return np.vstack([np.hstack(framed[:3]), np.hstack(framed[3:])])[:-_GAP, :-_GAP]


def with_boxes(sample: Sample) -> np.ndarray:
    """The colour picture, with each object's 3D box."""
    picture = np.array(sample.rgb)
    scale = np.multiply(picture.shape[1::-1], 2**_FRACTION)
    for shape in object_shapes(sample.labels, {"cuboids"}):
        edges = (np.reshape(shape["edges"], (-1, 2, 2)).clip(-100, 100) * scale - 2**_FRACTION / 2).astype(np.int32)
        colour = _COLOURS.get(shape["type"], _OTHER_COLOUR)
        cv2.polylines(picture, list(edges), False, colour, 1, cv2.LINE_AA, _FRACTION)
    return picture


def _framed(picture: np.ndarray | None, title: str) -> np.ndarray:
    assert picture is not None
    scale = len(picture) / 520
    width, height = text_size(title, scale)
    margin = round(0.6 * height)
    panel = np.pad(picture, ((0, _GAP), (0, _GAP), (0, 0)), constant_values=255)
    panel[: height + 2 * margin, : width + 2 * margin] //= 3
    write_text(panel, title, (margin, margin + height - margin // 3), scale, (255, 255, 255))
    return panel
