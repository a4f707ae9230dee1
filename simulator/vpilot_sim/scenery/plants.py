"""Trees and bushes: clouds of leafy cards, lit as if they were the crown's surface."""

import math

import cv2
import numpy as np

from vpilot_sim.maps.geometry import unit
from vpilot_sim.scenery.canvas import Canvas, circle, rgb
from vpilot_sim.scenery.mesh import UP, LodModel, Material, Mesh
from vpilot_sim.scenery.records import Slot

VARIANTS = 3
_LEAVES = Material("leaves", slot=Slot.PAINT, snow_cover=100, cutout=True, two_sided=True)
_BARK = Material("bark", 0x62564A)
FLOWERS = _LEAVES._replace(texture="flowers")
_FILLINGS = {"leaves": "crown", "autumn_leaves": "autumn_crown"}
_CARD = np.array([[(-1.0, -1.0), (1.0, -1.0)], [(-1.0, 1.0), (1.0, 1.0)]])


def _card(mesh: Mesh, material: Material, points: np.ndarray, middle: np.ndarray, radii: np.ndarray) -> None:
    out = (points - middle) / radii
    depth = np.clip(0.42 + 0.5 * np.linalg.norm(out, axis=-1, keepdims=True) + 0.2 * out[..., 2:], 0.3, 1)
    mesh.grid(material, points, None, unit(out + (0, 0, 0.55)) * depth)


def crown(
    mesh: Mesh, seed: int, middle: np.ndarray, radii: np.ndarray, count: int, size: float, leaves: Material = _LEAVES
) -> None:
    """Three crossed cards fill the middle, and `count` smaller ones roughen the outline."""
    inner = radii * (0.85 if count > 20 else 1.0 if count else 1.22)
    filling = leaves._replace(texture=_FILLINGS.get(leaves.texture, leaves.texture))
    for axes in ([(1, 0, 0), (0, 0, 1)], [(0, 1, 0), (0, 0, 1)], [(0.85, 0, 0), (0, 0.85, 0)]):
        _card(mesh, filling, middle + _CARD @ (axes * inner), middle, radii)
    _outer_cards(mesh, seed, middle, radii, count, size, leaves)


def _outer_cards(
    mesh: Mesh, seed: int, middle: np.ndarray, radii: np.ndarray, count: int, size: float, leaves: Material
) -> None:
    rng = np.random.default_rng(seed)
    for index in range(count):
        height, angle = 1 - 1.75 * (index + 0.5) / count, 2.4 * index
        out = np.array([math.cos(angle), math.sin(angle), 0]) * math.sqrt(1 - height**2) + (0, 0, height)
        facing = unit(out + rng.normal(0, 0.6, 3))
        right = unit(np.cross(facing, rng.normal(size=3)))
        axes = np.array([right, np.cross(facing, right)]) * size * rng.uniform(0.8, 1.2)
        _card(mesh, leaves, middle + out * radii * rng.uniform(0.55, 0.88) + _CARD @ axes, middle, radii)


def _model(meshes: list[Mesh], lod_limit: tuple[float, float], solids: list[Mesh]) -> LodModel:
    """`solids` are a near and a far stand-in without cut-outs, which cost several times what opaque triangles do."""
    coarse = LodModel(((solids[0], lod_limit[1]), (solids[1], math.inf)))
    return LodModel(tuple(zip(meshes, (*lod_limit, math.inf), strict=True)), meshes[1], coarse)


def _solid_crown(leaves: Material, middle: np.ndarray, radii: np.ndarray, near: bool) -> Mesh:
    """An ellipsoid of 36 or 12 triangles."""
    solid = leaves._replace(cutout=False, two_sided=False)
    if near:
        return Mesh().ellipsoid(solid, middle, (radii[0], radii[1], radii[2]), 6)
    return Mesh().tube(
        solid, middle + np.outer([-1.1, -0.15, 0.65, 1.0], UP * radii), np.outer([0, 1.1, 0.8, 0], radii[:2]), 3
    )


def _tree(seed: int, size: tuple[float, float, float], leaves: Material = _LEAVES, bark: Material = _BARK) -> LodModel:
    """`size` is the crown's two radii and its height above the ground."""
    wide, tall, clear = size
    middle, radii, meshes = np.array([0, 0, clear + tall]), np.array([wide, wide, tall]), []
    girth, leaf = wide / 2.9, math.sqrt(wide * tall) / 2.8
    for count, card, sides in ((54, 1.25, 7), (12, 1.9, 4), (0, 0, 3)):
        mesh = Mesh()
        trunk = np.array([(0, 0, -0.5), (0.03, 0, 0.5), (-0.04, 0.05, clear), middle])[:: 1 if count > 20 else 3]
        mesh.tube(bark, trunk, np.multiply([0.26, 0.18, 0.15, 0.05] if count > 20 else [0.22, 0.1], girth), sides)
        for angle in (0.5, 2.1, 3.6, 5.2) if count > 20 else ():
            out = np.array([math.cos(angle), math.sin(angle), 0]) * wide
            bough = [(0, 0, clear - 0.4), 0.25 * out + (0, 0, clear + 0.7), middle + 0.6 * out]
            mesh.tube(bark, bough, np.multiply([0.1, 0.07, 0.02], girth), 4)
        crown(mesh, seed, middle, radii, count, card * leaf, leaves)
        meshes.append(mesh)
    # Without the filling, the sun gets through between the clumps of leaves, and dapples the ground.
    shadow = Mesh().tube(bark, np.array([(0, 0, -0.5), middle]), [0.22 * girth, 0.1 * girth], 3)
    _outer_cards(shadow, seed, middle, radii, 14, 1.8 * leaf, leaves._replace(texture="sparse_leaves"))
    solids = [
        _solid_crown(leaves, middle, radii, near).tube(bark, [-0.5 * UP, middle], [0.24 * girth, top], 3 + near)
        for near, top in ((True, 0.1 * girth), (False, 0.0))
    ]
    return _model(meshes, (0.085, 0.42), solids)._replace(shadow=shadow)


def tree(variant: int) -> LodModel:
    return _tree(variant, ((2.9, 2.7, 2.7), (2.3, 3.4, 2.6), (3.3, 2.9, 3.0))[variant])


def _bush(seed: int, radii: tuple[float, float, float], rise: float, leaves: Material = _LEAVES) -> LodModel:
    meshes = [Mesh(), Mesh(), Mesh()]
    for mesh, (count, size) in zip(meshes, ((21, 0.55), (5, 0.75), (0, 0)), strict=True):
        crown(mesh, seed, np.array([0, 0, rise]), np.array(radii), count, size * radii[1], leaves)
    solids = [_solid_crown(leaves, rise * UP, np.array(radii), near) for near in (True, False)]
    return _model(meshes, (0.05 * radii[1], 0.2 * radii[1]), solids)


def bush(variant: int) -> LodModel:
    return _bush(variant + 10, (1.0 + 0.2 * variant, 1.0, 0.8), 0.45)


def garden_plants() -> dict[str, LodModel]:
    """By their styles' names among the clutter."""
    autumn = _LEAVES._replace(texture="autumn_leaves")
    return {
        "plane": _tree(5, (4.2, 4.1, 3.8), bark=_BARK._replace(colour=0x8C8468)),
        "birch": _tree(6, (2.0, 3.8, 2.4), _LEAVES._replace(texture="sparse_leaves"), _BARK._replace(colour=0xD8D4C8)),
        "maple": _tree(7, (2.5, 2.8, 2.4), autumn),
        "shrub": _bush(20, (0.75, 0.75, 0.7), 0.55),
        "flowering_shrub": _bush(21, (0.75, 0.75, 0.7), 0.55, FLOWERS),
        "thuja": _bush(22, (0.45, 0.45, 1.05), 0.9),
    }


def conifer(variant: int) -> LodModel:
    height, wide, meshes = 10.0 + 1.6 * variant, 2.5 + 0.15 * variant, []
    needles, rng = _LEAVES._replace(texture="conifer"), np.random.default_rng(variant)
    for cards, boughs in ((3, 44), (3, 0), (2, 0)):
        mesh = Mesh().tube(_BARK, [(0, 0, -0.5), (0, 0, height / 2)], [0.22, 0.1], 6 if boughs else 3)
        for angle in np.arange(cards) * np.pi / cards:
            out = np.array([math.cos(angle), math.sin(angle), 0])
            points = np.array([[out * wide * side + (0, 0, z) for side in (-1, 1)] for z in (0.9, height)])
            mesh.grid(needles, points, None, unit(out * [[-1], [1]] + (0, 0, 0.9)) * [[[0.75]], [[1.0]]])
        for index in range(boughs):
            rise, angle = (index / boughs) ** 1.3, 2.4 * index
            out = np.array([math.cos(angle), math.sin(angle), 0])
            reach = wide * (1 - 0.9 * rise) * rng.uniform(0.85, 1.1)
            root, across = np.array([0, 0, 2.6 + rise * (height - 3.4)]), np.cross(out, (0, 0, 0.5 * reach))
            ends = root + reach * (out - (0, 0, 0.55)), root + (0, 0, 0.3)
            points = np.array([[at - across, at + across] for at in ends])
            mesh.grid(needles, points, None, unit(out + (0, 0, 0.8)) * np.array([[[1.0]], [[0.5]]]))
        meshes.append(mesh)
    solid = needles._replace(cutout=False, two_sided=False)
    solids = [Mesh().tube(_BARK, [(0, 0, -0.5), (0, 0, height / 2)], [0.22, 0.0], 3) for _ in range(2)]
    solids[0].tube(solid, np.outer([1.9, 1.5, height], UP), [0, 0.9 * wide, 0], 6)
    solids[1].tube(solid, np.outer([1.2, height], UP), [wide, 0], 4)
    return _model(meshes, (0.085, 0.6), solids)


def _foliage(positions: np.ndarray, light: np.ndarray, length: float, colour: int, seed: int) -> np.ndarray:
    """Leaves at places from -1 to 1, drawn in order, each as bright as its `light`."""
    rng, size = np.random.default_rng(seed), 512
    image = np.zeros((size, size, 4), np.uint8)
    image[..., :3] = 0.75 * rgb(colour)
    tones = np.clip(rgb(colour) * light[:, None] * rng.normal(1, (0.06, 0.03, 0.06), (len(light), 3)), 0, 255)
    lengths, angles = length * rng.uniform(0.7, 1.3, len(light)), rng.uniform(0, 180, len(light))
    leaves = np.column_stack([(positions * (1, -1) + 1) * size / 2, lengths, angles, tones]).round().astype(int)
    for x, y, long, angle, *tone in leaves.tolist():
        cv2.ellipse(image, (x, y), (long, round(0.5 * length)), angle, 0, 360, (*tone, 255), -1)
    return cv2.resize(image, (size // 2, size // 2), interpolation=cv2.INTER_AREA).astype(np.float32)


def _clumps(count: int, leaves: int, spread: float, length: float, seed: int, colour: int = 0x566E36) -> np.ndarray:
    rng = np.random.default_rng(seed)
    angles, reach = 2.4 * np.arange(count), np.sqrt(rng.permutation(count) / count) * (0.95 - 2.2 * spread)
    centres = np.column_stack([np.cos(angles), np.sin(angles)]) * reach[:, None]
    offsets = np.clip(rng.normal(0, 1, (count, leaves, 2)), -2.1, 2.1)
    light = rng.normal(1, 0.13, (count, 1)) + 0.14 * offsets[..., 1] + rng.normal(0, 0.14, (count, leaves))
    return _foliage((centres[:, None] + spread * offsets).reshape(-1, 2), light.ravel(), length, colour, seed)


def _spruce() -> np.ndarray:
    rng, count = np.random.default_rng(3), 7000
    down = np.sqrt(rng.uniform(0, 1, count))
    tier = down * 13 % 1
    out = rng.uniform(-1, 1, count)
    positions = np.column_stack([out * down * (0.62 + 0.33 * tier), 0.97 - 1.85 * down - 0.07 * np.abs(out)])
    return _foliage(positions, 0.65 + 0.45 * tier + rng.normal(0, 0.12, count), 5, 0x3E5A38, 4)


def _halved(image: np.ndarray) -> np.ndarray:
    return cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def textures() -> dict[str, np.ndarray]:
    bark = Canvas((64, 64))
    bark.shade(0.8 + 0.12 * bark.noise(5, 1, 8, 3))
    flowers, rng = Canvas((128, 128)), np.random.default_rng(5)
    flowers.pixels = _halved(_clumps(40, 60, 0.09, 11, 6))
    for x, y, colour in zip(
        *rng.uniform(0.2, 0.8, (2, 70)), rng.choice([0xD83848, 0xF0E8E0, 0xE888B0], 70), strict=True
    ):
        flowers.fill(circle(x, y, 0.017), int(colour), 255)
    return {
        "leaves": _clumps(22, 70, 0.11, 11, 1),
        "crown": _clumps(90, 90, 0.06, 6, 2),
        "sparse_leaves": _clumps(60, 22, 0.045, 9, 3, 0x66803C),
        "autumn_leaves": _halved(_clumps(22, 70, 0.11, 11, 4, 0x987030)),
        "autumn_crown": _halved(_clumps(90, 60, 0.06, 7, 5, 0x8C6C30)),
        "flowers": flowers.pixels,
        "conifer": _spruce(),
        "bark": bark.pixels,
    }
