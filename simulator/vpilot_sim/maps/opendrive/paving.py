"""All that is paved but not driven on, and what lies beyond each lane's edge."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import Lane, MapBuilder, polygons
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.network import Street, band
from vpilot_sim.maps.opendrive.corners import corner_lines
from vpilot_sim.maps.opendrive.ground import Ground
from vpilot_sim.maps.opendrive.lanes import Lanes, add_strip_lane
from vpilot_sim.maps.opendrive.layout import Junction, Layout, Section, Strip
from vpilot_sim.maps.opendrive.roads import ASPHALT, Use
from vpilot_sim.maps.roadmap import BRIDGE_HEIGHT, KERB_HEIGHT, AreaKind, Border, LaneKind
from vpilot_sim.maps.surfaces import Surfaces

_PARKING_WIDTH = 2.0  # m; a narrower strip is a shoulder
_BESIDE = 10.0  # m from a junction's lanes, within which a pavement is that junction's
_GAP = 3.5  # m; a junction is paved between lanes that are closer
_ISLAND = 2.0  # m of radius; a smaller hole in a junction is paved
_UNDER = 0.015  # m from the lanes down to what is paved between them

Shapes = list[tuple[shapely.Geometry, Street | float]]


class Paving:
    """`asphalt` and `paved` gather the shapes; the latter has the pavements too."""

    def __init__(self, builder: MapBuilder, layout: Layout, lanes: Lanes, ground: Ground, log: ImportLog) -> None:
        self._builder, self._log = builder, log
        self.asphalt: Shapes = []
        self.paved: Shapes = []
        for road, sections in layout.sections.items():
            for chain in _chains(sections, (Use.DRIVING,)):
                self.asphalt.append((_shape(_line(chain)), ground.streets[road]))
        self._driven = Surfaces(self.asphalt)
        outer_sides: dict[int, int] = {}
        for road, sections in layout.sections.items():
            for chain in _chains(sections, (Use.PARKING, Use.PAVED, Use.PAVEMENT)):
                outer_sides |= self._add_beside(chain, ground.streets[road])
        by_junction: dict[Junction, list[Strip]] = {}
        for section in layout:
            if section.junction:
                by_junction.setdefault(section.junction, []).extend(s for s in section.strips if s.lane.use in ASPHALT)
        by_junction = {junction: strips for junction, strips in by_junction.items() if strips}
        corners = self._add_corners(outer_sides, by_junction, ground)
        rimmed = {junction for junction, strips in by_junction.items() if self._fill(strips, corners[junction])}
        self.paved += self.asphalt
        bare = {
            n for junction, own in lanes.connectors.items() if junction in rimmed or not junction.numbered for n in own
        }
        self.surfaces = Surfaces(self.paved)
        for index, lane in enumerate(builder.lanes):
            for side in () if index in bare else [outer_sides[index]] if index in outer_sides else (-1, 1):
                lane.fields["border_right" if side > 0 else "border_left"] = self._border(lane, side)

    def _add_beside(self, chain: list[Strip], street: Street) -> dict[int, int]:
        """Returns the pavements' numbers, each with its side that is away from the road: 1 for the right."""
        strip, line = chain[0], _line(chain)
        line, bridge = line if strip.forward else line[::-1], strip.section.bridge
        if geometry.length(line) < 0.1:
            return {}
        if strip.lane.use != Use.PAVEMENT:
            parks = strip.lane.use == Use.PARKING and not strip.junction and np.median(line[:, 3]) >= _PARKING_WIDTH
            kind = LaneKind.PARKING if parks else LaneKind.SHOULDER
            add_strip_lane(self._builder, kind, geometry.simplify(line), bridge=bridge)
            self.asphalt.append((_shape(line), street))
            return {}
        blocked, found = self._driven.covers(line, margin=0.1) & (line[:, 3] > 0.4), {}
        runs = geometry.runs(blocked)
        self._log.left_out("stretches of pavement that lie on a driving lane", sum(blocked[a] for a, _ in runs))
        for part in (line[a:b] for a, b in runs if not blocked[a] and b - a > 1):
            raised = geometry.simplify(part) + (0, 0, KERB_HEIGHT, 0)
            index = add_strip_lane(self._builder, LaneKind.PAVEMENT, raised, bridge=bridge)
            found[index] = 1 if (strip.lane.id < 0) == strip.forward else -1
            self.paved.append((_shape(part), street))
        return found

    def _add_corners(
        self, pavements: dict[int, int], junctions: dict[Junction, list[Strip]], ground: Ground
    ) -> dict[Junction, list[shapely.Geometry]]:
        """Many files end their pavements at each junction. Returns the shapes of what joins them up."""
        found: dict[Junction, list[shapely.Geometry]] = {junction: [] for junction in junctions}
        strips = [strip for own in junctions.values() for strip in own]
        owners = np.repeat(np.arange(len(strips)), [len(strip.line) for strip in strips])
        tree = KDTree(np.vstack([np.zeros((0, 3)), *(strip.line[:, :3] for strip in strips)]))
        for line, side in corner_lines(self._builder, pavements, self._driven):
            distances, rows = tree.query(line[:, :3])
            if distances.max() < _BESIDE and (strip := strips[owners[rows[len(rows) // 2]]]).junction:
                bridge = bool((line[:, 2] - KERB_HEIGHT - ground.terrain.at(line) > BRIDGE_HEIGHT).any())
                pavements[add_strip_lane(self._builder, LaneKind.PAVEMENT, geometry.simplify(line), bridge=bridge)] = (
                    side
                )
                self.paved.append((_shape(line), float(line[:, 2].mean()) - KERB_HEIGHT))
                found[strip.junction].append(_shape(line * (1, 1, 1, 0.5)))
                self._log.changed("pavements that end at a junction, joined to the next")
        return found

    def _fill(self, strips: list[Strip], corners: list[shapely.Geometry]) -> bool:
        """Pave between a junction's lanes and corners. Returns whether it is one level area, with a verge."""
        points = np.vstack([strip.line for strip in strips])
        lanes = shapely.union_all(
            [_shape(strip.line).buffer(0.03, join_style="mitre", mitre_limit=2) for strip in strips]
        )
        closed = (
            shapely.union_all([lanes, *corners])
            .buffer(_GAP / 2, quad_segs=4)
            .buffer(-_GAP / 2, quad_segs=4)
            .union(lanes)
            .simplify(0.02)
        )
        parts = [_with_islands_only(part) for part in polygons(closed)]
        is_level = np.ptp(points[:, 2]) < 0.01 and not any(strip.section.bridge for strip in strips)
        if is_level and not any(part.interiors for part in parts):
            for part in parts:
                self._builder.add_area(AreaKind.JUNCTION, part, points[:, 2].min() - _UNDER)
                self.asphalt.append((part, float(points[0, 2])))
            return True
        tree = KDTree(points[:, :2])
        for gap in polygons(shapely.union_all(parts).difference(lanes.buffer(0.03, quad_segs=1)), 0.2):
            outline = shapely.Polygon(gap.buffer(0.2, quad_segs=1).exterior).simplify(0.05).segmentize(3.0)
            ring = shapely.get_coordinates(shapely.orient_polygons(outline).exterior)[:-1]
            z = points[tree.query(ring)[1], 2]
            if np.abs(np.diff(z)).max() < 0.6 and not gap.interiors:  # or it lies between two levels
                self._builder.areas.append((AreaKind.JUNCTION, np.column_stack([ring, z - 2 * _UNDER]), 0.0))
                self.asphalt.append((outline, float(z.mean())))
        return False

    def _border(self, lane: Lane, side: int) -> Border:
        """A parapet needs all of the edge free, or it would stand on another lane."""
        bridge = bool(lane.fields["bridge"])
        line = geometry.resample(lane.line, 1.5 if bridge else 4.0)
        middles = (line[1:] + line[:-1]) / 2
        out = geometry.right_of(geometry.unit(np.diff(line[:, :2], axis=0))) * side * (middles[:, 3:] / 2 + 0.3)
        free = ~self.surfaces.covers(np.column_stack([middles[:, :2] + out, middles[:, 2]]), margin=0.2 * bridge)
        if bridge:
            return Border.RAIL if free.all() else Border.PAVED
        return Border.VERGE if free.mean() > 0.6 else Border.PAVED


def _chains(sections: list[Section], uses: tuple[Use, ...]) -> list[list[Strip]]:
    """A road's strips of those uses, each with those that carry it on in the next sections."""
    chains: list[list[Strip]] = []
    open_chains: list[list[Strip]] = []
    for section in sections:
        reached = []
        for strip in (strip for strip in section.strips if strip.lane.use in uses):
            chain = next((chain for chain in open_chains if _carries_on(chain[-1], strip)), None)
            if chain is None:
                chains.append(chain := [])
            chain.append(strip)
            reached.append(chain)
        open_chains = reached
    return chains


def _carries_on(first: Strip, second: Strip) -> bool:
    keys = [(one.lane.use, one.forward, one.section.bridge, bool(one.junction)) for one in (first, second)]
    return (
        first.section is not second.section
        and keys[0] == keys[1]
        and np.abs(first.line[-1] - second.line[0]).max() < 0.15
    )


def _line(chain: list[Strip]) -> np.ndarray:
    return geometry.deduplicate(np.vstack([chain[0].line, *(strip.line[1:] for strip in chain[1:])]))


def _shape(line: np.ndarray) -> shapely.Geometry:
    line = geometry.simplify(geometry.deduplicate(line), 0.01)
    return band(line, -line[:, 3] / 2, line[:, 3] / 2)


def _with_islands_only(polygon: shapely.Polygon) -> shapely.Polygon:
    islands = [ring for ring in polygon.interiors if not shapely.Polygon(ring).buffer(-_ISLAND).is_empty]
    return shapely.Polygon(polygon.exterior, islands)
