"""What stands beside the road: lamps, poles, cones and barriers, with the signs and lights. All face +y."""

import math

import numpy as np

from vpilot_sim.scenery import sign_faces, signals, signs
from vpilot_sim.scenery.canvas import rectangle, stroke
from vpilot_sim.scenery.mesh import LodModel, Material, Mesh, single_lod
from vpilot_sim.scenery.records import Emission
from vpilot_sim.scenery.sign_faces import RED, WHITE, blank
from vpilot_sim.scenery.signs import SIGN_HEIGHT, STEEL

BULB = (0.0, 2.0, 7.2)


def _street_lamp() -> LodModel:
    _, out, high = BULB
    meshes = []
    for sides in (6, 3):
        path = [(0, 0, -0.6), (0, 0, high - 0.7), (0, 0.45, high), (0, out - 0.3, high + 0.15)]
        mesh = Mesh().tube(STEEL, path, [0.09, 0.055, 0.045, 0.04], sides)
        mesh.ellipsoid(STEEL, (0, out, high + 0.13), (0.17, 0.42, 0.09), sides + 1)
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
    half = Mesh().box(STEEL, (0.82, -0.02, 0), (0.88, 0.02, 1.0))
    mesh = half.box(Material(colour=0x202020), (0.75, -0.25, 0), (0.95, 0.25, 0.08)).mirrored()
    for low in (0.35, 0.75):
        mesh.box(Material("stripes"), (-1.0, -0.03, low), (1.0, 0.03, low + 0.24))
    return single_lod(mesh, shadow=True)


def models() -> dict[str, LodModel]:
    return signals.models() | signs.models() | {"street_lamp": _street_lamp(), "utility_pole": _utility_pole()}


def prop_model(name: str) -> LodModel:
    if name == "stop_sign":
        return single_lod(signs.pole(SIGN_HEIGHT + 0.2, 0.032, 0), shadow=True)
    return {"cone": _cone, "barrier": _barrier}[name]()


def textures() -> dict[str, np.ndarray]:
    cone, stripes = blank(32, 0xF05A14).fill(rectangle(-2, -0.1, 2, 0.45), WHITE), blank(64, WHITE)
    for x in np.arange(-1.2, 1.3, 0.4):
        stripes.fill(stroke([(x - 0.2, -2), (x + 0.2, 2)], 0.2), RED)
    return sign_faces.textures() | signals.textures() | {"cone": cone.pixels, "stripes": stripes.pixels}
