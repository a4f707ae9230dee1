"""Textures of what lies flat: asphalt with its markings, paving, verges, grass; and the clouds."""

import itertools

import numpy as np

from deepgtav.buffers import Semantic
from vpilot_sim.maps.paint import DASH
from vpilot_sim.maps.roadmap import Marking
from vpilot_sim.scenery.canvas import Canvas, noise, rectangle, stroke
from vpilot_sim.scenery.decals import Rectangle, decal, texel

LANE_WIDTH = 3.4  # m that a lane's texture is drawn for
LANE_PERIOD = 12.0  # m along a lane, with one dash
LANE_MARGIN = 0.42  # m of a lane's texture beyond each edge, so that a line is not filtered into the other edge
_ASPHALT, _WHITE, _YELLOW, _GRASS = 0x59595B, 0xD8D7D0, 0xCFAA48, 0x56663A
_MEAN_GRASS = 0x5F6B3D
_LINES: dict[int, list[tuple[float, float]]] = {
    Marking.DASHED: [(-0.07, 0.07)],
    Marking.SOLID: [(-0.07, 0.07)],
    Marking.CENTRE: [(-0.17, -0.06), (0.06, 0.17)],
}
STRIPE_WIDTH = 0.14  # m
SINGLE_LINE, DOUBLE_LINE = 0.85, 2.55  # m across the texture `lines`, which is as large as a lane's
_STRIPES = [
    (middle + start, -1.0, middle + end, LANE_PERIOD + 1)
    for middle, marking in ((SINGLE_LINE, Marking.SOLID), (DOUBLE_LINE, Marking.CENTRE))
    for start, end in _LINES[marking]
]
_MARKINGS = tuple(itertools.combinations_with_replacement(range(len(Marking)), 2))  # left and right
# In metres: left, near, right, far.
_ZEBRA_SIDE, _ZEBRA_STRIPE = 4.0, (0.3, 0.25, 3.7, 0.75)  # of which there is one in each metre
_STOP_LINE = (0.02, 0.28, LANE_WIDTH - 0.02, 0.72)
_CROSSING_DASHES = [(0.3, 0.25, 0.5, 0.75), (3.5, 0.25, 3.7, 0.75)]
_YIELD_DASHES = [(0.1 + 0.85 * dash, 0.28, 0.7 + 0.85 * dash, 0.72) for dash in range(4)]
_VERGE_ASPHALT = 0.15  # the part of a verge that the road's surface reaches into


def lane_texture(left: int, right: int) -> str:
    """Only those with left <= right exist; the others are their mirror images."""
    return f"lane_{left}_{right}"


def _asphalt(width: float, length: float, seed: int, cracks: int, margin: float = 0.0, alpha: int = 0) -> Canvas:
    """With an `alpha` of 0, a material's colour tints only the paint that is put on it."""
    canvas, stretch = Canvas((256, 256), (-margin, 0, width + margin, length), _ASPHALT, alpha), width / length
    canvas.shade(1 + 0.03 * canvas.noise(seed, 8, 160, stretch) + 0.035 * canvas.noise(seed + 1, 0.5, 4))
    canvas.shade(1 - 0.07 * np.clip(canvas.noise(seed + 2, 14, 70, stretch) - 1.2, 0, 1))
    rng = np.random.default_rng(seed)
    for _ in range(cracks):
        steps = rng.normal(0, 0.05, (14, 2)) + rng.normal(0, (0.04, 0.12))
        path = rng.uniform((0.2 * width, 0.2 * length), (0.8 * width, 0.8 * length)) + steps.cumsum(0)
        canvas.darken(stroke(path, 0.014), 0.32)
    return canvas


def _wear(canvas: Canvas, seed: int) -> np.ndarray:
    return np.clip(0.9 + 0.13 * canvas.noise(seed, 1, 14), 0.3, 1)


def _lane(left: int, right: int) -> Canvas:
    canvas = _asphalt(LANE_WIDTH, LANE_PERIOD, 10 * left + right, 4, LANE_MARGIN)
    aside = np.abs(canvas.x - LANE_WIDTH / 2)
    tracks, drips = np.exp(-np.square((aside - 0.8) / 0.33)), np.exp(-np.square(aside / 0.28))
    streaks = canvas.noise(left + 7, 3, 30, 9)
    canvas.shade(1 + 0.06 * tracks - drips * (0.06 + 0.02 * streaks) + 0.012 * streaks - 0.012)
    for marking, line in _lines(left, right):
        canvas.fill(rectangle(*line), _YELLOW if marking == Marking.CENTRE else _WHITE, 255, _wear(canvas, 3))
    return canvas


def _lines(left: int, right: int) -> list[tuple[int, Rectangle]]:
    """Each stripe of paint on a lane, with its marking."""
    stripes = []
    for marking, edge in ((left, 0.0), (right, LANE_WIDTH)):
        near, far = (
            (DASH[0] * LANE_PERIOD, DASH[1] * LANE_PERIOD) if marking == Marking.DASHED else (-1.0, LANE_PERIOD + 1)
        )
        stripes += [(marking, (edge + start, near, edge + end, far)) for start, end in _LINES.get(marking, ())]
    return stripes


def _stripes() -> Canvas:
    canvas = _asphalt(LANE_WIDTH, LANE_PERIOD, 53, 0, LANE_MARGIN)
    canvas.shade(np.full_like(canvas.x, 0.99))  # as a lane's edges are
    for stripe in _STRIPES:
        canvas.fill(rectangle(*stripe), _WHITE, 255, _wear(canvas, 3))
    return canvas


def _crossing(shapes: list[Rectangle]) -> Canvas:
    canvas = _asphalt(_ZEBRA_SIDE, _ZEBRA_SIDE, 50, 0)
    wear = 0.92 * _wear(canvas, 4)
    for metre, (left, near, right, far) in itertools.product(range(round(_ZEBRA_SIDE)), shapes):
        canvas.fill(rectangle(left, metre + near, right, metre + far), _WHITE, 255, wear)
    return canvas


def _transverse_line(shapes: list[Rectangle]) -> Canvas:
    canvas = _asphalt(LANE_WIDTH, 1.0, 51, 0)
    for shape in shapes:
        canvas.fill(rectangle(*shape), _WHITE, 255, _wear(canvas, 5))
    return canvas


def _paving(kerbs: bool) -> Canvas:
    canvas = Canvas((256, 256), (0, 0, 2.4, 4.8 if kerbs else 2.4), 0x96928A)
    slabs = np.random.default_rng(6).normal(1, 0.022, (8, 4))
    canvas.shade(slabs[(canvas.y / 0.6).astype(int), (canvas.x / 0.6).astype(int)])
    canvas.shade(np.where((canvas.x % 0.6 < 0.016) | (canvas.y % 0.6 < 0.02), 0.8, 1))
    if kerbs:
        for left in (0.0, 2.24):
            canvas.fill(rectangle(left, -1, left + 0.16, 6), 0xA9A7A2, 255)
        canvas.shade(np.where(np.abs(np.abs(canvas.x - 1.2) - 1.04) < 0.012, 0.7, 1))
    return canvas.shade(1 + 0.025 * canvas.noise(7, 4, 90) + 0.025 * canvas.noise(8, 0.5, 4))


def _grass(size: int, coarsest: float) -> Canvas:
    canvas = Canvas((size, size), colour=_GRASS)
    canvas.mix(0.25 + 0.2 * canvas.noise(11, 5, coarsest), 0x7D7C4A)
    canvas.mix(0.3 * (canvas.noise(12, 3, coarsest / 3) - 0.5), 0x394C2A)
    return canvas.shade(1 + 0.09 * canvas.noise(13, 0.6, 5))


def _verge() -> Canvas:
    """From the road's edge at both sides to grass in the middle, so that it wraps; only the left half is used."""
    canvas = _grass(256, 60)
    out = np.minimum(canvas.x, 1 - canvas.x) * 2
    grit = 1 + 0.09 * canvas.noise(14, 0.5, 3)
    canvas.mix((0.42 - out) * 6 + 0.45 * canvas.noise(15, 1, 16), 0x7F7868)
    canvas.mix((_VERGE_ASPHALT - out) * 40 + 0.4 * canvas.noise(16, 2, 16), _ASPHALT)
    return canvas.shade(np.where(out < 0.4, grit, 1))


def _hills() -> Canvas:
    canvas = Canvas((256, 256), colour=0x69713F)
    canvas.mix(canvas.noise(17, 6, 40) - 0.3, 0x8A8455)
    canvas.mix(2.5 * canvas.noise(18, 2, 50) + 1.0, 0x2F4027)
    return canvas.shade(1 + 0.08 * canvas.noise(19, 0.6, 4))


def _clouds() -> np.ndarray:
    """Red is density, blue how brightly it is lit, and green the detail texture for ground that is very near."""
    shape = (512, 512)
    billows = noise(shape, 20, 2, 110) + 0.6 * noise(shape, 21, 20, 120)
    density = billows.ravel().argsort().argsort().reshape(shape) / billows.size
    lit = 0.98 - 0.55 * density**3 + 0.09 * (np.roll(billows, 3, 0) - billows) + 0.07 * noise(shape, 22, 3, 50)
    return np.dstack([255 * density, 128 + 34 * noise(shape, 23, 0.5, 5), 255 * lit, np.zeros(shape)])


def textures() -> dict[str, np.ndarray]:
    canvases = {lane_texture(left, right): _lane(left, right) for left, right in _MARKINGS}
    concrete = Canvas((128, 128))
    canvases |= {
        "plain": Canvas((4, 4)),
        "concrete": concrete.shade(0.9 + 0.035 * concrete.noise(9, 0.6, 50)),
        "asphalt": _asphalt(7.0, 7.0, 52, 5, alpha=255),
        "lines": _stripes(),
        "zebra": _crossing([_ZEBRA_STRIPE]),
        "crossing_lines": _crossing(_CROSSING_DASHES),
        "stop_line": _transverse_line([_STOP_LINE]),
        "yield_line": _transverse_line(_YIELD_DASHES),
        "pavement": _paving(kerbs=True),
        "paving": _paving(kerbs=False),
        "grass": _grass(512, 200),
        "verge": _verge(),
        "hills": _hills(),
    }
    return {name: canvas.pixels for name, canvas in canvases.items()} | {"clouds": _clouds()}


def decals() -> dict[str, np.ndarray]:
    """By texture."""
    asphalt, white, yellow = texel(_ASPHALT, False), texel(_WHITE, False), texel(_YELLOW, False)
    lane, made = (-LANE_MARGIN, 0, LANE_WIDTH + LANE_MARGIN, LANE_PERIOD), {}
    for markings in _MARKINGS:
        if lines := [(line, yellow if marking == Marking.CENTRE else white) for marking, line in _lines(*markings)]:
            made[lane_texture(*markings)] = decal(Semantic.LANE_MARKING, lane, asphalt, lines)
    made["lines"] = decal(Semantic.LANE_MARKING, lane, asphalt, [(stripe, texel(_WHITE, True)) for stripe in _STRIPES])
    for name, semantic, shapes, width, repeats in (
        ("zebra", Semantic.CROSSWALK, [_ZEBRA_STRIPE], _ZEBRA_SIDE, _ZEBRA_SIDE),
        ("crossing_lines", Semantic.CROSSWALK, _CROSSING_DASHES, _ZEBRA_SIDE, _ZEBRA_SIDE),
        ("stop_line", Semantic.STOP_LINE, [_STOP_LINE], LANE_WIDTH, 1),
        ("yield_line", Semantic.LANE_MARKING, _YIELD_DASHES, LANE_WIDTH, 1),
    ):
        made[name] = decal(semantic, (0, 0, width, 1), asphalt, [(shape, white) for shape in shapes], (1, repeats))
    edge = (-_VERGE_ASPHALT / 2, -1, _VERGE_ASPHALT / 2, 2)
    return made | {"verge": decal(Semantic.ROAD, (0, 0, 1, 1), texel(_MEAN_GRASS, False), [(edge, asphalt)])}
