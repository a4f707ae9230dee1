"""What stands beside the road: signs, lights, lamps, poles, cones and barriers. All face +y."""

import math

import numpy as np

from vpilot_sim.scenery.mesh import Material, Mesh, Model, single
from vpilot_sim.scenery.records import SIGNAL_LENS_SPACING, Glow
from vpilot_sim.scenery.sheet import Sheet, circle, polygon, rectangle, stroke

SIGN_HEIGHT, SIGNAL_HEIGHT = 2.38, 3.3  # m to the middle of the face
BULB = (0.0, 2.0, 7.2)
SPEED_LIMITS = range(10, 140, 10)  # km/h
_SIGN_RADIUS = 0.38
_STEEL = Material(colour=0x83878A, gloss=50)
_RED, _WHITE = 0xB8161C, 0xF0F0EC
_LENSES = {"red": 0xFF2A18, "amber": 0xFFA014, "green": 0x70FFB4}


def _face(texture: str, sides: int, radius: float, turn: float) -> Model:
    """Signs throw headlights back, which a little glow at night stands in for."""
    front = Material(texture, glow=7, switch=Glow.NIGHT)
    mesh = Mesh().disc(front, (0, 0.055, 0), (-radius, 0, 0), (0, 0, radius), sides, turn)
    return single(mesh.disc(_STEEL, (0, 0.04, 0), (radius, 0, 0), (0, 0, radius), sides, turn), shadow=True)


def _pole(height: float, radius: float, foot: float = -0.6) -> Mesh:
    return Mesh().tube(_STEEL, [(0, 0, foot), (0, 0, height)], radius, 5)


def _signal(colour: str) -> Model:
    case = Material(colour=0x1B1D1C)
    mesh = Mesh().box(case, (-0.17, -0.1, -0.48), (0.17, 0.13, 0.48), bottom=True)
    mesh.panel(Material(f"signal_{colour}", glow=60), (0, 0.14, 0), (-0.17, 0, 0), (0, 0, 0.48))
    mesh.panel(case._replace(two_sided=True), (0, 0.0, 0), (-0.26, 0, 0), (0, 0, 0.56))
    angles = np.linspace(0, np.pi, 5)
    for lens in (-1, 0, 1):
        arc = np.column_stack([0.135 * np.cos(angles), 0 * angles, lens * SIGNAL_LENS_SPACING + 0.135 * np.sin(angles)])
        mesh.grid(case._replace(two_sided=True), [arc + (0, 0.14, 0), arc + (0, 0.28, 0)])
    return single(mesh)


def _street_lamp() -> Model:
    _, out, high = BULB
    meshes = []
    for sides in (6, 3):
        mesh = Mesh().tube(
            _STEEL,
            [(0, 0, -0.6), (0, 0, high - 0.7), (0, 0.45, high), (0, out - 0.3, high + 0.15)],
            [0.09, 0.055, 0.045, 0.04],
            sides,
        )
        mesh.ball(_STEEL, (0, out, high + 0.13), (0.17, 0.42, 0.09), sides + 1)
        meshes.append(
            mesh.ball(Material("white_lens", glow=120, switch=Glow.NIGHT), (0, out, high + 0.05), (0.12, 0.26, 0.07), 4)
        )
    return Model(((meshes[0], 0.06), (meshes[1], math.inf)), meshes[1])


def _utility_pole() -> Model:
    wood = Material("bark", 0x7A6652)
    mesh = (
        Mesh()
        .tube(wood, [(0, 0, -0.8), (0, 0, 8.5)], [0.15, 0.1], 6)
        .box(wood, (-0.06, -1.0, 7.7), (0.06, 1.0, 7.82), True)
    )
    for y in (-0.9, -0.4, 0.4, 0.9):
        mesh.tube(Material(colour=0xB4B8B4), [(0, y, 7.82), (0, y, 8.0)], 0.04, 3)
    return single(mesh, shadow=True)


def _cone() -> Model:
    mesh = Mesh().box(Material(colour=0x202020), (-0.2, -0.2, 0), (0.2, 0.2, 0.04))
    return single(
        mesh.tube(Material("cone", bare_gloss=60), [(0, 0, 0.04), (0, 0, 0.7)], [0.145, 0.02], 10), shadow=True
    )


def _barrier() -> Model:
    half = (
        Mesh()
        .box(_STEEL, (0.82, -0.02, 0), (0.88, 0.02, 1.0))
        .box(Material(colour=0x202020), (0.75, -0.25, 0), (0.95, 0.25, 0.08))
    )
    mesh = half.mirrored()
    for low in (0.35, 0.75):
        mesh.box(Material("stripes"), (-1.0, -0.03, low), (1.0, 0.03, low + 0.24))
    return single(mesh, shadow=True)


def models() -> dict[str, Model]:
    """The three signals follow one another, in the order of `Light`."""
    made = {f"signal_{colour}": _signal(colour) for colour in _LENSES}
    made |= {f"speed_{limit}": _face(f"speed_{limit}", 16, 0.34, 0) for limit in SPEED_LIMITS}
    return made | {
        "stop_face": _face("stop", 8, _SIGN_RADIUS / math.cos(math.pi / 8), 22.5),
        "yield_face": _face("yield", 3, 0.52, -90),
        "sign_pole": single(_pole(SIGN_HEIGHT + 0.2, 0.032), shadow=True),
        "signal_pole": single(_pole(SIGNAL_HEIGHT - 0.48, 0.065), shadow=True),
        "street_lamp": _street_lamp(),
        "utility_pole": _utility_pole(),
    }


def movable(name: str) -> Model:
    return {"cone": _cone, "barrier": _barrier, "stop_sign": lambda: single(_pole(SIGN_HEIGHT + 0.2, 0.032, 0), True)}[
        name
    ]()


def _regular(sides: int, radius: float, turn: float) -> np.ndarray:
    angles = np.radians(turn + np.arange(sides) * 360 / sides)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _sign(size: int, colour: int) -> Sheet:
    return Sheet((size, size), (-1, -1, 1, 1), colour, 0)


def textures() -> dict[str, np.ndarray]:
    sheets = {
        "stop": _sign(256, _WHITE)
        .fill(polygon(_regular(8, 0.94, 22.5)), _RED)
        .text("STOP", (-0.76, -0.31, 0.76, 0.31), _WHITE, bold=3),
        "yield": _sign(128, _RED).fill(polygon(_regular(3, 0.62, -90)), _WHITE),
        "cone": _sign(32, 0xF05A14).fill(rectangle(-2, -0.1, 2, 0.45), _WHITE),
        "stripes": _sign(64, _WHITE),
    }
    for x in np.arange(-1.2, 1.3, 0.4):
        sheets["stripes"].fill(stroke([(x - 0.2, -2), (x + 0.2, 2)], 0.2), _RED)
    for limit in SPEED_LIMITS:
        wide = 0.6 if limit >= 100 else 0.5
        sheet = _sign(64, _RED).fill(circle(0, 0, 0.78), _WHITE)
        sheets[f"speed_{limit}"] = sheet.text(str(limit), (-wide, -0.38, wide, 0.38), 0x141414, bold=3)
    for lit in _LENSES:
        sheet = sheets[f"signal_{lit}"] = Sheet((64, 64), (-0.17, -0.48, 0.17, 0.48), 0x1B1D1C, 0)
        for place, (name, colour) in enumerate(_LENSES.items()):
            sheet.fill(circle(0, (1 - place) * SIGNAL_LENS_SPACING, 0.115), colour, 0, 1.0 if name == lit else 0.13)
    return {name: sheet.pixels for name, sheet in sheets.items()}
