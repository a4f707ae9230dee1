"""What holds bridges up and encloses tunnels: abutments, piers, walls and roofs."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder, polygons
from vpilot_sim.maps.network import Junction, Network, Street
from vpilot_sim.maps.roadmap import BRIDGE_HEIGHT, DECK_DEPTH, AreaKind
from vpilot_sim.maps.spec import RoadLayer
from vpilot_sim.maps.stations import nearest_levels
from vpilot_sim.maps.streets import pieces
from vpilot_sim.maps.surfaces import Surfaces
from vpilot_sim.maps.terrain import Terrain

CLEARANCE = 4.6  # m from a tunnel's road to its roof
_ROOF, _WALL = 0.4, 0.4  # m thick
_WALL_SETBACK = 0.6  # m from the paving
_CORNER_SETBACK = 1.3  # m in a junction, where long vehicles cut the corners
_ROOF_LENGTH, _DECK_LENGTH = 12.0, 4.0  # m of one piece, at most
_LOW = 3.0  # m; a deck that comes nearer to the ground than this stands on an abutment
_SPAN = 14.0  # m from a pier to the next support, at least
_PIER = 0.55  # m of radius
_FOOTING = 1.0  # m below the ground


class Structures:
    """`cover` gathers the decks and roofs, each with its height."""

    def __init__(self, builder: MapBuilder, paving: Surfaces, terrain: Terrain) -> None:
        self._builder, self._paving, self._terrain = builder, paving, terrain
        self.cover: list[tuple[shapely.Geometry, float]] = []

    def add_supports(self, network: Network, junctions: dict[Junction, shapely.Geometry]) -> None:
        """`junctions` has their paving."""
        decks = [ring for street in network.streets for ring in _street_decks(street)]
        for junction, area in junctions.items():
            if (junction.height - self._terrain.at(geometry.scatter(area, 1.0, 2.0)) > BRIDGE_HEIGHT).any():
                decks += [_ring(tile, junction.height) for tile in _tiles(area, 1.5 * _DECK_LENGTH)]
        self.cover += [(_plan(ring), float(ring[:, 2].mean())) for ring in decks]
        solid = [self._add_abutment(ring) for ring in decks]
        supports = [ring.mean(axis=0) for ring, built in zip(decks, solid, strict=True) if built]
        for ring in (ring for ring, built in zip(decks, solid, strict=True) if not built):
            middle = ring.mean(axis=0)
            if np.linalg.norm(np.reshape(supports, (-1, 3)) - middle, axis=1).min(initial=np.inf) > _SPAN:
                supports += [middle] * self._add_pier(ring)

    def _over_a_road(self, points: np.ndarray) -> np.ndarray:
        return self._paving.between(points, _WALL_SETBACK + _WALL + 0.2, -np.inf, -0.45)

    def _add_abutment(self, ring: np.ndarray) -> bool:
        probes = np.vstack([geometry.resample(np.vstack([ring, ring[:1]]), 1.0), ring.mean(axis=0)])
        gaps = probes[:, 2] - self._terrain.at(probes)
        if gaps.min() > _LOW or self._over_a_road(probes).any():
            return False
        if gaps.max() > DECK_DEPTH:
            self._add_prism(
                AreaKind.PIER, ring - (0, 0, gaps.max() + _FOOTING), gaps.max() + _FOOTING - DECK_DEPTH + 0.1
            )
        return True

    def _add_pier(self, ring: np.ndarray) -> bool:
        """Under the middle, or else under an edge."""
        middle, angles = ring.mean(axis=0), np.radians(np.arange(0, 360, 60))
        around = _PIER * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        for top in (middle, *(ring + _PIER * geometry.unit(middle - ring))):
            depth = top[2] - float(self._terrain.at(top)[0]) + _FOOTING
            if depth > _FOOTING + DECK_DEPTH and not self._over_a_road(top + around).any():
                self._add_prism(AreaKind.PIER, top + around - (0, 0, depth), depth - DECK_DEPTH + 0.1)
                return True
        return False

    def add_tunnels(
        self, network: Network, junctions: dict[Junction, shapely.Geometry], levels: list[RoadLayer]
    ) -> None:
        if not any(level.tunnel for level in levels):
            return
        lines = [street.line[:, :2] for street in network.streets]
        tangents = geometry.unit(np.vstack([np.gradient(line, axis=0) for line in lines]))
        found = np.array([level.tunnel for level in levels])[nearest_levels(np.vstack(lines), tangents, levels)]
        inside = dict(zip(network.streets, np.split(found, np.cumsum([len(line) for line in lines])), strict=False))
        for street, flags in inside.items():
            for stretch in _runs(street.line, flags):
                self._enclose_street(street, stretch)
        for junction, area in junctions.items():
            if sum(inside[arm.street][-1 if arm.at_end else 0] for arm in junction.arms) > len(junction.arms) / 2:
                self._enclose_junction(area, junction.height)

    def _enclose_street(self, street: Street, line: np.ndarray) -> None:
        left, right = street.backward.reach + _WALL_SETBACK, street.forward.reach + _WALL_SETBACK
        for part in _cut_up(line, _ROOF_LENGTH):
            self._add_roof(geometry.outline(part, -left - _WALL, right + _WALL))
        self._add_wall(geometry.offset(line, right))
        self._add_wall(geometry.offset(line[::-1], left))

    def _enclose_junction(self, area: shapely.Geometry, z: float) -> None:
        for tile in _tiles(area.buffer(_CORNER_SETBACK + _WALL, quad_segs=2), _ROOF_LENGTH):
            self._add_roof(_ring(tile, z))
        for polygon in polygons(area.buffer(_CORNER_SETBACK, quad_segs=2)):
            ring = _ring(polygon, z)
            self._add_wall(np.vstack([ring, ring[:1]]))

    def _add_roof(self, ring: np.ndarray) -> None:
        """Unless it would be in the way of a road that is a little higher."""
        probes = geometry.resample(np.vstack([ring, ring[:1]]), 2.0)
        if not self._paving.between(probes, 0.0, 1.0, CLEARANCE + _ROOF + 0.1).any():
            self._add_prism(AreaKind.TUNNEL_ROOF, ring + (0, 0, CLEARANCE), _ROOF)
            self.cover.append((_plan(ring), float(ring[:, 2].mean()) + CLEARANCE))

    def _add_wall(self, face: np.ndarray) -> None:
        """To the right of this line, with openings for other roads."""
        face = geometry.resample(geometry.deduplicate(face), 0.4)
        middle = geometry.offset(face, _WALL / 2)
        blocked = self._paving.between(middle, _WALL_SETBACK, -CLEARANCE, CLEARANCE + _ROOF + 0.1)
        for run in _runs(face, ~blocked):
            for part in _cut_up(geometry.decimate(run, 6.0, 6.0), 2 * _ROOF_LENGTH):
                ring = geometry.outline(part, 0.0, _WALL) - (0, 0, DECK_DEPTH)
                self._add_prism(AreaKind.WALL, ring, DECK_DEPTH + CLEARANCE + _ROOF / 2)

    def _add_prism(self, kind: AreaKind, ring: np.ndarray, height: float) -> None:
        if shapely.Polygon(ring).is_valid:
            self._builder.areas.append((kind, ring, height))


def _street_decks(street: Street) -> Iterator[np.ndarray]:
    for line, bridge in pieces(street):
        for part in _cut_up(line, _DECK_LENGTH) if bridge else ():
            yield geometry.outline(part, -street.backward.reach - 0.25, street.forward.reach + 0.25)


def _cut_up(line: np.ndarray, longest: float) -> list[np.ndarray]:
    """Each piece overlaps the next a little, or a bend would leave a wedge between them."""
    total = geometry.length(line)
    ends = np.linspace(0, total, int(total / longest) + 2)
    return [geometry.cut(line, max(a - 0.3, 0), min(b + 0.3, total)) for a, b in pairwise(ends)]


def _runs(line: np.ndarray, kept: np.ndarray) -> list[np.ndarray]:
    return [line[a:b] for a, b in geometry.runs(kept) if kept[a] and geometry.length(line[a:b]) > 1]


def _tiles(area: shapely.Geometry, side: float) -> list[shapely.Polygon]:
    if area.is_empty:
        return []
    west, south, east, north = area.bounds
    x, y = np.meshgrid(np.arange(west, east, side), np.arange(south, north, side))
    return [
        part for tile in area.intersection(shapely.box(x, y, x + side, y + side).ravel()) for part in polygons(tile)
    ]


def _ring(polygon: shapely.Polygon, z: float) -> np.ndarray:
    corners = shapely.get_coordinates(shapely.orient_polygons(polygon.simplify(0.05)).exterior)[:-1]
    return np.column_stack([corners, np.full(len(corners), z)])


def _plan(ring: np.ndarray) -> shapely.Geometry:
    return shapely.MultiPoint(ring[:, :2]).convex_hull
