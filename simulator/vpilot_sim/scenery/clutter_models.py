"""The meshes of the clutter that stands at a point. Each fits its style's size, and faces +y."""

import math
from collections.abc import Callable

import numpy as np

from vpilot_sim.scenery.characters import bicycle
from vpilot_sim.scenery.clutter_textures import POSTERS
from vpilot_sim.scenery.mesh import LodModel, Material, Mesh, rotation_z, single_lod
from vpilot_sim.scenery.plants import FLOWERS, crown
from vpilot_sim.scenery.records import Slot

_PAINT = Material("concrete", slot=Slot.PAINT, snow_cover=80)
_STEEL = Material(colour=0x7C8084)
_DARK = Material(colour=0x222426)
_STONE = Material("concrete", 0x9C9890, snow_cover=100)
_WOOD = Material("bark", 0x8C6844, snow_cover=100)
_FOOT = -0.25  # m, for uneven ground


def _block(material: Material, width: float, depth: float, low: float, high: float, x: float = 0, y: float = 0) -> Mesh:
    return Mesh().box(material, (x - width / 2, y - depth / 2, low), (x + width / 2, y + depth / 2, high))


def _turned(material: Material, profile: list[tuple[float, float]], sides: int, x: float = 0, y: float = 0) -> Mesh:
    """From heights and radii."""
    return Mesh().tube(material, [(x, y, z) for z, _ in profile], [radius for _, radius in profile], sides)


def _post(material: Material, height: float, radius: float, sides: int = 5, x: float = 0, y: float = 0) -> Mesh:
    return _turned(material, [(_FOOT, radius), (height - 0.4 * radius, radius), (height, 0.0)], sides, x, y)


def _banded(texture: str, height: float, radius: float) -> Mesh:
    return _turned(Material(texture), [(-0.05, radius), (height, radius)], 4)


def _wheelie_bin() -> Mesh:
    body = Mesh().add(_turned(_DARK._replace(colour=0x3A3C3E), [(0.0, 0.3), (1.0, 0.38)], 4), rotation_z(45))
    return Mesh(body, _block(_PAINT, 0.56, 0.6, 1.0, 1.08), _block(_DARK, 0.56, 0.18, 0, 0.2, y=-0.2))


def _hydrant() -> Mesh:
    red = Material(colour=0xB42820)
    body = _turned(red, [(_FOOT, 0.1), (0.6, 0.1), (0.64, 0.14), (0.8, 0.02)], 6)
    return body.tube(red, [(-0.18, 0, 0.48), (0.18, 0, 0.48)], 0.055, 4)


def _board(poster: Material, width: float, low: float, high: float, depth: float) -> Mesh:
    mesh = _block(_STEEL, width, depth - 0.04, low, high)
    for way in (1, -1):
        mesh.quad(poster, (0, way * depth / 2, (low + high) / 2), (-way * width / 2, 0, 0), (0, 0, (high - low) / 2))
    return mesh


def _hoardings(poster: Material) -> dict[str, Mesh]:
    legs = [_block(_STEEL, 0.12, 0.12, -0.8, 1.3, x) for x in (-1.4, 1.4)]
    column = _turned(_DARK._replace(colour=0x2C4038), [(2.7, 0.52), (2.8, 0.6), (3.1, 0.0)], 8)
    for low, high in ((_FOOT, 1.3), (1.3, 2.7)):
        column.add(_turned(poster, [(low, 0.52), (high, 0.52)], 8), rotation_z(100 * low))
    easel = Mesh()
    for way in (1, -1):
        easel.quad(poster._replace(two_sided=True), (0, way * 0.11, 0.52), (-way * 0.3, 0, 0), (0, -way * 0.11, 0.52))
    return {
        "billboard": Mesh(_board(poster, 4.0, 1.3, 4.0, 0.2), *legs),
        "poster_case": Mesh(_board(poster, 1.3, 0.55, 2.4, 0.18), _block(_DARK, 0.8, 0.14, _FOOT, 0.55)),
        "poster_column": column,
        "pavement_sign": easel,
    }


def _bench() -> Mesh:
    half = _block(_DARK, 0.06, 0.42, _FOOT, 0.4, 0.75, -0.2)
    return Mesh(
        half.mirrored(), _block(_WOOD, 1.8, 0.44, 0.38, 0.43, y=-0.2), _block(_WOOD, 1.8, 0.05, 0.52, 0.85, y=-0.42)
    )


def _flowers(length: float, depth: float, middle: float) -> Mesh:
    mesh = Mesh()
    for x in np.linspace(0.35 - length / 2, length / 2 - 0.35, round(2 * length)):
        crown(
            mesh,
            0,
            np.array([x, 0, middle]),
            np.array([0.4, 0.42 * depth, 0.3]),
            0,
            0,
            FLOWERS._replace(slot=Slot.FIXED),
        )
    return mesh


def _shelter() -> Mesh:
    pane = Material(colour=0x384448, gloss=255, two_sided=True)
    mesh = Mesh(_block(_PAINT, 3.6, 1.4, 2.28, 2.4), _block(_WOOD, 2.0, 0.35, 0.42, 0.47, y=-0.42))
    mesh.quad(_PAINT, (0, 0, 2.28), (-1.8, 0, 0), (0, 0.7, 0)).quad(pane, (0, -0.66, 1.25), (-1.75, 0, 0), (0, 0, 0.9))
    mesh.add(_board(Material("poster_1"), 1.2, 0.3, 2.2, 0.12), rotation_z(90), (1.72, 0, 0))
    return mesh.add(Mesh(*(_post(_PAINT, 2.3, 0.045, 4, 1.75, y) for y in (-0.65, 0.65))).mirrored())


def _parasol() -> Mesh:
    shade = _turned(_PAINT._replace(two_sided=True), [(1.95, 1.1), (2.08, 1.1), (2.5, 0.0)], 8)
    chair = Mesh(_block(_STEEL, 0.4, 0.4, _FOOT, 0.45, 0.8), _block(_STEEL, 0.04, 0.4, 0.45, 0.85, 1.0))
    return Mesh(shade, _post(_STEEL, 2.4, 0.025, 3), _turned(_STEEL, [(0.7, 0.45), (0.74, 0.0)], 7), chair.mirrored())


def _road_works() -> Mesh:
    """A heap of spoil behind barriers, with a beacon at each corner."""
    half, stripes = Mesh(), Material("stripes", two_sided=True)
    for y in (-0.75, 0.75):
        half.add(_block(Material("red_bands"), 0.05, 0.2, 0.1, 1.1, 2.4, y)).add(
            _block(_DARK, 0.2, 0.2, 0, 0.1, 2.4, y)
        )
        half.ellipsoid(Material(colour=0xE0A818), (2.4, y, 1.2), (0.05, 0.09, 0.1), 4)
        for z in (0.3, 0.9):
            half.quad(stripes, (1.15, y, z), (1.1, 0, 0), (0, 0, 0.11))
        half.add(_post(_STEEL, 1.0, 0.02, 3, 0.04, y))
    half.quad(stripes, (2.3, 0, 0.9), (0, 0.65, 0), (0, 0, 0.11))
    spoil = _turned(Material("concrete", 0x84684C, snow_cover=120), [(0, 0.65), (0.5, 0.35), (0.75, 0)], 7)
    return half.mirrored().add(spoil, np.diag([2.4, 1.0, 1.0]))


def _parked_bicycle() -> LodModel:
    lean = np.array([[0, 1, 0], [-0.86, 0, -0.1], [0, 0, 1.0]])
    near, far = (Mesh().add(bicycle(_PAINT, level), lean, (0, 0.06, 0)) for level in range(2))
    return LodModel(((near, 0.018), (far, math.inf)), far)


def _flagpole() -> Mesh:
    flag = Mesh().quad(_PAINT._replace(two_sided=True), (0.4, 0, 5.6), (0.35, 0.1, 0), (0, 0, 1.3))
    return Mesh(_post(Material(colour=0xD0D2D4), 7.0, 0.05, 4), flag)


_MAKERS: dict[str, Callable[[], Mesh]] = {
    "litter_bin": lambda: Mesh(
        _turned(_PAINT, [(0.3, 0.18), (0.88, 0.22), (0.95, 0.0)], 7), _post(_STEEL, 0.4, 0.04, 3)
    ),
    "wheelie_bin": _wheelie_bin,
    "skip": lambda: Mesh(_block(_PAINT, 1.34, 0.94, 0.0, 1.15), _block(_DARK, 1.4, 1.0, 1.15, 1.3)),
    "steel_bollard": lambda: _post(_PAINT, 0.95, 0.055),
    "banded_bollard": lambda: _banded("red_bands", 1.05, 0.05),
    "stone_bollard": lambda: _post(_STONE, 0.65, 0.15, 6),
    "marker_post": lambda: _banded("black_band", 1.0, 0.06),
    "hydrant": _hydrant,
    "parking_meter": lambda: Mesh(_block(_PAINT, 0.32, 0.26, 0.9, 1.6), _block(_DARK, 0.16, 0.16, _FOOT, 0.9)),
    "bench": _bench,
    "cabinet": lambda: Mesh(
        _block(Material("rendered_wall", 0xC0C0B8), 1.06, 0.32, _FOOT, 1.25), _block(_STONE, 1.1, 0.36, 1.25, 1.3)
    ),
    "post_box": lambda: Mesh(_block(_PAINT, 0.5, 0.4, 0.7, 1.45), _block(_DARK, 0.14, 0.14, _FOOT, 0.7)),
    "trough": lambda: Mesh(_block(_STONE, 1.4, 0.5, _FOOT, 0.45), _flowers(1.3, 0.5, 0.58)),
    "flower_bed": lambda: _flowers(2.6, 1.3, 0.22),
    "bus_shelter": _shelter,
    "parasol": _parasol,
    "road_works": _road_works,
    "tram_mast": lambda: _turned(_STONE, [(-0.8, 0.13), (7.0, 0.08)], 5).tube(
        _STEEL, [(0, 0, 6.5), (0, 2.3, 5.9)], 0.03, 3
    ),
    "flagpole": _flagpole,
}


def models() -> dict[str, LodModel]:
    """By the name of their style. A hoarding has one for each poster, with its number after the name."""
    meshes = {name: make() for name, make in _MAKERS.items()}
    for number in range(POSTERS):
        meshes |= {f"{name}_{number}": mesh for name, mesh in _hoardings(Material(f"poster_{number}")).items()}
    made = {name: single_lod(mesh, shadow=True) for name, mesh in meshes.items()}
    return made | {"parked_bicycle": _parked_bicycle()}
