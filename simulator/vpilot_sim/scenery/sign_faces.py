"""What is painted on road signs: after the MUTCD in `us`, and the Vienna Convention in `europe`."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely import affinity

from vpilot_sim.scenery.canvas import Canvas, Shape, circle, polygon, rectangle, stroke

SPEED_LIMITS = range(10, 140, 10)  # km/h
RED, WHITE = 0xB8161C, 0xF0F0EC
_BLACK, _BLUE, _GREEN, _YELLOW = 0x141414, 0x14489C, 0x0C6440, 0xF0C018


class StopFace(NamedTuple):
    """Lengths are shares of the distance from the middle to a corner."""

    red: int = RED
    white: int = WHITE
    border: float = 0.06
    weight: float = 0.1  # of the letters' strokes
    letters: tuple[float, float] = (0.76, 0.31)  # half the word's width and height
    dirt: float = 0.0
    pixels: int = 128


STOP_FACES = (
    StopFace(pixels=256),
    StopFace(0xD02420, 0xFFFFFF, 0.045, 0.08, (0.74, 0.33), pixels=256),
    StopFace(0x8E141C, 0xD8D8D4, 0.07, 0.115, (0.78, 0.31), 0.1),
    StopFace(0xC4564C, 0xECE8E0, 0.05, 0.09, (0.76, 0.3), 0.16),
    StopFace(0xA42A24, 0xC8C4B8, 0.035, 0.075, (0.7, 0.36), 0.3),
    StopFace(0xC81830, 0xF4F4F8, 0.085, 0.105, (0.73, 0.29), 0.05),
)


def blank(size: int, colour: int) -> Canvas:
    """It runs from -1 to 1 both ways."""
    return Canvas((size, size), (-1, -1, 1, 1), colour, 0)


def _regular(sides: int, radius: float, turn: float) -> Shape:
    angles = np.radians(turn + np.arange(sides) * 360 / sides)
    return polygon(radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def _arc(x: float, y: float, radii: tuple[float, float], start: float, end: float) -> np.ndarray:
    angles = np.radians(np.linspace(start, end, 14))
    return np.column_stack([x + radii[0] * np.cos(angles), y + radii[1] * np.sin(angles)])


def _stop_word(face: StopFace) -> Shape:
    """In strokes of even weight, as road lettering has. Each letter's path fills the square from -1 to 1."""
    letters = (
        [np.vstack([_arc(0, 0.52, (1, 0.48), 10, 250), _arc(0, -0.52, (1, 0.48), 70, -170)])],
        [np.array([(-1, 1), (1, 1)]), np.array([(0, 1), (0, -1)])],
        [np.vstack([_arc(0, 0.42, (1, 0.58), 0, 180), _arc(0, -0.42, (1, 0.58), 180, 360), [(1, 0.42)]])],
        [np.vstack([[(-1, -1), (-1, 1)], _arc(0.05, 0.45, (0.95, 0.55), 90, -90), [(-1, -0.1)]])],
    )
    (wide, tall), edge = face.letters, face.weight / 2
    half = np.array([0.218 * wide - edge, tall - edge])
    middles = np.linspace(-1, 1, 4) * 0.782 * wide
    paths = [path * half + (x, 0) for x, letter in zip(middles, letters, strict=True) for path in letter]
    return shapely.union_all(shapely.buffer([*map(shapely.LineString, paths)], edge, cap_style="square"))


def _stop(face: StopFace, seed: int) -> Canvas:
    canvas = blank(face.pixels, face.white).fill(_regular(8, 1 - face.border, 22.5), face.red)
    canvas.fill(_stop_word(face), face.white)
    grime = 0.6 + 0.5 * canvas.noise(seed, 2, 40, 3) - 0.4 * canvas.y
    return canvas.mix(face.dirt * grime, 0x6A6458)


def _walker(size: float, y: float) -> Shape:
    limbs = [(0.05, 0.5), (0, -0.1), (-0.4, -0.95)], [(0, -0.1), (0.3, -0.45), (0.35, -0.95)]
    arms = [(-0.4, 0.05), (0.05, 0.45), (0.45, 0.15)]
    body = shapely.union_all([circle(0.1, 0.82, 0.18), stroke(arms, 0.14), *(stroke(limb, 0.24) for limb in limbs)])
    return affinity.translate(affinity.scale(body, size, size, origin=(0, 0)), 0, y)


def _framed(size: int, colour: int, ink: int) -> Canvas:
    return blank(size, colour).fill(rectangle(-0.95, -0.95, 0.95, 0.95, 0.1).boundary.buffer(0.02), ink)


def _warning() -> Canvas:
    return blank(64, _YELLOW).fill(_regular(4, 0.9, 0).boundary.buffer(0.02), _BLACK)


def _board(colour: int, ink: int, places: tuple[str, ...]) -> Canvas:
    canvas = _framed(128, colour, ink)
    for place, y, way in zip(places, (0.55, 0.0, -0.55), (0, -1, 1), strict=True):
        arrow = polygon([(0, 0.2), (-0.13, 0), (-0.04, 0), (-0.04, -0.2), (0.04, -0.2), (0.04, 0), (0.13, 0)])
        canvas.fill(affinity.translate(affinity.rotate(arrow, -90 * way, (0, 0)), -0.66, y), ink)
        canvas.text(place, (-0.38, y - 0.15, 0.15 * len(place) - 0.38, y + 0.15), ink, bold=2)
    return canvas


def _digits(number: int) -> str:
    """The font's zero has a slash."""
    return str(number).replace("0", "O")


def _us() -> dict[str, Canvas]:
    ring = circle(0, 0.2, 0.6).boundary.buffer(0.08) | stroke([(-0.42, 0.62), (0.42, -0.22)], 0.14)
    no_entry = blank(64, WHITE).fill(circle(0, 0, 0.92), RED).fill(rectangle(-0.75, -0.14, 0.75, 0.14), WHITE)
    no_entry.text("DO NOT", (-0.55, 0.27, 0.55, 0.55), WHITE, 3).text("ENTER", (-0.5, -0.55, 0.5, -0.27), WHITE, 3)
    yield_sign = blank(128, WHITE).fill(_regular(3, 0.93, -90), RED).fill(_regular(3, 0.52, -90), WHITE)
    faces = {
        "yield": yield_sign.text("YIELD", (-0.3, 0.04, 0.3, 0.21), RED, bold=4),
        "no_entry": no_entry,
        "no_parking": _framed(64, WHITE, RED).text("P", (-0.25, -0.15, 0.3, 0.55), _BLACK, 4).fill(ring, RED),
        "priority": _warning().fill(rectangle(-0.1, -0.5, 0.1, 0.5) | rectangle(-0.5, -0.1, 0.5, 0.1), _BLACK),
        "crossing": _warning().fill(_walker(0.55, 0.03), _BLACK),
        "street_name": _framed(64, _GREEN, WHITE).text("Maple St", (-0.8, -0.55, 0.8, 0.55), WHITE, 2),
        "direction": _board(_GREEN, WHITE, ("Fairview", "Airport", "Salem")),
        "plate": _framed(64, RED, WHITE).text("ALL WAY", (-0.82, -0.5, 0.82, 0.5), WHITE, 3),
    }
    faces["no_parking"].text("ANY TIME", (-0.75, -0.82, 0.75, -0.6), RED, 3)
    for limit in SPEED_LIMITS:
        wide, canvas = 0.78 if limit >= 100 else 0.62, _framed(64, WHITE, _BLACK)
        canvas.text("SPEED", (-0.7, 0.56, 0.7, 0.82), _BLACK, 3).text("LIMIT", (-0.58, 0.22, 0.58, 0.48), _BLACK, 3)
        canvas.text(_digits(limit), (-wide, -0.58, wide, 0.1), _BLACK, 3)
        faces[f"speed_{limit}"] = canvas.text("km/h", (-0.35, -0.85, 0.35, -0.66), _BLACK, 2)
    return faces


def _europe() -> dict[str, Canvas]:
    crossing = _framed(64, _BLUE, WHITE).fill(polygon([(-0.78, -0.68), (0.78, -0.68), (0, 0.76)]), WHITE)
    junction = rectangle(-0.7, -0.18, 0.7, 0.18) | rectangle(-0.03, -0.7, 0.03, 0.7)
    slash = stroke([(-0.7, 0.7), (0.7, -0.7)], 0.2)
    faces = {
        "yield": blank(128, RED).fill(_regular(3, 0.62, -90), WHITE),
        "no_entry": blank(64, WHITE).fill(circle(0, 0, 0.96), RED).fill(rectangle(-0.74, -0.17, 0.74, 0.17), WHITE),
        "no_parking": blank(64, RED).fill(circle(0, 0, 0.76), _BLUE).fill(slash, RED),
        "priority": blank(64, WHITE).fill(_regular(4, 0.66, 0), _BLACK).fill(_regular(4, 0.62, 0), _YELLOW),
        "crossing": crossing.fill(_walker(0.42, -0.16), _BLACK),
        "street_name": _framed(64, _BLUE, WHITE).text("Lindenweg", (-0.82, -0.55, 0.82, 0.55), WHITE, 2),
        "direction": _board(_YELLOW, _BLACK, ("Zentrum", "Neustadt", "Hafen")),
        "plate": _framed(64, WHITE, _BLACK).fill(junction, _BLACK),
    }
    for limit in SPEED_LIMITS:
        wide, canvas = 0.6 if limit >= 100 else 0.5, blank(64, RED).fill(circle(0, 0, 0.78), WHITE)
        faces[f"speed_{limit}"] = canvas.text(_digits(limit), (-wide, -0.38, wide, 0.38), _BLACK, bold=3)
    return faces


def textures() -> dict[str, np.ndarray]:
    canvases = {f"stop_{index}": _stop(face, index) for index, face in enumerate(STOP_FACES)}
    for region, faces in (("us", _us()), ("europe", _europe())):
        canvases |= {f"{region}_{name}": canvas for name, canvas in faces.items()}
    return {name: canvas.pixels for name, canvas in canvases.items()}
