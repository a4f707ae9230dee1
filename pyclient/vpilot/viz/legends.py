"""What the colours of a buffer's picture mean. The studio and `vpilot preview` both show these."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from deepgtav.buffers import Semantic, Stencil
from vpilot.viz.clouds import FAR_RANGE, NEAR_RANGE, depth_colours, intensity_colours
from vpilot.viz.cubes import HIGHEST, LOWEST, TURBO, turbo
from vpilot.viz.drawing import Colour, text_size, write_text


class Entry(NamedTuple):
    """Text after a swatch of one colour, after a scale of several, or alone."""

    text: str
    colours: Sequence[Colour] = ()


NEAR, FAR = 2.0, 200.0  # m: the ends of the depth scale, which is logarithmic
FULL_FLOW = 0.1  # of the picture's width
FULL_RANGE_RATE = 15.0  # m/s
FULL_FORCE, FULL_TURN_RATE = 12.0, 45.0  # m/s² and degrees a second

CITYSCAPES_COLOURS = (
    *((128, 64, 128), (244, 35, 232), (70, 70, 70), (102, 102, 156), (190, 153, 153), (153, 153, 153), (250, 170, 30)),
    *((220, 220, 0), (107, 142, 35), (152, 251, 152), (70, 130, 180), (220, 20, 60), (255, 0, 0), (0, 0, 142)),
    *((0, 0, 70), (0, 60, 100), (0, 80, 100), (0, 0, 230), (119, 11, 32)),
)
_OWN_COLOURS = (
    *((255, 255, 255), (255, 128, 96), (120, 230, 255), (180, 165, 180), (150, 100, 100), (0, 0, 110), (165, 100, 42)),
    *((255, 120, 0), (30, 30, 46), (0, 170, 170), (200, 110, 230), (40, 20, 90), (230, 150, 140), (255, 200, 120)),
    (0, 0, 0),
)
SEMANTIC_COLOURS: dict[int, Colour] = dict(zip(Semantic, (*CITYSCAPES_COLOURS, *_OWN_COLOURS), strict=True))
STENCIL_COLOURS: dict[int, Colour] = dict(
    zip(
        Stencil,
        ((70, 70, 86), (255, 77, 109), (56, 189, 248), (92, 184, 92), (150, 90, 160), (20, 36, 70)),
        strict=True,
    )
)
OTHER_STENCIL = (150, 150, 150)  # The game has further values.
MARKING_COLOURS = {"white": (90, 255, 210), "yellow": (255, 214, 64)}  # the first stands out from white paint
RANGE_RATE_COLOURS = ((255, 70, 70), (235, 235, 235), (56, 150, 255))
FORCE_COLOUR, TURN_COLOUR, BOX_COLOUR = (56, 220, 255), (255, 162, 62), (90, 200, 130)

_TYPE_COLOURS = {"pedestrian": (255, 77, 109), "stop_sign": (255, 214, 64), "traffic_light": (255, 214, 64)}


def type_colour(kind: str) -> Colour:
    return _TYPE_COLOURS.get(kind, (56, 220, 255))


# By channel, in the order in which they cover each other.
BEV_COLOURS = {
    "road": (84, 88, 98),
    "route": (52, 110, 180),
    "markings": (240, 240, 240),
    "stop_lines": (240, 60, 60),
    "vehicles": (250, 175, 50),
    "people": (235, 90, 215),
}


def flow_colours(flow: np.ndarray, width: float) -> np.ndarray:
    """The hue gives the direction. The saturation is the root of the length, so that slow motion shows too."""
    hue = np.degrees(np.arctan2(flow[..., 1], flow[..., 0])) % 360
    saturation = np.sqrt(np.minimum(np.hypot(flow[..., 0], flow[..., 1]) / (FULL_FLOW * width), 1))
    hsv = np.dstack([hue, saturation, np.ones_like(hue)]).astype(np.float32)
    return np.round(255 * cv2.cvtColor(hsv, cv2.COLOR_HSV2RGB)).astype(np.uint8)


def class_legend(colours: dict[int, Colour], present: Collection[int] | None = None) -> list[Entry]:
    shown = (kind for kind in colours if present is None or kind in present)
    return [Entry(kind.name.lower().replace("_", " "), [colours[kind]]) for kind in shown]  # type: ignore[attr-defined]


def _flow_legend() -> list[Entry]:
    ways = {"still": (0, 0), "was to the right": (1, 0), "below": (0, 1), "left": (-1, 0), "above": (0, -1)}
    colours = flow_colours(np.array([[*ways.values()]], np.float32), 1)[0].tolist()
    entries = [Entry(name, [tuple(colour)]) for name, colour in zip(ways, colours, strict=True)]
    return [*entries, Entry(f"full colour at {FULL_FLOW:.0%} of the width")]


def _scale(least: str, most: str, colours: np.ndarray) -> list[Entry]:
    return [Entry(least), Entry(most, [tuple(colour) for colour in colours.tolist()])]


_BLACK = (0, 0, 0)
_SHARES = np.linspace(0, 1, 10)

LEGENDS: dict[str, list[Entry]] = {
    "depth": [*_scale(f"{NEAR:g} m", f"{FAR:g} m", TURBO[255:11:-27]), Entry("sky", [tuple(TURBO[0].tolist())])],
    "stencil": [*class_legend(STENCIL_COLOURS), Entry("other", [OTHER_STENCIL])],
    "instances": [Entry("a colour for each object")],
    "semantic": class_legend(SEMANTIC_COLOURS),
    "flow": _flow_legend(),
    "bev": [Entry(name.replace("_", " "), [colour]) for name, colour in (BEV_COLOURS | {"off_road": _BLACK}).items()],
    "lidar": [
        *_scale(f"range {NEAR_RANGE:g} m", f"{FAR_RANGE:g} m", depth_colours(np.geomspace(NEAR_RANGE, FAR_RANGE, 10))),
        *_scale("intensity 0", "1", intensity_colours(_SHARES)),
        Entry("no return", [_BLACK]),
    ],
    "voxels": _scale(f"occupied, from {-LOWEST:g} m below the camera", f"{HIGHEST:g} m above", turbo(_SHARES)),
    "speed": [Entry("m/s")],
    **{name: [Entry("a bar for each number, from -1 to 1")] for name in ("state", "navigation")},
    "radar": [
        Entry(f"closing at {FULL_RANGE_RATE:g} m/s"),
        Entry("receding", RANGE_RATE_COLOURS),
        Entry("labelled box", [BOX_COLOUR]),
    ],
    "imu": [Entry("specific force, m/s^2", [FORCE_COLOUR]), Entry("turn rate, degrees/s", [TURN_COLOUR])],
    "gnss": [Entry("WGS 84: degrees, and metres")],
    "laneLines": [Entry(f"{name} paint", [colour]) for name, colour in MARKING_COLOURS.items()],
}


def draw_legend(picture: np.ndarray, entries: Sequence[Entry], scale: float) -> None:
    """Over the bottom of the picture, in as many rows as it takes."""
    side = max(text_size("X", scale)[1], 2)
    gap, places, row = side // 2 + 1, [], 0
    x = gap
    for entry in entries:
        swatch = (side + gap if len(entry.colours) == 1 else 8 * side + gap) if entry.colours else 0
        length = swatch + text_size(entry.text, scale)[0]
        row, x = (row + 1, gap) if x + length > picture.shape[1] and x > gap else (row, x)
        places.append((row, x, swatch))
        x += length + 2 * gap
    top = max(len(picture) - (row + 1) * (side + gap) - gap, 0)
    picture[top if entries else len(picture) :] //= 3
    for entry, (row, x, swatch) in zip(entries, places, strict=True):
        y = top + gap + row * (side + gap)
        if swatch and (area := picture[y : y + side, x : x + swatch - gap]).size:
            area[:] = cv2.resize(np.array([entry.colours], np.uint8), area.shape[1::-1])
            cv2.rectangle(picture, (x - 1, y - 1), (x + swatch - gap, y + side), (150, 150, 150))
        write_text(picture, entry.text, (x + swatch, y + side - 1), scale)
