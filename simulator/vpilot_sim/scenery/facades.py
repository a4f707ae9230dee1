"""Textures of walls and roofs. Masonry is pale, to be tinted; glass is not, and its bright parts glow at night."""

from typing import NamedTuple

import numpy as np

from deepgtav.buffers import Semantic
from vpilot_sim.scenery.canvas import Canvas, Shape, polygon, rectangle
from vpilot_sim.scenery.decals import decal, texel

BAY, STOREY = 3.0, 3.1  # m
SHOP_ROWS, SHOP_WIDTH, SHOP_HEIGHT = 4, 16.0, 4.0
_FRAME, _MASONRY, _PLAIN_GLASS = 0xFFFFFF, 0xD6D6D6, 0x46525E
_SILL = 0.9  # m above the floor
_GLASS = (0x1E252B, 0x252E35, 0x2B343A, 0x1A1F24)
_BLINDS = (0xA89878, 0x9C927E, 0xB09C74)
_SHOP_NAMES = "BAKERY BOOKS MARKET CAFE PHARMACY HARDWARE FLOWERS DINER BANK SHOES GROCER CYCLES".split()  # noqa: SIM905
_FASCIAS = (0x6E1E1C, 0x1F3F32, 0x1E2C4E, 0x26262A, 0x7A4A1C, 0x3C2A44)


class Facade(NamedTuple):
    window: tuple[float, float]  # width and height
    panes: int
    walls: tuple[int, ...]  # the colours that suit it
    brick: bool = False
    shutters: bool = False
    balconies: bool = False
    bays: int = 4  # in its texture, and as many floors
    blinds: bool = False  # roller shutters
    boards: bool = False
    dressed: bool = False  # with stone around its windows


_STUCCO = (0xE8DCC4, 0xD9C7A4, 0xE6E2D8, 0xD8B898, 0xC4C8C0, 0xE2CE9C, 0xC9A690)
FACADES = {
    "brick": Facade((1.15, 1.7), 2, (0xB0705A, 0x9C6450, 0xBC8C68, 0x8E6252, 0xC4A888), brick=True),
    "stucco": Facade((1.2, 1.75), 2, _STUCCO),
    "flats": Facade((1.9, 1.5), 3, _STUCCO, balconies=True),
    "office": Facade((2.7, 1.8), 2, (0xC8C8C4, 0xA8AAAC, 0xCFC6B4, 0x8C9094), bays=2),
    "house": Facade((1.1, 1.3), 2, (*_STUCCO, 0xF0EEE8, 0xB4C0C8), shutters=True, bays=2),
    "siding": Facade((0.95, 1.4), 1, (0xF0EEE8, 0xA8B8C4, 0xC8C4A8, 0x98A48C, 0xB88C78), bays=2, boards=True),
    "render": Facade((1.3, 1.35), 2, (0xFAF8F2, 0xF4F0E4, *_STUCCO, 0xD8A898, 0xB8C4A8), bays=2, blinds=True),
    "sandstone": Facade((1.1, 1.8), 2, (0xB88470, 0xD0B890, 0xA87868, 0xE0D4B8), bays=2, brick=True, dressed=True),
}


def _wall(size: tuple[int, int], width: float, height: float, seed: int) -> Canvas:
    canvas = Canvas(size, (0, 0, width, height), _MASONRY)
    return canvas.shade(1 + 0.02 * canvas.noise(seed, 3, 120, 3) + 0.018 * canvas.noise(seed + 1, 0.5, 4))


def _opening(canvas: Canvas, pane: Shape, panes: int, rng: np.random.Generator) -> None:
    left, bottom, right, top = pane.bounds
    canvas.darken(pane.buffer(0.05), 0.45).fill(pane, int(rng.choice(_GLASS)))
    canvas.fill(rectangle(left, (bottom + top) / 2, right, top), 0x4A5A68, 0, 0.35, 0.12)
    dressing = rng.random()
    if dressing < 0.22:
        canvas.fill(rectangle(left, top - (top - bottom) * rng.uniform(0.4, 1), right, top), int(rng.choice(_BLINDS)))
    elif dressing < 0.45:
        canvas.fill(pane.difference(rectangle(left + 0.27, 0, right - 0.27, 99)), 0x77736A)
    for x in np.linspace(left + 0.03, right - 0.03, panes + 1):
        canvas.fill(rectangle(x - 0.03, bottom, x + 0.03, top), _FRAME, 255)
    for y in (bottom + 0.03, top - 0.03, top - 0.45):
        canvas.fill(rectangle(left, y - 0.025, right, y + 0.025), _FRAME, 255)
    canvas.darken(rectangle(left, top - 0.14, right, top).union(rectangle(left, bottom, left + 0.07, top)), 0.5, 0.02)


def _facade(facade: Facade, seed: int) -> Canvas:
    size, rng = 128 * facade.bays, np.random.default_rng(seed)
    canvas = _wall((size, size), facade.bays * BAY, facade.bays * STOREY, seed)
    canvas.shade(1 - 0.07 * np.clip(canvas.noise(seed + 2, 2, 40, 7) - 0.3, 0, 2))  # streaks of rain
    if facade.boards:
        canvas.shade(1.06 - 0.16 * (canvas.y / 0.194 % 1) ** 3)
    if facade.brick:
        row, column = np.indices(canvas.x.shape)
        column = (column + row // 4 % 2 * 4) % 512
        tones = rng.normal(0.93, 0.06, (128, 64))[row // 4, column // 8]
        canvas.shade(np.where((row % 4 == 0) | (column % 8 == 0), 1.04, tones))
    wide, tall = facade.window
    for floor in np.arange(facade.bays) * STOREY:
        if not (facade.shutters or facade.blinds or facade.boards):
            canvas.darken(rectangle(-1, floor + 0.04, 99, floor + 0.12), 0.25, 0.02)
            canvas.fill(rectangle(-1, floor + 0.12, 99, floor + 0.26), 0xEEEEEE, 255)
        for middle in (np.arange(facade.bays) + 0.5) * BAY:
            left, right, sill = middle - wide / 2, middle + wide / 2, floor + _SILL
            canvas.darken(rectangle(left, sill - 0.6, right, sill), 0.08, 0.1)
            if facade.dressed:
                canvas.darken(rectangle(left - 0.3, sill - 0.6, right + 0.3, sill + tall + 0.2), 0.4, 0.03)
                canvas.fill(rectangle(left - 0.26, sill - 0.5, right + 0.26, sill + tall + 0.3), 0xD8CCB0)
            canvas.fill(rectangle(left - 0.13, sill, right + 0.13, sill + tall + 0.2), 0xF2F2F2, 255, 0.8)
            _opening(canvas, rectangle(left, sill, right, sill + tall), facade.panes, rng)
            for height in np.arange(sill + tall * rng.uniform(0.1, 1.1), sill + tall, 0.07) if facade.blinds else ():
                canvas.fill(rectangle(left, height, right, height + 0.055), 0x8C8074)
            canvas.darken(rectangle(left - 0.14, sill - 0.17, right + 0.14, sill), 0.4, 0.02)
            canvas.fill(rectangle(left - 0.16, sill - 0.09, right + 0.16, sill), 0xFFFFFF, 255)
            for edge in (left - 0.55, right + 0.07) if facade.shutters else ():
                canvas.fill(rectangle(edge, sill, edge + 0.48, sill + tall), 0x5A6660, 255)
            if facade.balconies and middle % (2 * BAY) < BAY:
                canvas.darken(rectangle(left - 0.35, floor, right + 0.35, floor + 0.3), 0.55, 0.05)
                canvas.fill(rectangle(left - 0.35, floor + 0.25, right + 0.35, floor + 0.4), 0xFFFFFF, 255)
                for x in np.arange(left - 0.33, right + 0.35, 0.12):
                    canvas.fill(rectangle(x, floor + 0.4, x + 0.03, floor + 1.25), 0x404040, 255)
                canvas.fill(rectangle(left - 0.35, floor + 1.22, right + 0.35, floor + 1.28), 0x383838, 255)
    return canvas


def _shops(row: int) -> Canvas:
    canvas, rng = _wall((512, 512 // SHOP_ROWS), SHOP_WIDTH, SHOP_HEIGHT, row), np.random.default_rng(row + 40)
    canvas.darken(rectangle(-1, -1, 99, 0.45), 0.3)
    for index in range(3):
        left, right = SHOP_WIDTH * index / 3 + 0.3, SHOP_WIDTH * (index + 1) / 3 - 0.3
        colour, name = int(rng.choice(_FASCIAS)), _SHOP_NAMES[3 * row + index]
        canvas.fill(rectangle(left, 0.1, right, 3.55), colour)
        canvas.fill(rectangle(left + 0.12, 0.6, right - 0.12, 2.8), 0x34363A)
        for _ in range(26):
            x, y = rng.uniform(left + 0.15, right - 0.6), rng.choice([0.65, 1.2, 1.7])
            ware = int(np.dot(rng.integers(60, 110) + rng.integers(0, (70, 45, 30)), (1 << 16, 1 << 8, 1)))
            canvas.fill(rectangle(x, y, x + rng.uniform(0.15, 0.45), y + rng.uniform(0.15, 0.45)), ware, 0, 0.8)
        canvas.fill(rectangle(left + 0.3, 2.3, right - 0.3, 2.6), 0x988C70, 0, 0.7, 0.1)
        door = left + rng.choice([0.15, 1.9, 3.6])
        canvas.fill(rectangle(door, 0.1, door + 1.0, 2.8), colour)
        canvas.fill(rectangle(door + 0.1, 0.35, door + 0.9, 2.25), 0x1C2024)
        for x in np.linspace(left, right, 4)[1:-1]:
            canvas.fill(rectangle(x - 0.03, 0.6, x + 0.03, 2.8), colour)
        half = min(0.21 * len(name), 1.9)
        canvas.text(name, ((left + right) / 2 - half, 3.0, (left + right) / 2 + half, 3.38), 0xDCD4BC, bold=4)
        if rng.random() < 0.4:
            awning = polygon([(left - 0.1, 2.35), (right + 0.1, 2.35), (right, 2.9), (left, 2.9)])
            canvas.darken(rectangle(left, 2.0, right, 2.4), 0.5, 0.08).fill(awning, colour)
            canvas.fill(awning, 0xF0F0F0, 255, (canvas.x % 0.5 < 0.25).astype(np.float32))
    return canvas.darken(rectangle(-1, 3.66, 99, 3.76), 0.35, 0.02).fill(rectangle(-1, 3.76, 99, 3.95), 0xF4F4F4, 255)


def _tiles() -> Canvas:
    canvas = Canvas((128, 128))
    row, column = np.indices(canvas.x.shape)
    tones = np.random.default_rng(7).normal(0.88, 0.05, (16, 16))[row // 8, (column + row // 8 % 2 * 4) // 8 % 16]
    return canvas.shade(tones * (0.75 + 0.04 * (row % 8)) * (1 + 0.04 * canvas.noise(8, 4, 60)))


def _door() -> Canvas:
    canvas = Canvas((64, 64), colour=0xD8D6D0, alpha=0).fill(rectangle(0.08, 0, 0.92, 0.96), 0xFFFFFF, 255)
    return canvas.fill(rectangle(0.25, 0.58, 0.75, 0.86), _GLASS[0]).darken(rectangle(0.25, 0.1, 0.75, 0.45), 0.25)


def textures() -> dict[str, np.ndarray]:
    result = {name: _facade(facade, seed).pixels for seed, (name, facade) in enumerate(FACADES.items())}
    shops = np.vstack([_shops(row).pixels for row in range(SHOP_ROWS)])
    return result | {"shops": shops, "tiles": _tiles().pixels, "door": _door().pixels}


def decals() -> dict[str, np.ndarray]:
    """By texture: one window in each bay."""
    bays = {"shops": ((0, 0, SHOP_WIDTH / 3, SHOP_HEIGHT), (0.4, 0.6, SHOP_WIDTH / 3 - 0.4, 2.8), (3, SHOP_ROWS))}
    for name, facade in FACADES.items():
        wide, tall = facade.window
        window = ((BAY - wide) / 2, _SILL, (BAY + wide) / 2, _SILL + tall)
        bays[name] = (0, 0, BAY, STOREY), window, (facade.bays, facade.bays)
    wall, glass = texel(_MASONRY, True), texel(_PLAIN_GLASS, False)
    return {name: decal(Semantic.BUILDING, bay, wall, [(pane, glass)], n) for name, (bay, pane, n) in bays.items()}
