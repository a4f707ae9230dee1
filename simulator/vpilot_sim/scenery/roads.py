"""A map's lanes, junctions, pavements, rails and bridges as meshes."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from deepgtav.buffers import Semantic
from vpilot_sim.maps.geometry import unit
from vpilot_sim.maps.paint import TOWN_SPEED, dash_period, is_zebra, painted_stretches, paints
from vpilot_sim.maps.roadmap import (
    DECK_DEPTH,
    DRIVABLE,
    MIN_LANE_WIDTH,
    RAIL_SETBACK,
    AreaKind,
    Border,
    Control,
    LaneKind,
    LineColour,
    LineKind,
    Marking,
    RoadMap,
)
from vpilot_sim.scenery.ground_textures import (
    DOUBLE_LINE,
    LANE_MARGIN,
    LANE_PERIOD,
    LANE_WIDTH,
    SINGLE_LINE,
    STRIPE_WIDTH,
    lane_texture,
)
from vpilot_sim.scenery.mesh import UP, Material, Mesh, single_lod, triangulate_polygon
from vpilot_sim.scenery.packing import SceneBuilder
from vpilot_sim.scenery.records import OF_ITEM
from vpilot_sim.scenery.structures import CONCRETE, PRISMS, SOFFIT, Cover, add_deck, add_structure, outline_of

_CELL = 40.0  # m
_MAX_STEP = 16.0  # m between a ribbon's points, so that its triangles can be culled by cell
_SHADED_STEP = 3.0  # m between them under a deck, where they carry its shade
_OVERLAP = 0.02  # m by which neighbours overlap, to leave no crack
_PAST_LINE = 0.27  # m by which a lane reaches past a line that it draws
_DECAL = 0.02  # m that paint lies above the road
_LINE_DECAL = 0.014  # m; a crossing covers the lines that run into it

_ASPHALT = Material("asphalt", snow_cover=55, ground=True)
_VERGE = Material("verge", snow_cover=118, ground=True, semantic=Semantic.TERRAIN)
_PAVING = Material("paving", snow_cover=100, ground=True, semantic=Semantic.SIDEWALK)
_KERB = Material("concrete", 0xA09E99, snow_cover=100, ground=True, semantic=Semantic.SIDEWALK)
_STEEL = Material("plain", 0x9A9EA2, gloss=60, two_sided=True, semantic=Semantic.GUARD_RAIL)


class Finish(NamedTuple):
    """How a road's surface has aged."""

    brightness: float
    paint: int  # the tint of its markings

    def painted(self, texture: str) -> Material:
        return _ASPHALT._replace(texture=texture, colour=self.paint)


_FINISHES = (
    Finish(1.0, 0xFFFFFF),
    Finish(1.25, 0xE8E8E8),
    Finish(1.6, 0xD4D4D4),
    Finish(0.85, 0xFFFFFF),
    Finish(0.65, 0xFFFFFF),
    Finish(1.0, 0xC0C0C0),
    Finish(1.35, 0xA8A8A8),
    Finish(2.0, 0xB8B8B8),
)
_YELLOW = 0xF5CA58  # the tint that makes white paint so
_STOP_LINE_DEPTHS = {"us": 0.8, "europe": 1.15}  # m, of which the paint takes under half


def macro_variation(points: np.ndarray, strength: float, wavelength: float) -> np.ndarray:
    """A factor a little under 1 that drifts across the world, to hide that textures repeat."""
    x, y = points[..., :1] * (2 * math.pi / wavelength), points[..., 1:2] * (2 * math.pi / wavelength)
    waves = np.sin(x + 1.7 * np.sin(0.63 * y)) + np.sin(1.31 * y + 2.1 * np.sin(0.47 * x))
    return 1 - strength * (0.5 + 0.25 * waves)


class _Ribbon:
    """A line along which cross-sections are swept.

    A fourth column of `points` moves each side of a section outwards by that much, for a lane whose width varies.
    """

    def __init__(self, points: np.ndarray, brightness: float = 1.0, step: float = _MAX_STEP) -> None:
        self.brightness = brightness
        steps = np.linalg.norm(np.diff(points[:, :2], axis=0), axis=1)
        parts = np.ceil(steps / step).astype(int)
        positions = np.append(0, np.repeat(1 / np.maximum(parts, 1), parts).cumsum())
        known = np.append(0, (parts > 0).cumsum())
        columns = [np.interp(positions, known, column) for column in points.T]
        self.points, self.widening = np.column_stack(columns[:3]), np.sum(columns[3:] or [0 * positions], axis=0)
        self.along = np.interp(positions, known, np.append(0, steps.cumsum()))
        ahead = unit(np.diff(self.points, axis=0) * (1, 1, 0))
        before, after = np.vstack([ahead[:1], ahead]), np.vstack([ahead, ahead[-1:]])
        self.ahead = unit(before + after)
        self.right = np.cross(self.ahead, UP) / np.maximum((self.ahead * after).sum(1, keepdims=True), 0.6)
        self.points[[0, -1]] += self.ahead[[0, -1]] * [[-2 * _OVERLAP], [2 * _OVERLAP]]

    def sweep(self, mesh: Mesh, material: Material, section: list[tuple], period: float, side: int = 1) -> None:
        """`section` is (right, up, u) from left to right; a `side` of -1 mirrors it. With no u, x and y are used."""
        right, up, *u = np.array(section[::side]).T
        points = self.points[:, None] + side * self._widened(right)[..., None] * self.right[:, None] + up[:, None] * UP
        uv = np.dstack(np.meshgrid(u[0], self.along / period)) if u else points[..., :2] / period
        normals = unit(np.cross(np.gradient(points, axis=1), np.gradient(self.points, axis=0)[:, None]))
        brightness = self.brightness if material.semantic == OF_ITEM else 1.0  # Only asphalt is the item's class.
        mesh.grid(material, points, uv, normals * brightness * macro_variation(points, 0.22, 47.0))

    def beam(self, mesh: Mesh, material: Material, section: list[tuple[float, float]], side: int = 1) -> None:
        """A convex section of (right, up), swept with flat faces and closed at both ends."""
        for start, end in itertools.pairwise(section):
            self.sweep(mesh, material, [(*start, 0), (*end, math.dist(start, end) / 4)], 4.0, side)
        fan = np.array(section)[[[0, k, k + 1] for k in range(1, len(section) - 1)]]
        for row in (0, -1):
            cap = fan + np.sign(fan) * (self.widening[row], 0)
            vertices = self.points[row] + cap @ np.array([side * self.right[row], UP])
            mesh.triangles(material._replace(two_sided=True), vertices, fan / 4)

    def _widened(self, right: np.ndarray) -> np.ndarray:
        return right + np.sign(right) * self.widening[:, None]

    def at(self, distances: np.ndarray, right: float) -> np.ndarray:
        line = self.points + self._widened(np.array([right])) * self.right
        return np.column_stack([np.interp(distances, self.along, axis) for axis in line.T])


def _centre_line(road_map: RoadMap, index: int) -> np.ndarray:
    lane = road_map.lanes[index]
    points = road_map.points[lane["first"] : lane["first"] + lane["count"]]
    return np.column_stack([points["x"], points["y"], points["z"]]).astype(float)


def lane_ribbon(road_map: RoadMap, index: int) -> _Ribbon:
    return _Ribbon(_centre_line(road_map, index))


def drawn_line(road_map: RoadMap, index: int, side: str) -> tuple[int, float]:
    """The marking that a lane draws on one side, and how far past its edge it reaches there."""
    marking = int(road_map.lanes[f"mark_{side}"][index])
    if marking == Marking.NONE:
        return marking, _OVERLAP
    return (marking, _PAST_LINE) if paints(road_map, index, side) else (int(Marking.NONE), _OVERLAP - _PAST_LINE)


def _finishes(road_map: RoadMap) -> list[Finish]:
    """Each lane's. Slow streets differ from one another; the lanes and strips of one street are alike."""
    lanes, found, usual = road_map.lanes, [], _usual_finish(road_map)
    finish = usual
    for lane in lanes:
        if lane["kind"] == LaneKind.ROAD:
            opposite = lanes["opposite"][lane["road"]]
            street = lane["road"] if opposite < 0 else min(lane["road"], lanes["road"][opposite])
            slow = lanes["speed"][street] < TOWN_SPEED and not road_map.lane_level  # whose lines bring their asphalt
            finish = _FINISHES[(int(street) * 7919 + len(lanes)) % 101 % len(_FINISHES)] if slow else usual
        elif lane["kind"] not in (LaneKind.PARKING, LaneKind.SHOULDER):  # Those follow their road's lanes.
            finish = usual
        found.append(finish)
    return found


def _usual_finish(road_map: RoadMap) -> Finish:
    """Of junctions and fast roads."""
    return _FINISHES[0 if road_map.region == "us" else len(road_map.points) % 4]


class _Roads:
    def __init__(self, road_map: RoadMap, cover: Cover) -> None:
        self.map, self.cover, self.finishes = road_map, cover, _finishes(road_map)
        self.surfaces, self.details, self.structures = Mesh(), Mesh(), Mesh()

    def lane(self, index: int) -> None:
        lane = self.map.lanes[index]
        kind, half = lane["kind"], float(lane["width"]) / 2
        bare = kind == LaneKind.CONNECTOR and not lane["mark_left"] | lane["mark_right"]
        if kind == LaneKind.CORNER or (bare and not self.map.lane_level):
            return
        points = np.column_stack([_centre_line(self.map, index), self.map.widths_along(lane) / 2 - half])
        ribbon = _Ribbon(
            points, self.finishes[index].brightness, _SHADED_STEP if self.cover.is_near(points) else _MAX_STEP
        )
        if kind == LaneKind.CROSSING:
            paint = self.finishes[index].painted("zebra" if is_zebra(self.map, index) else "crossing_lines")
            ribbon.sweep(self.surfaces, paint, [(-half, _DECAL, 0), (half, _DECAL, 1)], 4.0)
            return
        if kind == LaneKind.PAVEMENT:
            ribbon.sweep(self.surfaces, _PAVING._replace(texture="pavement"), [(-half, 0, 0), (half, 0, 1)], 4.8)
            for side in (-1, 1):
                ribbon.sweep(self.surfaces, _KERB, [(half, 0, 0), (half + 0.08, -0.7, 0.5)], 2.0, side)
        elif bare:  # Where connectors overlap, it does not show which is on top.
            ribbon.sweep(self.surfaces, _ASPHALT, [(-half - _OVERLAP, -0.004), (half + _OVERLAP, -0.004)], 7.0)
        elif kind in DRIVABLE:
            self._carriageway(index, ribbon)
        else:
            wide = half + _OVERLAP
            ribbon.sweep(self.surfaces, _ASPHALT, [(-wide, -0.004, 0), (wide, -0.004, wide / 3.5)], 7.0)
        for side, border in ((-1, lane["border_left"]), (1, lane["border_right"])):
            if border != Border.PAVED:
                self._border(ribbon, lane, side, Border(border))
        if lane["bridge"]:
            wide = half + 0.1
            ribbon.beam(
                self.structures, SOFFIT, [(wide, -0.05), (wide, -DECK_DEPTH), (-wide, -DECK_DEPTH), (-wide, -0.05)]
            )

    def line(self, line: np.void) -> None:
        """On a strip of asphalt, so that it fades with distance as the lanes' own marks do."""
        finish, stretch = _usual_finish(self.map), STRIPE_WIDTH / float(line["width"])
        material = (finish._replace(paint=_YELLOW) if line["colour"] == LineColour.YELLOW else finish).painted("lines")
        middle = DOUBLE_LINE if line["kind"] == LineKind.DOUBLE else SINGLE_LINE
        half = 0.9 * float(line["width"]) if line["kind"] == LineKind.PAIRED else _PAST_LINE / stretch
        section = [
            (x, _LINE_DECAL, (middle + LANE_MARGIN + stretch * x) / (LANE_WIDTH + 2 * LANE_MARGIN))
            for x in (-half, half)
        ]
        for points in painted_stretches(self.map, line):
            ribbon = _Ribbon(points, finish.brightness, _SHADED_STEP if self.cover.is_near(points) else _MAX_STEP)
            ribbon.sweep(self.surfaces, material, section, LANE_PERIOD)

    def area(self, index: int) -> None:
        area = self.map.areas[index]
        outline = outline_of(self.map, area)
        junction = area["kind"] == AreaKind.JUNCTION
        vertices = triangulate_polygon(outline)
        material, period = (_ASPHALT, 7.0) if junction else (_PAVING, 2.4)
        normals = UP * macro_variation(vertices, 0.22, 47.0) * (_usual_finish(self.map).brightness if junction else 1.0)
        self.surfaces.triangles(material, vertices, vertices[..., :2] / period, normals)
        rim = _Ribbon(np.vstack([outline, outline[:1]]))
        if index in self.cover.raised:
            add_deck(self.structures, outline)
        elif junction:
            rim.sweep(self.surfaces, _VERGE, [(-0.1, -0.02, 0.0), (0.5, -0.09, 0.14), (1.8, -0.6, 0.5)], 6.0)
        if not junction:
            rim.sweep(self.surfaces, _KERB, [(0, 0, 0), (0.08, -0.7, 0.5)], 2.0)
            rim.sweep(self.details, _KERB._replace(colour=0xBCBAB4), [(-0.16, 0.006, 0), (0, 0.006, 0.1)], 2.0)

    def _carriageway(self, index: int, ribbon: _Ribbon) -> None:
        lane = self.map.lanes[index]
        half = float(lane["width"]) / 2
        (left, to_left), (right, to_right) = (drawn_line(self.map, index, side) for side in ("left", "right"))
        material = self.finishes[index].painted(lane_texture(min(left, right), max(left, right)))
        scale = (-1 if left > right else 1) * LANE_WIDTH / (LANE_WIDTH + 2 * LANE_MARGIN) / (2 * half)
        section = [(x, 0.0, 0.5 + scale * x) for x in (-half - to_left, half + to_right)]
        ribbon.sweep(self.surfaces, material, section, dash_period(self.map, index))
        if lane["length"] > 1 and self.map.widths_along(lane)[-1] >= MIN_LANE_WIDTH:
            self._transverse_line(index, ribbon)

    def _transverse_line(self, index: int, ribbon: _Ribbon) -> None:
        """A stop line, or Europe's broken line where one gives way."""
        lane, depth = self.map.lanes[index], _STOP_LINE_DEPTHS[self.map.region]
        following = self.map.links[lane["next_first"] : lane["next_first"] + lane["next_count"]]
        controls, half = self.map.lanes["control"][following], self.map.widths_along(lane)[-1] / 2
        stops = np.isin(controls, (Control.STOP, Control.LIGHT)).any()
        if stops or (self.map.region == "europe" and lane["speed"] < TOWN_SPEED and (controls == Control.YIELD).any()):
            line = _Ribbon(ribbon.at(ribbon.along[-1] - np.array([depth, 0.0]), 0.0), ribbon.brightness)
            section = [(0.2 - half, _DECAL, 0), (half - 0.16, _DECAL, 1)]
            paint = self.finishes[index].painted("stop_line" if stops else "yield_line")
            line.sweep(self.details, paint, section, depth)

    def _border(self, ribbon: _Ribbon, lane: np.void, side: int, border: Border) -> None:
        half = float(lane["width"]) / 2
        if lane["bridge"]:
            top = 0.85 if border == Border.RAIL else 0.1
            wall = [
                (half, -0.05),
                (half + 0.1, top),
                (half + 0.35, top),
                (half + 0.35, -DECK_DEPTH),
                (half, -DECK_DEPTH),
            ]
            ribbon.beam(self.structures, CONCRETE, wall, side)
            return
        if lane["kind"] != LaneKind.PAVEMENT:
            verge = [(half - 0.02, -0.005, 0), (half + 1.2, -0.06, 0.26), (half + 2.4, -0.6, 0.5)]
            ribbon.sweep(self.surfaces, _VERGE, verge, 6.0, side)
        if border == Border.RAIL:
            out = half + RAIL_SETBACK
            beam = [(out + 0.06, 0.42, 0), (out, 0.5, 0), (out + 0.07, 0.58, 0), (out, 0.66, 0), (out + 0.06, 0.75, 0)]
            ribbon.sweep(self.structures, _STEEL, beam, 4.0, side)
            feet = ribbon.at(np.arange(1.0, ribbon.along[-1], 4.0), side * (out + 0.14))
            post = Mesh().tube(_STEEL._replace(colour=0x74777A, two_sided=False), [(0, 0, -0.3), (0, 0, 0.7)], 0.07, 3)
            for material, part in post.parts():
                vertices = (feet[:, None, None] + part.vertices).reshape(-1, 3, 3)
                self.details.triangles(material, vertices)


def add_roads(builder: SceneBuilder, road_map: RoadMap, cover: Cover) -> None:
    roads = _Roads(road_map, cover)
    for index in range(len(road_map.lanes)):
        roads.lane(index)
    for line in road_map.lines:
        roads.line(line)
    for index, area in enumerate(road_map.areas):
        if area["kind"] in PRISMS:
            add_structure(roads.structures, road_map, area)
        elif area["kind"] != AreaKind.BUILDING:
            roads.area(index)
    for mesh, cull_size in ((roads.surfaces, 4.0), (roads.details, 0.25), (roads.structures, 3.0)):
        for cell in mesh.by_cell(_CELL).values():
            for _, part in cell.parts():
                part.normals[:] *= cover.light(part.vertices)
            builder.add_model(single_lod(cell, shadow=mesh is roads.structures), cull_size, Semantic.ROAD)
