"""A building from its footprint and height: a house with a pitched roof, or a block with shops and a cornice."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from deepgtav.buffers import Semantic
from vpilot_sim.maps.geometry import unit
from vpilot_sim.maps.roadmap import AreaKind, Region, RoadMap
from vpilot_sim.scenery.facades import BAY, FACADES, SHOP_HEIGHT, SHOP_ROWS, SHOP_WIDTH, STOREY
from vpilot_sim.scenery.mesh import UP, LodModel, Material, Mesh, single_lod, triangulate_polygon
from vpilot_sim.scenery.packing import SceneBuilder
from vpilot_sim.scenery.records import Emission

_FOUNDATION = 3.0  # m below the ground, for ground that is drawn coarsely
_COARSE_FOUNDATION = 0.6  # m, at the quality `fast`: what is buried is rasterised too
_HOUSE_HEIGHT, _HOUSE_AREA = 8.5, 260.0  # at most
_ROOFS = (0x9A5A44, 0x5A5856, 0x7C4E3E, 0x6E625A, 0xA86A4C)
_DOORS = (0x5A3020, 0x24384E, 0x2A4434, 0x6E2020)
_QUAD = [0, 1, 2, 0, 2, 3]


class _Architecture(NamedTuple):
    houses: tuple[str, ...]  # facades
    blocks: tuple[str, ...]
    shops: float  # the share of blocks that have them
    pitched_up_to: float  # m of a block's height
    pitch: tuple[float, float]  # a roof's rise over its span
    gabled: float  # the share of pitched roofs


_ARCHITECTURES = {
    "us": _Architecture(
        ("house", "siding", "siding", "brick"),
        ("brick", "brick", "stucco", "stucco", "flats", "office"),
        0.7,
        0,
        (0.24, 0.36),
        0.4,
    ),
    "europe": _Architecture(
        ("render", "render", "render", "house", "sandstone"),
        ("render", "render", "sandstone", "sandstone", "stucco", "flats"),
        0.3,
        19,
        (0.36, 0.56),
        0.8,
    ),
}


def _walls(
    mesh: Mesh, material: Material, lower: np.ndarray, upper: np.ndarray, u: np.ndarray, v: tuple, foot: float = 1.0
) -> None:
    """Walls between two outlines. Each wall's texture runs from u[wall, 0] to u[wall, 1]; `foot` darkens its base."""
    vertices = np.stack([lower, np.roll(lower, -1, 0), np.roll(upper, -1, 0), upper], 1)
    uv = np.stack(np.broadcast_arrays(u[:, [0, 1, 1, 0]], np.array(v)[[0, 0, 1, 1]]), -1)
    out = unit(np.cross(vertices[:, 1] - vertices[:, 0], vertices[:, 3] - vertices[:, 0]))
    normals = out[:, None] * np.array([foot, foot, 1, 1])[:, None]
    mesh.triangles(material, *(values[:, _QUAD].reshape(-1, 3, values.shape[-1]) for values in (vertices, uv, normals)))


def _offset_outline(outline: np.ndarray, by: float) -> np.ndarray:
    after = np.cross(unit(np.roll(outline, -1, 0) - outline), UP)
    out = unit(after + np.roll(after, 1, 0))
    return outline + by * out / np.maximum((out * after).sum(1, keepdims=True), 0.5)


def _pitched_roof(
    mesh: Mesh, eaves: np.ndarray, gable: Material, style: _Architecture, rng: np.random.Generator
) -> None:
    """Hipped or gabled, over four corners."""
    if np.linalg.norm(eaves[1] - eaves[0]) < np.linalg.norm(eaves[2] - eaves[1]):
        eaves = np.roll(eaves, 1, 0)
    ends = np.array([eaves[0] + eaves[3], eaves[1] + eaves[2]]) / 2
    span = float(np.linalg.norm(eaves[2] - eaves[1]))
    inset = unit(ends[1] - ends[0]) * span * rng.uniform(0.15, 0.48) * (hipped := rng.random() > style.gabled)
    ridge = ends + np.array([inset, -inset]) + UP * span * rng.uniform(*style.pitch)
    tiles = Material("tiles", int(rng.choice(_ROOFS)), snow_cover=127)
    for side, top in enumerate(([0, 1], [1, 1], [1, 0], [0, 0])):
        points = np.array([eaves[[side, (side + 1) % 4]], ridge[top]])
        along = unit(points[0, 1] - points[0, 0])
        vertices = points.reshape(4, 3)[[[0, 1, 3], [0, 3, 2]]]
        material = tiles if hipped or side % 2 == 0 else gable
        mesh.triangles(material, vertices, np.dstack([(vertices - eaves[0]) @ along / 4, -vertices[..., 2] / 2.6]))
    chimney = 0.7 * ridge[0] + 0.3 * ridge[1]
    mesh.tube(Material("concrete", 0x94685A), [chimney - UP, chimney + 0.8 * UP], 0.4, 4)


def _building(outline: np.ndarray, height: float, region: Region, rng: np.random.Generator) -> LodModel:
    lengths = np.linalg.norm(np.roll(outline, -1, 0) - outline, axis=1)
    style, area = _ARCHITECTURES[region], shapely.Polygon(outline).area
    house = height <= _HOUSE_HEIGHT and area <= _HOUSE_AREA
    kinds = style.houses if house else ("office", "flats") if height > 24 else style.blocks
    kind = kinds[rng.integers(len(kinds))]
    colour = int(rng.choice(FACADES[kind].walls))
    wall = Material(kind, colour, untinted_gloss=200, emission=150, trigger=Emission.NIGHT)
    plain = Material("concrete", colour, snow_cover=120)
    across = np.column_stack([0 * lengths, lengths])
    mesh, base = Mesh(), 0.3
    deep, shallow = Mesh(), Mesh()
    for footing, depth in ((deep, _FOUNDATION), (shallow, _COARSE_FOUNDATION)):
        _walls(footing, plain._replace(colour=0x8C8880), outline - depth * UP, outline + base * UP, across / 4, (1, 0))
    if not house and height > 4.5 and rng.random() < style.shops:
        row = rng.integers(SHOP_ROWS)
        u = (np.round(across * 3 / SHOP_WIDTH) + rng.integers(3, size=(len(lengths), 1))) / 3
        v = ((row + 0.99) / SHOP_ROWS, (row + 0.01) / SHOP_ROWS)
        shops = wall._replace(texture="shops", untinted_gloss=90, emission=110)
        _walls(mesh, shops, outline + base * UP, outline + (base + SHOP_HEIGHT) * UP, u, v, 0.75)
        base += SHOP_HEIGHT
    bays = FACADES[kind].bays
    floors, first = round((height - base) / STOREY), rng.integers(bays)
    u = (np.round(across / BAY) + rng.integers(bays, size=(len(lengths), 1))) / bays
    top = outline + height * UP
    _walls(mesh, wall, outline + base * UP, top, u, (-first / bays, -(first + max(floors, 0.1)) / bays), 0.8)
    mesh.triangles(plain._replace(colour=0x77767A), triangulate_polygon(top))
    pitched = len(outline) == 4 and (house or (height <= style.pitched_up_to and area <= 2 * _HOUSE_AREA))
    rim = _offset_outline(top, 0.45 if pitched else 0.3)
    if pitched:
        _pitched_roof(mesh, rim, plain, style, rng)
    mesh, far, coarse = Mesh(deep, mesh), Mesh(deep, mesh), Mesh(shallow, mesh)
    if pitched:
        _walls(coarse, plain, top - 0.3 * UP, rim, across / 4, (1, 0.9))
    _walls(mesh, plain, top - 0.3 * UP, rim - 0.15 * UP, across / 4, (1, 0.9), 0.5)
    _walls(mesh, plain, rim - 0.15 * UP, rim + (0.0 if pitched else 0.35) * UP, across / 4, (0.9, 0.8))
    if house:
        door = Material("door", int(rng.choice(_DOORS)))
        for side in np.flatnonzero(lengths > 5.5)[::2]:
            along = unit(outline[(side + 1) % len(outline)] - outline[side])
            position = outline[side] + along * lengths[side] / round(lengths[side] / BAY) * 1.5
            mesh.quad(door, position + np.cross(along, UP) * 0.04 + 1.45 * UP, 0.66 * along, 1.25 * UP)
    return LodModel(((mesh, 0.45), (far, math.inf)), far, single_lod(coarse))


def add_buildings(builder: SceneBuilder, road_map: RoadMap) -> None:
    for index in np.flatnonzero(road_map.areas["kind"] == AreaKind.BUILDING):
        area = road_map.areas[index]
        outline = road_map.corners[area["first"] : area["first"] + area["count"]].astype(float)
        outline[:, 2] = outline[:, 2].min()
        height = float(area["height"])
        builder.add_model(
            _building(outline, height, road_map.region, np.random.default_rng(index)),
            max(height / 2, 3.0),
            Semantic.BUILDING,
        )
