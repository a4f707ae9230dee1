"""One moment of a world in twelve panels: by day, at night and in rain, and with its buffers and labels."""

import itertools

import numpy as np

from deepgtav.errors import MessageError
from deepgtav.labels import OBJECT_LABELS
from deepgtav.limits import DEFAULT_RATE, DEFAULT_VEHICLE
from deepgtav.sample import Sample
from vpilot.link import Keys, Link
from vpilot.rollout.loop import Rollout
from vpilot.sensors.base import SensorSettings
from vpilot.sensors.suite import SensorSuite
from vpilot.viz import legends
from vpilot.viz.drawing import text_size, write_text
from vpilot.viz.layers import draw_layer, with_boxes, with_lane_lines

_GAP = 4  # pixels between panels
_DAY = {"weather": "CLEAR", "time": [15, 0]}
_OTHER_CONDITIONS = {"night": {"weather": "CLEAR", "time": [23, 0]}, "rain": {"weather": "RAIN", "time": [19, 40]}}
_BASIC_BUFFERS = ("rgb", "depth", "instances")  # which the first release's server has too
_BUFFERS = (*_BASIC_BUFFERS, "stencil", "semantic", "flow", "radar", "imu", "gnss")
_COLUMNS = 3


def preview(link: Link, scenario: Keys, size: tuple[int, int], seconds: float) -> np.ndarray:
    """RGB, with panels of that size, after the autopilot has driven for so long. An older server fills six."""
    buffers: tuple[str, ...] = _BUFFERS
    try:
        day = _drive(link, scenario, buffers, size, seconds)
    except MessageError as error:
        if "unknown key" not in str(error):
            raise
        buffers = _BASIC_BUFFERS
        day = _drive(link, scenario, buffers, size, seconds)
    drawn = {name: draw_layer(day, name, size=size) for name in buffers}
    names, keys = ["day", *_OTHER_CONDITIONS, "depth", "instances", "boxes"], dict(legends.LEGENDS)
    if buffers == _BUFFERS:
        ninth = "laneLines" if link.supports("laneLines") else "stencil"  # The game has no lane lines.
        if ninth == "laneLines":
            drawn[ninth] = with_lane_lines(link.configure({}, {"laneLines": True}, respawn=False))
        names += ["semantic", "flow", ninth, "radar", "imu", "gnss"]
        present = np.unique(day.buffers["semantic", day.camera]).tolist()
        keys["semantic"] = legends.class_legend(legends.SEMANTIC_COLOURS, present)
    others = {name: link.configure(conditions, {}, respawn=False).rgb for name, conditions in _OTHER_CONDITIONS.items()}
    drawn |= {"day": day.rgb, **others, "boxes": with_boxes(day)}
    panels = [_framed(drawn[name], name, keys.get(name, [])) for name in names]
    rows = [np.hstack(panels[first : first + _COLUMNS]) for first in range(0, len(panels), _COLUMNS)]
    return np.vstack(rows)[:-_GAP, :-_GAP]


def _drive(link: Link, scenario: Keys, buffers: tuple[str, ...], size: tuple[int, int], seconds: float) -> Sample:
    sensors = SensorSuite(SensorSettings(buffers, size, ({"fov": 45},), "high"))
    dataset = dict.fromkeys(OBJECT_LABELS, True) | sensors.dataset(DEFAULT_VEHICLE)
    scenario = {**scenario, **_DAY, "vehicle": DEFAULT_VEHICLE, "drivingMode": [None, 12]}
    return sensors.read(next(itertools.islice(Rollout(link, scenario, dataset), round(seconds * DEFAULT_RATE), None)))


def _framed(picture: np.ndarray | None, title: str, legend: list[legends.Entry]) -> np.ndarray:
    assert picture is not None
    legends.draw_legend(picture := picture.copy(), legend, min(len(picture) / 850, picture.shape[1] / 1500))
    scale = len(picture) / 520
    width, height = text_size(title, scale)
    margin = round(0.6 * height)
    panel = np.pad(picture, ((0, _GAP), (0, _GAP), (0, 0)), constant_values=255)
    panel[: height + 2 * margin, : width + 2 * margin] //= 3
    write_text(panel, title, (margin, margin + height - margin // 3), scale, (255, 255, 255))
    return panel
