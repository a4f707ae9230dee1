"""One moment of a world in six panels: day, night, rain, depth, instances and boxes."""

import itertools

import numpy as np

from deepgtav.labels import OBJECT_LABELS
from deepgtav.limits import DEFAULT_RATE, DEFAULT_VEHICLE
from vpilot.link import Keys, Link
from vpilot.rollout.loop import Rollout
from vpilot.viz.drawing import text_size, write_text
from vpilot.viz.layers import draw_layer, with_boxes

_GAP = 4  # pixels between panels
_DAY = {"weather": "CLEAR", "time": [15, 0]}
_OTHER_CONDITIONS = {"night": {"weather": "CLEAR", "time": [23, 0]}, "rain": {"weather": "RAIN", "time": [19, 40]}}
_BUFFERS = ("depth", "instances")


def preview(link: Link, scenario: Keys, size: tuple[int, int], seconds: float) -> np.ndarray:
    """RGB, with panels of that size, after the autopilot has driven for so long."""
    dataset: dict[str, object] = dict.fromkeys((*_BUFFERS, *OBJECT_LABELS), True)
    dataset |= {"frame": size, "quality": "high", "cameras": [{"fov": 45}]}
    scenario = {**scenario, **_DAY, "vehicle": DEFAULT_VEHICLE, "drivingMode": [None, 12]}
    day = next(itertools.islice(Rollout(link, scenario, dataset), round(seconds * DEFAULT_RATE), None))
    others = {name: link.configure(conditions, {}, respawn=False).rgb for name, conditions in _OTHER_CONDITIONS.items()}
    panels = {"day": day.rgb, **others, "depth": draw_layer(day, "depth"), "instances": draw_layer(day, "instances")}
    framed = [_framed(picture, title) for title, picture in (panels | {"boxes": with_boxes(day)}).items()]
    return np.vstack([np.hstack(framed[:3]), np.hstack(framed[3:])])[:-_GAP, :-_GAP]


def _framed(picture: np.ndarray | None, title: str) -> np.ndarray:
    assert picture is not None
    scale = len(picture) / 520
    width, height = text_size(title, scale)
    margin = round(0.6 * height)
    panel = np.pad(picture, ((0, _GAP), (0, _GAP), (0, 0)), constant_values=255)
    panel[: height + 2 * margin, : width + 2 * margin] //= 3
    write_text(panel, title, (margin, margin + height - margin // 3), scale, (255, 255, 255))
    return panel
