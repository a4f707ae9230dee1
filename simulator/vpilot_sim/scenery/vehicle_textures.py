"""Vehicles' textures. Bodywork is white, to be tinted, with its seams, shading and dirt drawn in.

Each shape has a livery: its side, front and rear, styled by its own random numbers.
"""

import numpy as np
import shapely
from shapely import affinity

from vpilot_sim.core.catalogue import MODELS, Model
from vpilot_sim.scenery.canvas import Canvas, Shape, circle, polygon, rectangle, rounded, stroke
from vpilot_sim.scenery.shells import CORNER_POINTS, LOWER_RINGS, SHELLS, Shell, lamp_heights, right_half, shell_of

_PLASTIC, _BLACK, _GLASS, _CHROME, _RED, _AMBER = 0x252628, 0x0B0B0C, 0x171D20, 0xA8ABAE, 0x9C1414, 0xC87820
WHEELS, PLATES, CARGO_SIDES = 6, 3, 3
_DIRT = 0x5E564A
_FIRMS = ("MOVERS", "fresh food")
_VAN_FIRMS = ("MOXOM", "VAHAV", "TUMUT")  # Both sides of a van share a picture, so these read the same in a mirror.
_INKS = (0x1C3C8C, 0xA81C1C, 0x1E6A3C, 0x202024, 0xC87814)
_MARGIN = 0.12  # m of paint around each view, so that views do not bleed into each other


def livery_name(entry: Model) -> str:
    return f"{entry.name}_{entry.shape}"


def view_windows(shell: Shell) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """(left, bottom, right, top) of the side view, which is a livery's upper half, and of the front and the rear."""
    wide, high = shell.half_width + _MARGIN, shell.roof + _MARGIN
    return (-_MARGIN, 0, shell.length + _MARGIN, high), (-wide, 0, wide, high)


def _mirrored(shape: Shape) -> Shape:
    return shape.union(affinity.scale(shape, -1, 1, origin=(0, 0)))


def _bodywork(size: tuple[int, int], window: tuple[float, ...], shell: Shell, waist: float) -> Canvas:
    canvas = Canvas(size, window)
    rise = (canvas.y - shell.clearance) / (waist - shell.clearance)
    tones = np.interp(rise, (0, 0.12, 0.2, 0.3, 0.55, 0.74, 0.8, 1), (0.5, 0.72, 0.9, 0.8, 0.9, 0.88, 1, 0.97))
    return canvas.shade(tones * (1 + 0.008 * canvas.noise(1, 6, 80)))


def _soiled(canvas: Canvas, dirt: float) -> np.ndarray:
    """Spray from the road reaches furthest low down. It takes the paint's colour and its gloss."""
    cover = dirt * np.clip(1.15 - canvas.y + 0.22 * canvas.noise(2, 1, 20, 2), 0.12, 1)
    canvas.mix(cover, _DIRT).pixels[..., 3] *= 1 - 0.8 * cover
    return canvas.pixels


def _draw_glass(canvas: Canvas, pane: Shape, seats: Shape, rng: np.random.Generator) -> None:
    """Dark glass, with the far windows and the seats showing through it: dimly if it is tinted."""
    canvas.fill(pane.buffer(rng.uniform(0.015, 0.04)), _BLACK).fill(pane, _GLASS)
    beyond = affinity.translate(pane.buffer(-0.09), rng.uniform(-0.08, 0.08), 0.04).intersection(pane).difference(seats)
    canvas.fill(beyond, 0x687878, 0, rng.uniform(0.05, 0.8), 0.015)


def _seats(positions: list[float], foot: float) -> Shape:
    rests = [rectangle(x - 0.11, foot + 0.12, x + 0.11, foot + 0.3, 0.06) for x in positions]
    return shapely.union_all(rests + [rectangle(x - 0.22, foot - 0.2, x + 0.22, foot + 0.15, 0.08) for x in positions])


def _side(shell: Shell, size: int, rng: np.random.Generator) -> Canvas:
    canvas, half = _bodywork((2 * size, size), view_windows(shell)[0], shell, shell.belt), right_half(shell)
    low, end = shell.clearance, shell.length
    rings = half[LOWER_RINGS - 1 : LOWER_RINGS + 2]
    outline = polygon([*rings[:, CORNER_POINTS + 1, 1:], *rings[::-1, CORNER_POINTS - 2, 1:]]).buffer(-0.045)
    top = shell.belt + (1.45 if end > 9 else 0.72)
    last = shell.pillars[-1]
    panes = outline.intersection(polygon([(0, 0), (last + 0.3, 0), (last - 0.12, top), (0, top)]))
    seats = _seats([pillar - 0.12 for pillar in shell.pillars[:-1] or shell.pillars], shell.belt)
    _draw_glass(canvas, rounded(panes, rng.uniform(0.02, 0.1)), seats, rng)
    pillar_paint = (0xF0F0F0, 255) if rng.random() < 0.3 else (_BLACK, 0)
    for pillar in shell.pillars[:-1]:
        canvas.fill(
            stroke([(pillar - 0.03, shell.belt - 0.1), (pillar + 0.05, top)], 0.1).intersection(panes), *pillar_paint
        )
    if end > 9:
        _draw_doors(canvas, shell, rng)
    elif end - last > 1.8 and not shell.heavy and shell.roof_end > end - 0.3 and rng.random() < 0.7:
        box = (last + 0.4, shell.belt + 0.15, end - 0.45, shell.belt + 0.45)
        canvas.fill(rectangle(box[0], shell.belt - 0.1, end, shell.belt + 0.02), ink := int(rng.choice(_INKS)))
        canvas.text(str(rng.choice(_VAN_FIRMS)), box, ink, bold=5)
    if not shell.heavy and rng.random() < 0.55:
        strip = low + rng.uniform(0.28, 0.4)
        canvas.fill(rectangle(shell.axles[0], strip, shell.axles[-1], strip + rng.uniform(0.03, 0.07)), _PLASTIC)
    doors = [shell.cowl + 0.2, *shell.pillars[:2]]
    for door in doors:
        seam = [(door, shell.belt), (door - 0.06, shell.belt - 0.3), (door - 0.04, low + 0.1)]
        canvas.darken(stroke(seam, 0.012), 0.65)
    for door in doors[1:]:
        canvas.darken(rectangle(door - 0.32, shell.belt - 0.17, door - 0.12, shell.belt - 0.125, 0.02), 0.6, 0.004)
    canvas.fill(rectangle(-1, 0, end + 1, low + (0.17 if shell.cladding else 0.04)), _PLASTIC)
    for axle in shell.axles:
        below = rectangle(axle - shell.wheel - 0.055, 0, axle + shell.wheel + 0.055, shell.wheel)
        arch = circle(axle, shell.wheel, shell.wheel + 0.055).union(below)
        trim, alpha = (_PLASTIC, 0) if shell.cladding else (0xFAFAFA, 255)
        canvas.darken(arch.buffer(0.1), 0.16, 0.02).fill(arch.buffer(0.05), trim, alpha)
        canvas.fill(arch, 0x050505)
    head, tail = lamp_heights(shell)
    reach = shell.rounding
    headlamp = [(0, head - 0.06), (0.9 * reach, head - 0.03), (1.35 * reach, head + 0.07), (0, head + 0.06)]
    canvas.fill(polygon(headlamp), 0xB4B8BA)
    if shell.rear_window:
        tall = 0.2 if shell.upright_lamps else 0.07
        canvas.fill(rectangle(end - 0.95 * reach, tail - tall, end + 1, tail + tall, 0.04), _RED)
    return canvas


def _draw_doors(canvas: Canvas, shell: Shell, rng: np.random.Generator) -> None:
    """Of a bus or a tram, with a band of the operator's colour, and a tram's bellows."""
    canvas.fill(rectangle(-1, 0.62, shell.length + 1, 0.9), int(rng.choice(_INKS)))
    for left in shell.pillars[:-1:3]:
        if all(abs(left + 0.75 - axle) > 1.2 for axle in shell.axles):
            canvas.fill(rectangle(left + 0.1, shell.clearance + 0.1, left + 1.4, 2.5), _BLACK)
            for leaf in (0.17, 0.79):
                canvas.fill(rectangle(left + leaf, 0.55, left + leaf + 0.54, 2.4), 0x2C3638)
    for joint in () if shell.axles else (shell.length / 3, 2 * shell.length / 3):
        canvas.fill(rectangle(joint - 0.35, 0, joint + 0.35, 9), 0x3A3B3D)


def _windscreen(canvas: Canvas, shell: Shell, foot: float, inset: float, tall: float, rng: np.random.Generator) -> None:
    rings = right_half(shell)[LOWER_RINGS - 1 : LOWER_RINGS + 2, CORNER_POINTS - 2, 0]
    top = min(shell.roof - 0.11, foot + tall)
    upper = np.interp(top, (foot, shell.roof - 0.08), rings[::2]) - inset
    lower, sill = rings[0] - inset, foot + 0.035
    pane = polygon([(-lower, sill), (lower, sill), (upper, top), (-upper, top)], rng.uniform(0.03, 0.09))
    _draw_glass(canvas, pane, _seats([-0.4 * shell.half_width, 0.4 * shell.half_width], foot), rng)


def _front(shell: Shell, size: int, rng: np.random.Generator) -> Canvas:
    canvas = _bodywork((size, size), view_windows(shell)[1], shell, shell.nose)
    wide, low, head = shell.half_width, shell.clearance, lamp_heights(shell)[0]
    _windscreen(canvas, shell, shell.belt, 0.05, 1.45 if shell.length > 9 else 0.8, rng)
    canvas.fill(rectangle(-2, 0, 2, low + (0.28 if shell.cladding else 0.035)), _PLASTIC)
    top = shell.nose - (0.15 if shell.heavy else rng.uniform(0.02, 0.07))
    tall = max(top - low - 0.5, rng.choice([0.07, 0.11, 0.14, 0.18, 0.3]))
    bottom, upper = top - tall, rng.uniform(0.3, 0.52) * wide
    lower = upper * rng.uniform(0.7, 1.05)
    grille = polygon([(-lower, bottom), (lower, bottom), (upper, top), (-upper, top)], 0.025)
    canvas.fill(grille.buffer(rng.uniform(0.005, 0.025)), int(rng.choice([0x606366, _CHROME, _BLACK]))).fill(
        grille, _BLACK
    )
    for height in np.arange(bottom + 0.03, top - 0.01, 0.07 if shell.heavy else 0.045):
        canvas.fill(rectangle(-wide, height, wide, height + 0.012).intersection(grille), 0x55585B)
    canvas.fill(circle(0, top - min(tall / 2, 0.08), 0.045), 0x909396)
    mouth, lip = rng.uniform(0.4, 0.85) * wide, low + rng.uniform(0.13, 0.22)
    canvas.fill(
        polygon([(-mouth, low + 0.06), (mouth, low + 0.06), (0.9 * mouth, lip), (-0.9 * mouth, lip)], 0.02), _BLACK
    )
    if rng.random() < 0.6:
        canvas.fill(_mirrored(rectangle(0.68 * wide, low + 0.09, 0.9 * wide, low + 0.19, 0.04)), _BLACK)
        canvas.fill(_mirrored(circle(0.8 * wide, low + 0.14, 0.03)), 0x787A7A)
    if rng.random() < 0.4:
        canvas.fill(_mirrored(rectangle(0.35 * wide, low + 0.27, 2, low + 0.32)), _PLASTIC)
    sweep, half = rng.uniform(0.0, 0.12), rng.uniform(0.045, 0.075)
    edge = [
        (0.55 * wide, head - half),
        (wide, head - half + sweep / 3),
        (wide, head + half + sweep),
        (0.6 * wide, head + half),
    ]
    lamp = circle(0.75 * wide, head + 0.01, 0.1) if rng.random() < 0.15 else polygon(edge, 0.035)
    canvas.fill(_mirrored(lamp.buffer(0.012)), _BLACK).fill(
        _mirrored(lamp), int(rng.choice([0x8E9498, 0xB8BCBE, 0x54585C]))
    )
    for x in (0.67, 0.83):
        canvas.fill(_mirrored(circle(x * wide, head - 0.003, 0.052).intersection(lamp)), 0x44484C)
        canvas.fill(_mirrored(circle(x * wide, head - 0.003, 0.042).intersection(lamp)), 0xF0F2F2)
    if rng.random() < 0.4:
        canvas.fill(_mirrored(rectangle(0.93 * wide, head - 0.05, wide, head + 0.02)), _AMBER)
    seam = [(0, shell.nose - 0.012), (0.6 * wide, shell.nose - 0.012), (0.78 * wide, shell.belt)]
    return canvas.darken(_mirrored(stroke(seam, 0.008)), 0.5)


def _rear(shell: Shell, size: int, rng: np.random.Generator) -> Canvas:
    canvas = _bodywork((size, size), view_windows(shell)[1], shell, shell.tail)
    wide, low, high = shell.half_width, shell.clearance, lamp_heights(shell)[1]
    canvas.fill(rectangle(-2, 0, 2, low + (0.36 if shell.cladding else rng.uniform(0.1, 0.24))), _PLASTIC)
    if not shell.rear_window:
        return canvas
    doors = len(shell.pillars) == 1 and shell.roof > 1.7
    if not doors or rng.random() < 0.6:
        _windscreen(canvas, shell, shell.tail + (0.6 if shell.heavy else 0.02), rng.uniform(0.05, 0.16), 0.62, rng)
    bumper = 0.45 * low + 0.55 * shell.tail - 0.02
    if doors:
        canvas.darken(rectangle(-0.012, bumper, 0.012, shell.roof - 0.1), 0.7)
    canvas.darken(rectangle(-wide, bumper, wide, bumper + 0.014), 0.6)
    canvas.darken(rectangle(-wide, bumper + 0.01, wide, bumper + 0.05), 0.2, 0.015)
    if rng.random() < 0.4:
        canvas.fill(rectangle(-2, bumper - 0.11, 2, bumper - 0.05), _PLASTIC)
    canvas.darken(_mirrored(stroke([(0.7 * wide, bumper), (0.74 * wide, shell.tail)], 0.01)), 0.55)
    canvas.darken(rectangle(-0.33, high - 0.15, 0.33, high + 0.02, 0.04), 0.35, 0.012)
    canvas.fill(circle(0, high + 0.09, 0.036), 0x808386)
    canvas.fill(_mirrored(rectangle(0.62 * wide, low + 0.22, 0.86 * wide, low + 0.25)), 0x601010)
    if shell.upright_lamps:
        lamp = rectangle(wide - rng.uniform(0.15, 0.24), high - 0.17, wide + 0.1, high + rng.uniform(0.17, 0.3), 0.05)
    else:
        inner, half, slant = rng.uniform(0.44, 0.7) * wide, rng.uniform(0.055, 0.1), rng.uniform(-0.04, 0.1)
        outer = [(wide + 0.1, high - half - 0.03), (wide + 0.1, high + half + 0.03)]
        lamp = polygon([(inner + slant, high - half), *outer, (inner, high + half)], rng.uniform(0.01, 0.05))
    canvas.fill(_mirrored(lamp.buffer(0.01)), 0x200606).fill(_mirrored(lamp), 0x781012)
    canvas.fill(_mirrored(lamp.buffer(-0.03)), 0xB41A18, blur=0.008)
    band = rectangle(0, high - 0.045, wide - 0.08, high - rng.uniform(-0.01, 0.02))
    canvas.fill(_mirrored(band.intersection(lamp)), int(rng.choice([0x8C6460, 0x8C5420, 0x601010])))
    return canvas.fill(rectangle(-0.14, shell.roof - 0.135, 0.14, shell.roof - 0.112), _RED)


def _livery(entry: Model) -> np.ndarray:
    shell, rng = shell_of(entry), np.random.default_rng([entry.shape, len(entry.name)])
    size, dirt = 256 if shell.length > 20 else 128, 0.6 * rng.random() ** 3 if entry.family else 0.0
    side, front, rear = (_soiled(view(shell, size, rng), dirt) for view in (_side, _front, _rear))
    return np.vstack([side, np.hstack([front, rear])])


def _wheel(style: int) -> Canvas:
    """A lorry's steel wheel, three alloy wheels, a hub cap, and a bare wheel."""
    spokes, holes, disc = ((0, 10, 0x7C7E80), (5, 0, 0), (7, 0, 0), (12, 0, 0), (0, 8, _CHROME), (0, 12, 0x303032))[
        style
    ]
    canvas = Canvas((64, 64), (-1, -1, 1, 1), 0x1B1B1C, 0)
    canvas.fill(circle(0, 0, 0.9), 0x262627, blur=0.03).fill(circle(0, 0, 0.72), 0x131314)
    canvas.fill(circle(0, 0, 0.66), disc or _CHROME).fill(circle(0, 0, 0.6), disc or 0x141415)
    for angle in np.linspace(0, 2 * np.pi, spokes or holes, endpoint=False):
        way = np.array([np.cos(angle), np.sin(angle)])
        if spokes:
            canvas.fill(stroke([0 * way, 0.58 * way], 0.95 / spokes), _CHROME)
        else:
            canvas.fill(circle(0.46 * way[0], 0.46 * way[1], 0.065), _BLACK)
    return canvas.fill(circle(0, 0, 0.2), disc or 0x94979A).fill(circle(0, 0, 0.08), 0x44464A)


def _plate(style: int) -> Canvas:
    canvas = Canvas((64, 64), colour=0x303030, alpha=0).fill(rectangle(0.02, 0.06, 0.98, 0.94), 0xE4E4DE)
    canvas.fill(rectangle(0.02, 0.06, 0.09, 0.94), 0x24409A)
    return canvas.text(("VP 4721", "KT LM 58", "R 930 XE")[style], (0.14, 0.22, 0.94, 0.78), 0x181818, bold=4)


def _cargo(doors: bool, style: int = 0) -> Canvas:
    canvas = Canvas((128, 128))
    canvas.shade(0.94 + 0.015 * canvas.noise(2, 1, 20, 8) - 0.16 * np.clip(1 - 4 * canvas.y, 0, 1))
    canvas.fill(rectangle(-1, -1, 2, 2).difference(rectangle(0.012, 0.035, 0.988, 0.975)), 0x808386)
    for x in (0.5,) if doors else np.arange(1, 8) / 8:
        canvas.darken(rectangle(x - 0.002, 0.03, x + 0.002, 0.98), 0.6 if doors else 0.14)
    if doors:
        for x in (0.2, 0.42, 0.58, 0.8):
            canvas.fill(rectangle(x - 0.006, 0.02, x + 0.006, 0.98), 0x6C6F72)
            canvas.fill(rectangle(x - 0.04, 0.16, x + 0.04, 0.18), 0x404244)
        for y in (0.15, 0.4, 0.65, 0.88):
            canvas.fill(rectangle(0, y, 0.07, y + 0.02).union(rectangle(0.93, y, 1, y + 0.02)), 0x55585A)
        return canvas
    for x in np.arange(0.04, 0.96, 0.08):
        canvas.fill(rectangle(x, 0.01, x + 0.04, 0.032), 0xB02020)
    if style:
        canvas.fill(rectangle(0.02, 0.12, 0.98, 0.3), _INKS[style])
        canvas.text(_FIRMS[style - 1], (0.12, 0.45, 0.88, 0.75), _INKS[style], bold=5)
    return canvas


def textures() -> dict[str, np.ndarray]:
    shapes = {livery_name(entry): entry for entry in reversed(MODELS) if entry.name in SHELLS}
    others = {f"wheel_{style}": _wheel(style) for style in range(WHEELS)}
    others |= {f"plate_{style}": _plate(style) for style in range(PLATES)}
    others |= {f"cargo_side_{style}": _cargo(False, style) for style in range(CARGO_SIDES)}
    others["cargo_doors"] = _cargo(doors=True)
    others["red_lens"] = Canvas((4, 4), colour=0xB41A18, alpha=0)
    others["white_lens"] = Canvas((4, 4), colour=0xF0F0E8, alpha=0)
    return {name: _livery(entry) for name, entry in shapes.items()} | {name: one.pixels for name, one in others.items()}
