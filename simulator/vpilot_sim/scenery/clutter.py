"""Puts a map's clutter into its scenery. What is laid in runs is merged into one mesh for each square of ground."""

import itertools
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from deepgtav.buffers import Semantic
from vpilot_sim.maps.clutter_kinds import ClutterKind as Kind
from vpilot_sim.maps.clutter_styles import PER_COLOUR, Style, style_of
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.scenery.clutter_textures import POSTERS
from vpilot_sim.scenery.mesh import UP, Material, Mesh, single_lod
from vpilot_sim.scenery.packing import SceneBuilder

_CELL = 32.0  # m
_PAINT = 0.01  # m that a patch lies above the road, and so under its markings
_GAUGE = 1.435  # m
_QUAD = [0, 1, 2, 0, 2, 3]
_GREENS = (0xFFFFFF, 0xC8D8C0, 0x98AC98, 0xF0F0B8, 0xB0C4A0, 0x849488)
_TIMBER, _METAL = (0xF0F0EC, 0x7C5C40, 0x54402E, 0x9C9284, 0x3C5440), (0x242628, 0x2C4C38, 0x8C9094, 0xD8D8D4)
_PAINTS = (0x2C4C38, 0x84888C, 0x24447C, 0x2A2C2E, 0xD8B020, 0xA82420, 0xC8C8C4, 0x5C4030)
_COLOURS = {
    **dict.fromkeys(("pickets", "boards", "lattice", "ranch"), _TIMBER),
    **dict.fromkeys(("iron_bars", "chain_link", "railing", "steel_bollard"), _METAL),
    **dict.fromkeys(("repair", "trench"), (0x48484A, 0x505052, 0x666666, 0x727070)),
    "drive": (0x8C8880, 0x6C6A68, 0x8C7468),
    "crash_barrier": (0xB0B4B8,),
    "brick_wall": (0xA86850, 0x8C5444, 0xC0A07C),
    "stone_wall": (0xA8A298, 0xA8806C, 0x84847E),
    "rendered_wall": (0xE4E0D4, 0xB0ACA4, 0xD8C49C),
}
# Each kind's class, and the metres that a pixel may span before it is left out. That grows with a model's height.
_KINDS = {
    Kind.FENCE: (Semantic.FENCE, 0.4),
    Kind.HEDGE: (Semantic.VEGETATION, 0.95),
    Kind.WALL: (Semantic.WALL, 0.95),
    Kind.RAILING: (Semantic.GUARD_RAIL, 0.4),
    Kind.WIRES: (Semantic.WIRE, 0.07),
    Kind.TRACK: (Semantic.RAIL_TRACK, 0.5),
    Kind.PATCH: (Semantic.ROAD, 0.2),
    Kind.BUSH: (Semantic.VEGETATION, 0.35),
    Kind.TREE: (Semantic.VEGETATION, 0.25),
    Kind.BOLLARD: (Semantic.POLE, 0.2),
    Kind.MAST: (Semantic.POLE, 0.07),
    Kind.HOARDING: (Semantic.HOARDING, 0.3),
    Kind.BICYCLE: (Semantic.BICYCLE, 0.2),
    Kind.ROAD_WORKS: (Semantic.ROAD_WORKS, 0.4),
    **dict.fromkeys((Kind.BIN, Kind.BENCH, Kind.CABINET, Kind.PLANTER, Kind.SHELTER), (Semantic.STREET_FURNITURE, 0.3)),
}
# Factors on that at the quality `fast`, which leaves out altogether only what a car cannot hit.
_COARSE_RANGES = dict.fromkeys(_KINDS, 0.6) | {Kind.WIRES: 0.0, Kind.PATCH: 0.0, Kind.ROAD_WORKS: 1.0}


class _Runs:
    """Rows of one style and colour. A point of each is (along from 0 to 1, metres towards its face, metres up)."""

    def __init__(self, mesh: Mesh, rows: np.ndarray) -> None:
        heading, self.mesh, self.height = np.radians(rows["heading"].astype(float)), mesh, rows["height"].astype(float)
        self._along = np.column_stack(
            [np.cos(heading) * rows["length"], np.sin(heading) * rows["length"], rows["rise"]]
        )
        self._front = np.column_stack([-np.sin(heading), np.cos(heading), 0 * heading])
        self._start = np.column_stack([rows["x"], rows["y"], rows["z"]]) - self._along / 2

    def quad(self, material: Material, corners: list[tuple], uv: tuple = (0, 1, 1, 0), shade: float = 1.0) -> None:
        """Anticlockwise from the lower left. `uv` is its left, bottom, right and top, and `shade` darkens its foot."""
        points = [self._start + t * self._along + y * self._front + np.reshape(z, (-1, 1)) * UP for t, y, z in corners]
        vertices = np.stack(points, 1)
        normal = np.cross(vertices[:, 2] - vertices[:, 0], vertices[:, 3] - vertices[:, 1])
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        normals = (normal[:, None] + 0.6 * UP * material.two_sided) / np.hypot(1, 0.6 * material.two_sided)
        normals = normals * np.array([shade, shade, 1, 1])[:, None]
        coordinates = np.broadcast_to(np.array(uv)[[0, 1, 2, 1, 2, 3, 0, 3]].reshape(4, 2), (len(vertices), 4, 2))
        self.mesh.triangles(
            material, *(a[:, _QUAD].reshape(-1, 3, a.shape[-1]) for a in (vertices, coordinates, normals))
        )

    def sheet(self, material: Material, low: float | np.ndarray, high: np.ndarray, y: float = 0.0) -> None:
        """Upright, with a face on each side, so that each is lit as it should be."""
        for a, b in ((1, 0), (0, 1)):
            self.quad(material, [(a, y, low), (b, y, low), (b, y, high), (a, y, high)])

    def flat(self, material: Material, near: float, far: float, z: float) -> None:
        self.quad(material, [(0, near, z), (1, near, z), (1, far, z), (0, far, z)])

    def bar(self, material: Material, foot: float, top: float, repeats: float, shade: float) -> None:
        """With half depths at its foot and its top. It reaches into the ground, and a little into its neighbours."""
        low, high, uv = -0.3, self.height, (0, 0.99, repeats, 0.01)
        for way, a, b in ((1, 1.01, -0.01), (-1, -0.01, 1.01)):
            self.quad(
                material,
                [(a, way * foot, low), (b, way * foot, low), (b, way * top, high), (a, way * top, high)],
                uv,
                shade,
            )
            end = [(a, -way * foot, low), (a, way * foot, low), (a, way * top, high), (a, -way * top, high)]
            self.quad(material, end, (0, 0.99, repeats * foot / 1.5, 0.01), shade)
        self.quad(
            material,
            [(-0.01, -top, high), (1.01, -top, high), (1.01, top, high), (-0.01, top, high)],
            (0, 0.1 + top, repeats, 0.1),
        )


def _hedge(runs: _Runs, style: Style, colour: int) -> None:
    half, wild = style.depth / 2, style.name == "wild_hedge"
    runs.bar(Material("hedge", colour, snow_cover=100), half, half * (0.55 if wild else 0.85), 2, 0.55)
    if wild:
        fringe = Material("crown", colour, snow_cover=100, cutout=True, two_sided=True)
        low, high = 0.35 * runs.height, 1.2 * runs.height
        runs.quad(fringe, [(1.15, 0, low), (-0.15, 0, low), (-0.15, 0, high), (1.15, 0, high)])


def _wires(runs: _Runs, style: Style) -> None:
    """Two ribbons square to each other make a wire, which sags unless a tram runs under it."""
    wire, sag, half = Material(colour=0x2A2A2C, two_sided=True), 0.7 * (style.depth > 1), 0.016
    stations = np.linspace(0, 1, 6 if sag else 2)
    for y in (-0.9, 0.0, 0.9) if sag else (0.0,):
        for ends in itertools.pairwise(stations):
            (a, low), (b, high) = ((t, runs.height - 4 * sag * t * (1 - t)) for t in ends)
            for dy, dz in ((half, 0), (0, half)):
                runs.quad(
                    wire, [(a, y - dy, low - dz), (b, y - dy, high - dz), (b, y + dy, high + dz), (a, y + dy, low + dz)]
                )


def _track(runs: _Runs, style: Style) -> None:
    steel, raised = Material(colour=0x6C6660, gloss=140, ground=True), style.name == "ballasted"
    if raised:
        ballast = Material("ballasted", snow_cover=120, ground=True)
        runs.quad(ballast, [(-0.02, -1.4, -0.02), (1.02, -1.4, -0.02), (1.02, 1.4, -0.02), (-0.02, 1.4, -0.02)])
    for y in (-_GAUGE / 2, _GAUGE / 2):
        runs.flat(steel, y - 0.04, y + 0.04, 0.08 if raised else _PAINT)
        if raised:
            runs.sheet(Material(colour=0x48342A, ground=True), -0.02, runs.height + 0.08, y)


def _lay(runs: _Runs, kind: Kind, style: Style, colour: int) -> None:
    if kind in (Kind.FENCE, Kind.RAILING):
        runs.sheet(Material(style.name, colour, cutout=True), -0.06, runs.height)
    elif kind == Kind.WALL:
        runs.bar(Material(style.name, colour, snow_cover=110), style.depth / 2, style.depth / 2, 1, 0.9)
    elif kind == Kind.HEDGE:
        _hedge(runs, style, colour)
    elif kind == Kind.WIRES:
        _wires(runs, style)
    elif kind == Kind.TRACK:
        _track(runs, style)
    else:
        textured = style.name in ("manhole", "sealed_cracks")
        patch = Material(
            style.name if textured else "repair", 0xFFFFFF if textured else colour, snow_cover=55, ground=True
        )
        if style.name == "drive":
            patch = patch._replace(texture="paving", colour=colour + 0x606060, semantic=Semantic.SIDEWALK)
        runs.flat(patch._replace(cutout=style.name == "sealed_cracks"), -style.depth / 2, style.depth / 2, _PAINT)


def add_clutter(builder: SceneBuilder, road_map: RoadMap, models: Mapping[str, int]) -> None:
    groups: defaultdict[tuple[Kind, Style, int], list[int]] = defaultdict(list)
    for number, (kind, code, x, y, z, heading, _, _, height) in enumerate(road_map.clutter.tolist()):
        if kind not in _KINDS:
            continue
        style, choice, (semantic, cull_size) = style_of(kind, code), code // PER_COLOUR, _KINDS[kind]
        palette = _GREENS if semantic == Semantic.VEGETATION else _COLOURS.get(style.name, _PAINTS)
        colour = palette[choice % len(palette)]
        if not style.length:
            groups[Kind(kind), style, colour].append(number)
            continue
        mesh = models[f"{style.name}_{choice % POSTERS}" if kind == Kind.HOARDING else style.name]
        semantic = Semantic.VEGETATION if style.name == "flower_bed" else semantic
        heading += 137.5 * number * (kind in (Kind.TREE, Kind.BUSH))
        scale = max(height / style.height, 0.05)
        cull_size, reach = cull_size * max(height, 1), _COARSE_RANGES[kind]
        builder.place(
            mesh, (x, y, z), cull_size, semantic, heading=heading, scale=scale, colour=colour, coarse_range=reach
        )
    meshes: defaultdict[Kind, Mesh] = defaultdict(Mesh)
    for (kind, style, colour), numbers in groups.items():
        _lay(_Runs(meshes[kind], road_map.clutter[numbers]), kind, style, colour)
    for kind, laid in meshes.items():
        semantic, cull_size = _KINDS[kind]
        for cell in laid.by_cell(_CELL).values():
            builder.add_model(single_lod(cell, shadow=kind <= Kind.RAILING), cull_size, semantic, _COARSE_RANGES[kind])
