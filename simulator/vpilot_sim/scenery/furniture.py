"""What stands beside the road: signs, lights, lamps, poles, cones and barriers. All face +y."""

import math

import numpy as np

from vpilot_sim.scenery.canvas import Canvas, circle, polygon, rectangle, stroke
from vpilot_sim.scenery.mesh import LodModel, Material, Mesh, single_lod
from vpilot_sim.scenery.records import SIGNAL_LENS_SPACING, Emission

SIGN_HEIGHT, SIGNAL_HEIGHT = 2.38, 3.3  # m to the middle of the face
BULB = (0.0, 2.0, 7.2)
SPEED_LIMITS = range(10, 140, 10)  # km/h
_SIGN_RADIUS = 0.38
_STEEL = Material(colour=0x83878A, gloss=50)
_RED, _WHITE = 0xB8161C, 0xF0F0EC
_LENSES = {"red": 0xFF2A18, "amber": 0xFFA014, "green": 0x70FFB4}


def _face(texture: str, sides: int, radius: float, turn: float) -> LodModel:
    """Signs throw headlights back, which a little glow at night stands in for."""
    front = Material(texture, emission=7, trigger=Emission.NIGHT)
    mesh = Mesh().disc(front, (0, 0.055, 0), (-radius, 0, 0), (0, 0, radius), sides, turn)
    return single_lod(mesh.disc(_STEEL, (0, 0.04, 0), (radius, 0, 0), (0, 0, radius), sides, turn), shadow=True)


def _pole(height: float, radius: float, foot: float = -0.6) -> Mesh:
    return Mesh().tube(_STEEL, [(0, 0, foot), (0, 0, height)], radius, 5)


def _signal(colour: str) -> LodModel:
    case = Material(colour=0x1B1D1C)
    mesh = Mesh().box(case, (-0.17, -0.1, -0.48), (0.17, 0.13, 0.48), bottom=True)
    mesh.quad(Material(f"signal_{colour}", emission=60), (0, 0.14, 0), (-0.17, 0, 0), (0, 0, 0.48))
    mesh.quad(case._replace(two_sided=True), (0, 0.0, 0), (-0.26, 0, 0), (0, 0, 0.56))
    angles = np.linspace(0, np.pi, 5)
    for lens in (-1, 0, 1):
        arc = np.column_stack([0.135 * np.cos(angles), 0 * angles, lens * SIGNAL_LENS_SPACING + 0.135 * np.sin(angles)])
        mesh.grid(case._replace(two_sided=True), [arc + (0, 0.14, 0), arc + (0, 0.28, 0)])
    return single_lod(mesh)


def _street_lamp() -> LodModel:
    _, out, high = BULB
    meshes = []
    for sides in (6, 3):
        path = [(0, 0, -0.6), (0, 0, high - 0.7), (0, 0.45, high), (0, out - 0.3, high + 0.15)]
        mesh = Mesh().tube(_STEEL, path, [0.09, 0.055, 0.045, 0.04], sides)
        mesh.ellipsoid(_STEEL, (0, out, high + 0.13), (0.17, 0.42, 0.09), sides + 1)
        lens = Material("white_lens", emission=120, trigger=Emission.NIGHT)
        meshes.append(mesh.ellipsoid(lens, (0, out, high + 0.05), (0.12, 0.26, 0.07), 4))
    return LodModel(((meshes[0], 0.06), (meshes[1], math.inf)), meshes[1])


def _utility_pole() -> LodModel:
    wood = Material("bark", 0x7A6652)
    mesh = Mesh().tube(wood, [(0, 0, -0.8), (0, 0, 8.5)], [0.15, 0.1], 6)
    mesh.box(wood, (-0.06, -1.0, 7.7), (0.06, 1.0, 7.82), True)
    for y in (-0.9, -0.4, 0.4, 0.9):
        mesh.tube(Material(colour=0xB4B8B4), [(0, y, 7.82), (0, y, 8.0)], 0.04, 3)
    return single_lod(mesh, shadow=True)


def _cone() -> LodModel:
    mesh = Mesh().box(Material(colour=0x202020), (-0.2, -0.2, 0), (0.2, 0.2, 0.04))
    mesh.tube(Material("cone", untinted_gloss=60), [(0, 0, 0.04), (0, 0, 0.7)], [0.145, 0.02], 10)
    return single_lod(mesh, shadow=True)


def _barrier() -> LodModel:
    half = Mesh().box(_STEEL, (0.82, -0.02, 0), (0.88, 0.02, 1.0))
    mesh = half.box(Material(colour=0x202020), (0.75, -0.25, 0), (0.95, 0.25, 0.08)).mirrored()
    for low in (0.35, 0.75):
        mesh.box(Material("stripes"), (-1.0, -0.03, low), (1.0, 0.03, low + 0.24))
    return single_lod(mesh, shadow=True)


def models() -> dict[str, LodModel]:
    """The three signals follow one another, in the order of `Light`."""
    result = {f"signal_{colour}": _signal(colour) for colour in _LENSES}
    result |= {f"speed_{limit}": _face(f"speed_{limit}", 16, 0.34, 0) for limit in SPEED_LIMITS}
    return result | {
        "stop_face": _face("stop", 8, _SIGN_RADIUS / math.cos(math.pi / 8), 22.5),
        "yield_face": _face("yield", 3, 0.52, -90),
        "sign_pole": single_lod(_pole(SIGN_HEIGHT + 0.2, 0.032), shadow=True),
        "signal_pole": single_lod(_pole(SIGNAL_HEIGHT - 0.48, 0.065), shadow=True),
        "street_lamp": _street_lamp(),
        "utility_pole": _utility_pole(),
    }


def prop_model(name: str) -> LodModel:
    if name == "stop_sign":
        return single_lod(_pole(SIGN_HEIGHT + 0.2, 0.032, 0), shadow=True)
    return {"cone": _cone, "barrier": _barrier}[name]()


def _regular(sides: int, radius: float, turn: float) -> np.ndarray:
    angles = np.radians(turn + np.arange(sides) * 360 / sides)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _sign(size: int, colour: int) -> Canvas:
    return Canvas((size, size), (-1, -1, 1, 1), colour, 0)


def textures() -> dict[str, np.ndarray]:
    octagon = _sign(256, _WHITE).fill(polygon(_regular(8, 0.94, 22.5)), _RED)
    canvases = {
        "stop": octagon.text("STOP", (-0.76, -0.31, 0.76, 0.31), _WHITE, bold=3),
        "yield": _sign(128, _RED).fill(polygon(_regular(3, 0.62, -90)), _WHITE),
        "cone": _sign(32, 0xF05A14).fill(rectangle(-2, -0.1, 2, 0.45), _WHITE),
        "stripes": _sign(64, _WHITE),
    }
    for x in np.arange(-1.2, 1.3, 0.4):
        canvases["stripes"].fill(stroke([(x - 0.2, -2), (x + 0.2, 2)], 0.2), _RED)
    for limit in SPEED_LIMITS:
        wide = 0.6 if limit >= 100 else 0.5
        canvas = _sign(64, _RED).fill(circle(0, 0, 0.78), _WHITE)
        canvases[f"speed_{limit}"] = canvas.text(str(limit), (-wide, -0.38, wide, 0.38), 0x141414, bold=3)
    for lit in _LENSES:
        canvas = canvases[f"signal_{lit}"] = Canvas((64, 64), (-0.17, -0.48, 0.17, 0.48), 0x1B1D1C, 0)
        for position, (name, colour) in enumerate(_LENSES.items()):
            canvas.fill(circle(0, (1 - position) * SIGNAL_LENS_SPACING, 0.115), colour, 0, 1.0 if name == lit else 0.13)
    return {name: canvas.pixels for name, canvas in canvases.items()}
