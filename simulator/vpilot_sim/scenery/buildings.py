"""A building from its footprint and height: a house with a pitched roof, or a block with shops and a cornice."""

import math

import numpy as np
import shapely

from vpilot_sim.maps.geometry import unit
from vpilot_sim.maps.roadmap import AreaKind, RoadMap
from vpilot_sim.scenery.facades import BAY, BAYS, FACADES, FLOORS, SHOP_HEIGHT, SHOP_ROWS, SHOP_WIDTH, STOREY
from vpilot_sim.scenery.mesh import UP, Material, Mesh, Model, fill_outline
from vpilot_sim.scenery.packing import Layout
from vpilot_sim.scenery.records import Glow

_FOUNDATION = 3.0  # m below the ground, for ground that is drawn coarsely
_HOUSE_HEIGHT, _HOUSE_AREA = 8.5, 260.0  # at most
_ROOFS = (0x9A5A44, 0x5A5856, 0x7C4E3E, 0x6E625A, 0xA86A4C)
_DOORS = (0x5A3020, 0x24384E, 0x2A4434, 0x6E2020)
_QUAD = [0, 1, 2, 0, 2, 3]


def _band(
    mesh: Mesh, material: Material, lower: np.ndarray, upper: np.ndarray, u: np.ndarray, v: tuple, foot: float = 1.0
) -> None:
    """Walls between two outlines. Each wall's texture runs from u[wall, 0] to u[wall, 1]; `foot` darkens its base."""
    corners = np.stack([lower, np.roll(lower, -1, 0), np.roll(upper, -1, 0), upper], 1)
    uv = np.stack(np.broadcast_arrays(u[:, [0, 1, 1, 0]], np.array(v)[[0, 0, 1, 1]]), -1)
    out = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0]))
    normals = out[:, None] * np.array([foot, foot, 1, 1])[:, None]
    mesh.triangles(material, *(values[:, _QUAD].reshape(-1, 3, values.shape[-1]) for values in (corners, uv, normals)))


def _grown(outline: np.ndarray, by: float) -> np.ndarray:
    after = np.cross(unit(np.roll(outline, -1, 0) - outline), UP)
    out = unit(after + np.roll(after, 1, 0))
    return outline + by * out / np.maximum((out * after).sum(1, keepdims=True), 0.5)


def _pitched_roof(mesh: Mesh, eaves: np.ndarray, random: np.random.Generator) -> None:
    """Hipped, over four corners."""
    if np.linalg.norm(eaves[1] - eaves[0]) < np.linalg.norm(eaves[2] - eaves[1]):
        eaves = np.roll(eaves, 1, 0)
    ends = np.array([eaves[0] + eaves[3], eaves[1] + eaves[2]]) / 2
    span = float(np.linalg.norm(eaves[2] - eaves[1]))
    inset = unit(ends[1] - ends[0]) * span * random.uniform(0.15, 0.48)
    ridge = ends + np.array([inset, -inset]) + UP * span * random.uniform(0.26, 0.38)
    tiles = Material("tiles", int(random.choice(_ROOFS)), cover=127)
    for side, top in enumerate(([0, 1], [1, 1], [1, 0], [0, 0])):
        points = np.array([eaves[[side, (side + 1) % 4]], ridge[top]])
        along = unit(points[0, 1] - points[0, 0])
        corners = points.reshape(4, 3)[[[0, 1, 3], [0, 3, 2]]]
        mesh.triangles(tiles, corners, np.dstack([(corners - eaves[0]) @ along / 4, -corners[..., 2] / 2.6]))
    chimney = 0.7 * ridge[0] + 0.3 * ridge[1]
    mesh.tube(Material("concrete", 0x94685A), [chimney - UP, chimney + 0.8 * UP], 0.4, 4)


def _building(outline: np.ndarray, height: float, random: np.random.Generator) -> Model:
    lengths = np.linalg.norm(np.roll(outline, -1, 0) - outline, axis=1)
    house = height <= _HOUSE_HEIGHT and shapely.Polygon(outline).area <= _HOUSE_AREA
    kinds = (
        ("house", "house", "brick")
        if house
        else ("office", "flats")
        if height > 24
        else ("brick", "brick", "stucco", "stucco", "flats", "office")
    )
    kind = kinds[random.integers(len(kinds))]
    wall = Material(kind, int(random.choice(FACADES[kind].walls)), bare_gloss=200, glow=150, switch=Glow.NIGHT)
    plain = Material("concrete", wall.colour, cover=120)
    across = np.column_stack([0 * lengths, lengths])
    mesh, base = Mesh(), 0.3
    _band(mesh, plain._replace(colour=0x8C8880), outline - _FOUNDATION * UP, outline + base * UP, across / 4, (1, 0))
    if not house and height > 4.5 and random.random() < 0.75:
        row = random.integers(SHOP_ROWS)
        u = (np.round(across * 3 / SHOP_WIDTH) + random.integers(3, size=(len(lengths), 1))) / 3
        v = ((row + 0.99) / SHOP_ROWS, (row + 0.01) / SHOP_ROWS)
        _band(
            mesh,
            wall._replace(texture="shops", bare_gloss=90, glow=110),
            outline + base * UP,
            outline + (base + SHOP_HEIGHT) * UP,
            u,
            v,
            0.75,
        )
        base += SHOP_HEIGHT
    floors, first = round((height - base) / STOREY), random.integers(FLOORS)
    u = (np.round(across / BAY) + random.integers(BAYS, size=(len(lengths), 1))) / BAYS
    top = outline + height * UP
    _band(mesh, wall, outline + base * UP, top, u, (-first / FLOORS, -(first + max(floors, 0.1)) / FLOORS), 0.8)
    mesh.triangles(plain._replace(colour=0x77767A), fill_outline(top))
    pitched = house and len(outline) == 4
    rim = _grown(top, 0.45 if pitched else 0.3)
    if pitched:
        _pitched_roof(mesh, rim, random)
    coarse = Mesh(mesh)
    _band(mesh, plain, top - 0.3 * UP, rim - 0.15 * UP, across / 4, (1, 0.9), 0.5)
    _band(mesh, plain, rim - 0.15 * UP, rim + (0.0 if pitched else 0.35) * UP, across / 4, (0.9, 0.8))
    if house:
        door = Material("door", int(random.choice(_DOORS)))
        for side in np.flatnonzero(lengths > 5.5)[::2]:
            along = unit(outline[(side + 1) % len(outline)] - outline[side])
            place = (
                outline[side] + along * lengths[side] / round(lengths[side] / BAY) * 1.5 + np.cross(along, UP) * 0.04
            )
            mesh.panel(door, place + 1.45 * UP, 0.66 * along, 1.25 * UP)
    return Model(((mesh, 0.45), (coarse, math.inf)), coarse)


def raise_buildings(layout: Layout, road_map: RoadMap) -> None:
    for number in np.flatnonzero(road_map.areas["kind"] == AreaKind.BUILDING):
        area = road_map.areas[number]
        outline = road_map.corners[area["first"] : area["first"] + area["count"]].astype(float)
        outline[:, 2] = outline[:, 2].min()
        height = float(area["height"])
        layout.build(_building(outline, height, np.random.default_rng(number)), max(height / 2, 3.0))
