"""Vehicles' textures. Bodywork is white, to be tinted, with its seams and shading drawn in."""

import numpy as np
import shapely
from shapely import affinity

from vpilot_sim.scenery.canvas import Canvas, Shape, circle, polygon, rectangle, stroke
from vpilot_sim.scenery.shells import CORNER_POINTS, LOWER_RINGS, SHELLS, Shell, lamp_heights, right_half

_PLASTIC, _BLACK, _GLASS, _CHROME, _RED, _AMBER = 0x252628, 0x0B0B0C, 0x171D20, 0xA8ABAE, 0x9C1414, 0xC87820
_MARGIN = 0.12  # m of paint around each view, so that views do not bleed into each other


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


def _draw_glass(canvas: Canvas, pane: Shape, seats: Shape) -> None:
    """Dark glass, with the far windows and the seats showing dimly through it."""
    canvas.fill(pane.buffer(0.028), _BLACK).fill(pane, _GLASS)
    beyond = affinity.translate(pane.buffer(-0.09), 0, 0.04).intersection(pane).difference(seats)
    canvas.fill(beyond, 0x424E50, 0, 0.75, 0.015)


def _seats(positions: list[float], foot: float) -> Shape:
    rests = [rectangle(x - 0.11, foot + 0.12, x + 0.11, foot + 0.3, 0.06) for x in positions]
    return shapely.union_all(rests + [rectangle(x - 0.22, foot - 0.2, x + 0.22, foot + 0.15, 0.08) for x in positions])


def _side(shell: Shell) -> Canvas:
    canvas, half = _bodywork((512, 256), view_windows(shell)[0], shell, shell.belt), right_half(shell)
    low, end = shell.clearance, shell.length
    rings = half[LOWER_RINGS - 1 : LOWER_RINGS + 2]
    outline = polygon([*rings[:, CORNER_POINTS + 1, 1:], *rings[::-1, CORNER_POINTS - 2, 1:]]).buffer(-0.045)
    top = shell.belt + (1.45 if end > 9 else 0.72)
    last = shell.pillars[-1]
    panes = outline.intersection(polygon([(0, 0), (last + 0.3, 0), (last - 0.12, top), (0, top)]))
    seats = _seats([pillar - 0.12 for pillar in shell.pillars[:-1] or shell.pillars], shell.belt)
    _draw_glass(canvas, panes.buffer(-0.04).buffer(0.04), seats)
    for pillar in shell.pillars[:-1]:
        canvas.fill(stroke([(pillar - 0.03, shell.belt - 0.1), (pillar + 0.05, top)], 0.1).intersection(panes), _BLACK)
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


def _windscreen(canvas: Canvas, shell: Shell, foot: float, inset: float, tall: float) -> None:
    rings = right_half(shell)[LOWER_RINGS - 1 : LOWER_RINGS + 2, CORNER_POINTS - 2, 0]
    top = min(shell.roof - 0.11, foot + tall)
    upper = np.interp(top, (foot, shell.roof - 0.08), rings[::2]) - inset
    lower, sill = rings[0] - inset, foot + 0.035
    pane = polygon([(-lower, sill), (lower, sill), (upper, top), (-upper, top)], 0.05)
    _draw_glass(canvas, pane, _seats([-0.4 * shell.half_width, 0.4 * shell.half_width], foot))


def _front(shell: Shell, style: int) -> Canvas:
    canvas = _bodywork((256, 256), view_windows(shell)[1], shell, shell.nose)
    wide, low, head = shell.half_width, shell.clearance, lamp_heights(shell)[0]
    _windscreen(canvas, shell, shell.belt, 0.05, 1.45 if shell.length > 9 else 0.8)
    canvas.fill(rectangle(-2, 0, 2, low + (0.26 if shell.cladding else 0.035)), _PLASTIC)
    top = shell.nose - (0.15 if shell.heavy else 0.04)
    tall = max(top - low - 0.5, 0.12 + 0.03 * (style % 3))
    bottom = top - tall
    grille = polygon([(-0.44 * wide, bottom), (0.44 * wide, bottom), (0.5 * wide, top), (-0.5 * wide, top)], 0.03)
    canvas.fill(grille.buffer(0.012), 0x606366).fill(grille, _BLACK)
    for height in np.arange(bottom + 0.03, top - 0.01, 0.07 if shell.heavy else 0.04):
        canvas.fill(rectangle(-wide, height, wide, height + 0.012).intersection(grille), 0x45484B)
    canvas.fill(circle(0, top - tall / 2, 0.042), 0x707376)
    intake = [(-0.58 * wide, low + 0.06), (0.58 * wide, low + 0.06), (0.5 * wide, low + 0.2), (-0.5 * wide, low + 0.2)]
    canvas.fill(polygon(intake, 0.03), _BLACK)
    canvas.fill(_mirrored(rectangle(0.68 * wide, low + 0.09, 0.9 * wide, low + 0.19, 0.04)), _BLACK)
    canvas.fill(_mirrored(circle(0.8 * wide, low + 0.14, 0.03)), 0x787A7A)
    edge = [(0.55 * wide, head - 0.065), (wide, head - 0.06), (wide, head + 0.07), (0.6 * wide, head + 0.045)]
    lamp = polygon(edge, 0.025)
    canvas.fill(_mirrored(lamp.buffer(0.012)), _BLACK).fill(_mirrored(lamp), 0x8E9498)
    for x in (0.67, 0.83):
        canvas.fill(_mirrored(circle(x * wide, head - 0.003, 0.052)), 0x44484C)
        canvas.fill(_mirrored(circle(x * wide, head - 0.003, 0.042)), 0xF0F2F2)
    canvas.fill(_mirrored(rectangle(0.93 * wide, head - 0.05, wide, head + 0.02)), _AMBER)
    seam = [(0, shell.nose - 0.012), (0.6 * wide, shell.nose - 0.012), (0.78 * wide, shell.belt)]
    return canvas.darken(_mirrored(stroke(seam, 0.008)), 0.5)


def _rear(shell: Shell, style: int) -> Canvas:
    canvas = _bodywork((256, 256), view_windows(shell)[1], shell, shell.tail)
    wide, low, high = shell.half_width, shell.clearance, lamp_heights(shell)[1]
    canvas.fill(rectangle(-2, 0, 2, low + (0.33 if shell.cladding else 0.19)), _PLASTIC)
    if not shell.rear_window:
        return canvas
    _windscreen(canvas, shell, shell.tail + (0.6 if shell.heavy else 0.02), 0.11, 0.62)
    bumper = 0.45 * low + 0.55 * shell.tail - 0.02
    canvas.darken(rectangle(-wide, bumper, wide, bumper + 0.014), 0.6)
    canvas.darken(rectangle(-wide, bumper + 0.01, wide, bumper + 0.05), 0.2, 0.015)
    canvas.darken(_mirrored(stroke([(0.7 * wide, bumper), (0.74 * wide, shell.tail)], 0.01)), 0.55)
    canvas.darken(rectangle(-0.33, high - 0.15, 0.33, high + 0.02, 0.04), 0.35, 0.012)
    canvas.fill(circle(0, high + 0.09, 0.036), 0x606366)
    canvas.fill(_mirrored(rectangle(0.62 * wide, low + 0.22, 0.86 * wide, low + 0.25)), 0x601010)
    if shell.upright_lamps:
        lamp = rectangle(wide - 0.2, high - 0.2, wide + 0.1, high + 0.2, 0.03)
    else:
        inner = (0.46 + 0.07 * (style % 3)) * wide
        edge = [(inner + 0.05, high - 0.06), (wide + 0.1, high - 0.1), (wide + 0.1, high + 0.085), (inner, high + 0.06)]
        lamp = polygon(edge, 0.025)
    canvas.fill(_mirrored(lamp.buffer(0.01)), 0x200606).fill(_mirrored(lamp), 0x781012)
    canvas.fill(_mirrored(lamp.buffer(-0.03)), 0xB41A18, blur=0.008)
    canvas.fill(_mirrored(rectangle(0, high - 0.045, wide - 0.08, high - 0.015).intersection(lamp)), 0x8C6460)
    return canvas.fill(rectangle(-0.14, shell.roof - 0.135, 0.14, shell.roof - 0.112), _RED)


def _wheel(spokes: int) -> Canvas:
    """With no spokes, a lorry's steel wheel."""
    canvas = Canvas((128, 128), (-1, -1, 1, 1), 0x1B1B1C, 0)
    canvas.fill(circle(0, 0, 0.9), 0x262627, blur=0.03).fill(circle(0, 0, 0.72), 0x131314)
    canvas.fill(circle(0, 0, 0.66), _CHROME)
    canvas.fill(circle(0, 0, 0.6), 0x141415 if spokes else 0x7C7E80)
    for angle in np.linspace(0, 2 * np.pi, spokes or 10, endpoint=False):
        way = np.array([np.cos(angle), np.sin(angle)])
        if spokes:
            canvas.fill(stroke([0 * way, 0.58 * way], 0.95 / spokes), _CHROME)
        else:
            canvas.fill(circle(0.44 * way[0], 0.44 * way[1], 0.05), _PLASTIC)
    return canvas.fill(circle(0, 0, 0.2), 0x94979A).fill(circle(0, 0, 0.08), 0x44464A)


def _plate() -> Canvas:
    canvas = Canvas((64, 64), colour=0x303030, alpha=0).fill(rectangle(0.02, 0.06, 0.98, 0.94), 0xE4E4DE)
    canvas.fill(rectangle(0.02, 0.06, 0.09, 0.94), 0x24409A)
    return canvas.text("VP 4721", (0.14, 0.22, 0.94, 0.78), 0x181818, bold=4)


def _cargo(doors: bool) -> Canvas:
    canvas = Canvas((256, 256))
    canvas.shade(0.94 + 0.015 * canvas.noise(2, 2, 40, 8) - 0.16 * np.clip(1 - 4 * canvas.y, 0, 1))
    canvas.fill(rectangle(-1, -1, 2, 2).difference(rectangle(0.012, 0.035, 0.988, 0.975)), 0x808386)
    for x in (0.5,) if doors else np.arange(1, 8) / 8:
        canvas.darken(rectangle(x - 0.002, 0.03, x + 0.002, 0.98), 0.6 if doors else 0.14)
    if doors:
        for x in (0.2, 0.42, 0.58, 0.8):
            canvas.fill(rectangle(x - 0.006, 0.02, x + 0.006, 0.98), 0x6C6F72)
            canvas.fill(rectangle(x - 0.04, 0.16, x + 0.04, 0.18), 0x404244)
        for y in (0.15, 0.4, 0.65, 0.88):
            canvas.fill(rectangle(0, y, 0.07, y + 0.02).union(rectangle(0.93, y, 1, y + 0.02)), 0x55585A)
    else:
        for x in np.arange(0.04, 0.96, 0.08):
            canvas.fill(rectangle(x, 0.01, x + 0.04, 0.032), 0xB02020)
    return canvas


def textures() -> dict[str, np.ndarray]:
    result = {
        name: np.vstack([_side(shell).pixels, np.hstack([_front(shell, style).pixels, _rear(shell, style).pixels])])
        for style, (name, shell) in enumerate(SHELLS.items())
    }
    others = {f"wheel_{spokes}": _wheel(spokes) for spokes in (0, 5, 7)}
    others |= {"plate": _plate(), "cargo_side": _cargo(doors=False), "cargo_doors": _cargo(doors=True)}
    others["red_lens"] = Canvas((4, 4), colour=0xB41A18, alpha=0)
    others["white_lens"] = Canvas((4, 4), colour=0xF0F0E8, alpha=0)
    return result | {name: canvas.pixels for name, canvas in others.items()}
