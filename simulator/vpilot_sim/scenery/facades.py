"""Textures of walls and roofs. Masonry is pale, to be tinted; glass is not, and its bright parts glow at night."""

from typing import NamedTuple

import numpy as np

from vpilot_sim.scenery.sheet import Shape, Sheet, polygon, rectangle

BAYS = FLOORS = 4  # in one texture
BAY, STOREY = 3.0, 3.1  # m
SHOP_ROWS, SHOP_WIDTH, SHOP_HEIGHT = 4, 16.0, 4.0
_GLASS = (0x1E252B, 0x252E35, 0x2B343A, 0x1A1F24)
_BLINDS = (0xA89878, 0x9C927E, 0xB09C74)
_TRADES = "BAKERY BOOKS MARKET CAFE PHARMACY HARDWARE FLOWERS DINER BANK SHOES GROCER CYCLES".split()  # noqa: SIM905
_FASCIAS = (0x6E1E1C, 0x1F3F32, 0x1E2C4E, 0x26262A, 0x7A4A1C, 0x3C2A44)


class Facade(NamedTuple):
    window: tuple[float, float]  # width and height
    panes: int
    walls: tuple[int, ...]  # the colours that suit it
    brick: bool = False
    shutters: bool = False
    balconies: bool = False


_RENDER = (0xE8DCC4, 0xD9C7A4, 0xE6E2D8, 0xD8B898, 0xC4C8C0, 0xE2CE9C, 0xC9A690)
FACADES = {
    "brick": Facade((1.15, 1.7), 2, (0xB0705A, 0x9C6450, 0xBC8C68, 0x8E6252, 0xC4A888), brick=True),
    "stucco": Facade((1.2, 1.75), 2, _RENDER),
    "flats": Facade((1.9, 1.5), 3, _RENDER, balconies=True),
    "office": Facade((2.7, 1.8), 2, (0xC8C8C4, 0xA8AAAC, 0xCFC6B4, 0x8C9094)),
    "house": Facade((1.1, 1.3), 2, (*_RENDER, 0xF0EEE8, 0xB4C0C8), shutters=True),
}


def _wall(size: tuple[int, int], width: float, height: float, seed: int) -> Sheet:
    sheet = Sheet(size, (0, 0, width, height), 0xD6D6D6)
    return sheet.shade(1 + 0.02 * sheet.noise(seed, 3, 120, 3) + 0.018 * sheet.noise(seed + 1, 0.5, 4))


def _opening(sheet: Sheet, pane: Shape, panes: int, random: np.random.Generator, frame: int = 0xFFFFFF) -> None:
    left, bottom, right, top = pane.bounds
    sheet.darken(pane.buffer(0.05), 0.45).fill(pane, int(random.choice(_GLASS)))
    sheet.fill(rectangle(left, (bottom + top) / 2, right, top), 0x4A5A68, 0, 0.35, 0.12)
    dressing = random.random()
    if dressing < 0.22:
        sheet.fill(
            rectangle(left, top - (top - bottom) * random.uniform(0.4, 1), right, top), int(random.choice(_BLINDS))
        )
    elif dressing < 0.45:
        sheet.fill(pane.difference(rectangle(left + 0.27, 0, right - 0.27, 99)), 0x77736A)
    for x in np.linspace(left + 0.03, right - 0.03, panes + 1):
        sheet.fill(rectangle(x - 0.03, bottom, x + 0.03, top), frame, 255)
    for y in (bottom + 0.03, top - 0.03, top - 0.45):
        sheet.fill(rectangle(left, y - 0.025, right, y + 0.025), frame, 255)
    sheet.darken(rectangle(left, top - 0.14, right, top).union(rectangle(left, bottom, left + 0.07, top)), 0.5, 0.02)


def _facade(facade: Facade, seed: int) -> Sheet:
    sheet, random = _wall((512, 512), BAYS * BAY, FLOORS * STOREY, seed), np.random.default_rng(seed)
    if facade.brick:
        row, column = np.indices(sheet.x.shape)
        column = (column + row // 4 % 2 * 4) % 512
        tones = random.normal(0.93, 0.06, (128, 64))[row // 4, column // 8]
        sheet.shade(np.where((row % 4 == 0) | (column % 8 == 0), 1.04, tones))
    wide, tall = facade.window
    for floor in np.arange(FLOORS) * STOREY:
        if not facade.shutters:
            sheet.darken(rectangle(-1, floor + 0.04, 99, floor + 0.12), 0.25, 0.02).fill(
                rectangle(-1, floor + 0.12, 99, floor + 0.26), 0xEEEEEE, 255
            )
        for middle in (np.arange(BAYS) + 0.5) * BAY:
            left, right, sill = middle - wide / 2, middle + wide / 2, floor + 0.9
            sheet.darken(rectangle(left, sill - 0.6, right, sill), 0.08, 0.1)
            sheet.fill(rectangle(left - 0.13, sill, right + 0.13, sill + tall + 0.2), 0xF2F2F2, 255, 0.8)
            _opening(sheet, rectangle(left, sill, right, sill + tall), facade.panes, random)
            sheet.darken(rectangle(left - 0.14, sill - 0.17, right + 0.14, sill), 0.4, 0.02)
            sheet.fill(rectangle(left - 0.16, sill - 0.09, right + 0.16, sill), 0xFFFFFF, 255)
            for edge in (left - 0.55, right + 0.07) if facade.shutters else ():
                sheet.fill(rectangle(edge, sill, edge + 0.48, sill + tall), 0x5A6660, 255)
            if facade.balconies and middle % (2 * BAY) < BAY:
                sheet.darken(rectangle(left - 0.35, floor, right + 0.35, floor + 0.3), 0.55, 0.05)
                sheet.fill(rectangle(left - 0.35, floor + 0.25, right + 0.35, floor + 0.4), 0xFFFFFF, 255)
                for x in np.arange(left - 0.33, right + 0.35, 0.12):
                    sheet.fill(rectangle(x, floor + 0.4, x + 0.03, floor + 1.25), 0x404040, 255)
                sheet.fill(rectangle(left - 0.35, floor + 1.22, right + 0.35, floor + 1.28), 0x383838, 255)
    return sheet


def _shops(row: int) -> Sheet:
    sheet, random = _wall((512, 512 // SHOP_ROWS), SHOP_WIDTH, SHOP_HEIGHT, row), np.random.default_rng(row + 40)
    sheet.darken(rectangle(-1, -1, 99, 0.45), 0.3)
    for number in range(3):
        left, right = SHOP_WIDTH * number / 3 + 0.3, SHOP_WIDTH * (number + 1) / 3 - 0.3
        colour, trade = int(random.choice(_FASCIAS)), _TRADES[3 * row + number]
        sheet.fill(rectangle(left, 0.1, right, 3.55), colour).fill(
            rectangle(left + 0.12, 0.6, right - 0.12, 2.8), 0x34363A
        )
        for _ in range(26):
            x, y = random.uniform(left + 0.15, right - 0.6), random.choice([0.65, 1.2, 1.7])
            ware = int(np.dot(random.integers(60, 110) + random.integers(0, (70, 45, 30)), (1 << 16, 1 << 8, 1)))
            sheet.fill(rectangle(x, y, x + random.uniform(0.15, 0.45), y + random.uniform(0.15, 0.45)), ware, 0, 0.8)
        sheet.fill(rectangle(left + 0.3, 2.3, right - 0.3, 2.6), 0x988C70, 0, 0.7, 0.1)
        door = left + random.choice([0.15, 1.9, 3.6])
        sheet.fill(rectangle(door, 0.1, door + 1.0, 2.8), colour).fill(
            rectangle(door + 0.1, 0.35, door + 0.9, 2.25), 0x1C2024
        )
        for x in np.linspace(left, right, 4)[1:-1]:
            sheet.fill(rectangle(x - 0.03, 0.6, x + 0.03, 2.8), colour)
        half = min(0.21 * len(trade), 1.9)
        sheet.text(trade, ((left + right) / 2 - half, 3.0, (left + right) / 2 + half, 3.38), 0xDCD4BC, bold=4)
        if random.random() < 0.4:
            awning = polygon([(left - 0.1, 2.35), (right + 0.1, 2.35), (right, 2.9), (left, 2.9)])
            sheet.darken(rectangle(left, 2.0, right, 2.4), 0.5, 0.08).fill(awning, colour)
            sheet.fill(awning, 0xF0F0F0, 255, (sheet.x % 0.5 < 0.25).astype(np.float32))
    return sheet.darken(rectangle(-1, 3.66, 99, 3.76), 0.35, 0.02).fill(rectangle(-1, 3.76, 99, 3.95), 0xF4F4F4, 255)


def _tiles() -> Sheet:
    sheet = Sheet((128, 128))
    row, column = np.indices(sheet.x.shape)
    tones = np.random.default_rng(7).normal(0.88, 0.05, (16, 16))[row // 8, (column + row // 8 % 2 * 4) // 8 % 16]
    return sheet.shade(tones * (0.75 + 0.04 * (row % 8)) * (1 + 0.04 * sheet.noise(8, 4, 60)))


def _door() -> Sheet:
    sheet = Sheet((64, 64), colour=0xD8D6D0, alpha=0).fill(rectangle(0.08, 0, 0.92, 0.96), 0xFFFFFF, 255)
    return sheet.fill(rectangle(0.25, 0.58, 0.75, 0.86), _GLASS[0]).darken(rectangle(0.25, 0.1, 0.75, 0.45), 0.25)


def textures() -> dict[str, np.ndarray]:
    made = {name: _facade(facade, seed).pixels for seed, (name, facade) in enumerate(FACADES.items())}
    shops = np.vstack([_shops(row).pixels for row in range(SHOP_ROWS)])
    return made | {"shops": shops, "tiles": _tiles().pixels, "door": _door().pixels}
