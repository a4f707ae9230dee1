"""Walkers, riders with their machines, prams and deer: standing on z = 0, facing +y.

A `phase` runs from 0 to 1 through a stride, and is None at rest.
"""

import math

import numpy as np

from deepgtav.buffers import Semantic
from vpilot_sim.core.catalogue import Model
from vpilot_sim.scenery.mesh import LodModel, Material, Mesh
from vpilot_sim.scenery.people import HEIGHT, bone_end, look_of, person, ride_pose, seated_pose, walk_pose
from vpilot_sim.scenery.records import Emission, Slot
from vpilot_sim.scenery.vehicles import PAINT, RUBBER, TAIL_LAMP

_METAL = Material(colour=0x8A8D90, gloss=120)
_FUR = Material("cloth", 0x8E6C48)
_CRANK = (-0.1, 0.3)
_LOD_LIMITS = (0.03, math.inf)
_SEATED_HEIGHT = 1.37  # m of the modelled figure


def _walker(entry: Model, phase: float | None, level: int) -> Mesh:
    look, seated = look_of(entry), entry.family == "seated"
    figure = person(seated_pose(look) if seated else walk_pose(look, phase), look, level)
    return Mesh().add(figure, np.eye(3) * entry.height / (_SEATED_HEIGHT if seated else HEIGHT))


def _tyre(mesh: Mesh, y: float, radius: float, thickness: float, level: int) -> None:
    around, through = np.meshgrid(np.linspace(0, 2 * np.pi, (17, 9)[level]), np.linspace(0, 2 * np.pi, 5))
    reach = radius - thickness * (1 - np.cos(through))
    torus = np.dstack([thickness * np.sin(through), y + reach * np.cos(around), radius + reach * np.sin(around)])
    mesh.grid(RUBBER, torus)


def _cyclist(entry: Model, phase: float | None, level: int) -> Mesh:
    feet = [bone_end((_CRANK[0] - 0.06, _CRANK[1] + 0.08), 0.16, -360 * ((phase or 0.2) + side)) for side in (0, 0.5)]
    pose = ride_pose((-0.27, 1.0), (0.02, 1.5), feet, (0.36, 1.06), 0.03)
    rider = person(pose, look_of(entry), level).labelled(Semantic.RIDER)
    return rider.add(bicycle(_METAL._replace(colour=(0x30506E, 0x202022, 0x8C2020, 0xA0A2A4)[entry.shape % 4]), level))


def bicycle(paint: Material, level: int) -> Mesh:
    mesh, crank = Mesh(), _CRANK
    for y in (-0.55, 0.55):
        _tyre(mesh, y, 0.345, 0.025, level)
    rear, saddle, stem, front = (-0.55, 0.345), (-0.26, 0.86), (0.36, 0.88), (0.55, 0.345)
    frame = (rear, crank), (rear, saddle), (crank, saddle), (saddle, stem), (crank, stem), (front, (0.31, 1.05))
    for start, end in frame:
        mesh.tube(paint, [(0, *start), (0, *end)], 0.021, 4 - level)
    mesh.tube(RUBBER, [(0, -0.38, 0.91), (0, -0.14, 0.9)], [(0.08, 0.03), (0.02, 0.02)], 4 - level)
    return mesh.tube(RUBBER, [(-0.3, 0.36, 1.04), (0.3, 0.36, 1.04)], 0.016, 4 - level)


def _motorcycle(entry: Model, phase: float | None, level: int) -> Mesh:
    sides = (8, 5)[level]
    look = look_of(entry)._replace(legs="trousers", short_sleeves=False, hair="short")
    mesh = person(ride_pose((-0.3, 0.84), (-0.02, 1.31), [(-0.15, 0.38)] * 2, (0.4, 1.0), 0.14), look, level)
    mesh.ellipsoid(Material(colour=0x202226, gloss=255), (0, 0.0, 1.465), (0.125, 0.145, 0.135), sides + 2)
    mesh = mesh.labelled(Semantic.RIDER)
    for y in (-0.72, 0.73):
        _tyre(mesh, y, 0.315, 0.075, level)
        mesh.ellipsoid(_METAL, (0, y, 0.315), (0.035, 0.19, 0.19), sides)
    mesh.ellipsoid(PAINT, (0, 0.2, 0.8), (0.18, 0.36, 0.17), sides)
    mesh.ellipsoid(PAINT, (0, 0.58, 0.92), (0.19, 0.17, 0.22), sides)
    mesh.ellipsoid(RUBBER, (0, -0.5, 0.77), (0.15, 0.48, 0.09), sides)
    mesh.ellipsoid(_METAL._replace(colour=0x3A3B3E), (0, 0, 0.45), (0.2, 0.42, 0.26), sides)
    fittings = Mesh().tube(_METAL, [(0.09, 0.73, 0.315), (0.09, 0.45, 1.0)], 0.025, 4)
    fittings.tube(_METAL, [(0.18, -0.2, 0.3), (0.2, -0.9, 0.46)], 0.055, 5)
    fittings.tube(RUBBER, [(0, 0.44, 1.0), (0.39, 0.38, 1.02)], 0.018, 4)
    headlamp = Material("white_lens", emission=255, trigger=Emission.HEADLAMPS)
    mesh.quad(headlamp, (0, 0.76, 0.9), (-0.08, 0, 0), (0, 0, 0.06))
    mesh.quad(TAIL_LAMP, (0, -0.99, 0.78), (0.08, 0, 0), (0, 0, 0.03))
    return mesh.quad(Material("plate_0"), (0, -1.0, 0.66), (0.1, 0, 0), (0, 0, 0.07)).add(fittings.mirrored())


def _deer(entry: Model, phase: float | None, level: int) -> Mesh:
    sides, mesh = (8, 5)[level], Mesh()
    trunk = [(0, y, z) for y, z in ((-0.7, 0.86), (-0.6, 0.84), (-0.35, 0.8), (0.1, 0.76), (0.35, 0.82), (0.5, 0.86))]
    mesh.tube(_FUR, trunk, [(0, 0), (0.15, 0.17), (0.19, 0.21), (0.21, 0.24), (0.16, 0.2), (0.03, 0.05)], sides)
    mesh.tube(_FUR, [(0, 0.3, 0.84), (0, 0.48, 1.05), (0, 0.58, 1.3)], [0.14, 0.085, 0.065], sides)
    mesh.tube(_FUR, [(0, 0.5, 1.31), (0, 0.6, 1.31), (0, 0.72, 1.27), (0, 0.84, 1.22)], [0, 0.082, 0.055, 0.025], sides)
    mesh.ellipsoid(_FUR._replace(colour=0xDDD5C4), (0, -0.7, 0.86), (0.06, 0.06, 0.12), 5)
    for side in (1, -1):
        ear = [(side * 0.04, 0.55, 1.35), (side * 0.1, 0.53, 1.42), (side * 0.15, 0.52, 1.5)]
        mesh.tube(_FUR, ear, [0.015, 0.036, 0], 4)
        for y, lag, hock in ((0.28, 0.0, 3), (-0.5, 0.5, -16)):
            swing = 0 if phase is None else 17 * math.sin(2 * math.pi * (phase + lag + side / 4))
            knee = bone_end((y, 0.76), 0.38, swing + hock)
            path = [(side * 0.11, *joint) for joint in ((y, 0.8), knee, bone_end(knee, 0.39, swing))]
            mesh.tube(_FUR, path, [(0.06, 0.12), (0.028, 0.034), (0.02, 0.022)], sides - 2)
    return mesh


def _pram(entry: Model, phase: float | None, level: int) -> Mesh:
    sides, cloth, half = (8, 5)[level], Material("cloth", slot=Slot.PAINT), Mesh()
    for y, radius in ((-0.24, 0.14), (0.3, 0.11)):
        half.ellipsoid(RUBBER, (0.24, y, radius), (0.025, radius, radius), sides)
    half.tube(_METAL, [(0.22, 0.3, 0.11), (0.21, -0.44, 1.02)], 0.014, 3)
    half.tube(_METAL, [(0.22, -0.24, 0.14), (0.21, 0.05, 0.5)], 0.014, 3)
    mesh = half.mirrored().tube(RUBBER, [(-0.22, -0.44, 1.02), (0.22, -0.44, 1.02)], 0.02, 3)
    if entry.shape % 2:  # a carrycot
        mesh.ellipsoid(cloth, (0, 0.05, 0.62), (0.22, 0.41, 0.16), sides)
        return mesh.ellipsoid(cloth, (0, 0.22, 0.76), (0.22, 0.22, 0.22), sides)
    mesh.tube(cloth, [(0, 0.3, 0.3), (0, 0.1, 0.46), (0, -0.22, 0.86)], [(0.14, 0.04), (0.2, 0.12), (0.2, 0.08)], sides)
    return mesh.ellipsoid(cloth, (0, -0.12, 0.88), (0.22, 0.24, 0.13), sides)


_MAKERS = {"bicycle": _cyclist, "motorcycle": _motorcycle, "deer": _deer, "pram": _pram}
STRIDES = {"man": 1.45, "woman": 1.35, "child": 1.0, "deer": 1.3, "bicycle": 4.5}  # m


def character(entry: Model, phase: float | None) -> LodModel:
    meshes = [_MAKERS.get(entry.name, _walker)(entry, phase, level) for level in range(2)]
    return LodModel(tuple(zip(meshes, _LOD_LIMITS, strict=True)), meshes[1])
