"""Concrete: the decks of junctions, piers, tunnels, and the skylight that they keep from what is under them."""

import numpy as np
import shapely

from deepgtav.buffers import Semantic
from vpilot_sim.maps import geometry
from vpilot_sim.maps.roadmap import BRIDGE_HEIGHT, DECK_DEPTH, AreaKind, LaneKind, RoadMap
from vpilot_sim.scenery.mesh import UP, Material, Mesh, triangulate_polygon

CONCRETE = Material("concrete", 0xB0ADA5, snow_cover=110, semantic=Semantic.BRIDGE)
# A face that looks down is culled in the sun's view unless it has two sides, and would cast no shadow.
SOFFIT = CONCRETE._replace(two_sided=True)
PRISMS = {
    AreaKind.PIER: CONCRETE,
    AreaKind.WALL: CONCRETE._replace(colour=0xC4C0B4, semantic=Semantic.WALL),
    AreaKind.TUNNEL_ROOF: CONCRETE._replace(colour=0x8C8A84),
}
_LAMP = Material("white_lens", emission=120, semantic=Semantic.BRIDGE)
_PERIOD = 4.0  # m of the concrete's texture
_PENUMBRA = 3.0  # m to either side of a cover's edge, over which the skylight fades
_UNDER = 2.0  # m; the least height of a cover
_DARKEST = 0.3  # the share of light that is left


def outline_of(road_map: RoadMap, area: np.void) -> np.ndarray:
    return road_map.corners[area["first"] : area["first"] + area["count"]].astype(float)


def is_raised(road_map: RoadMap, outline: np.ndarray) -> bool:
    """Whether a level area stands clear of the ground anywhere, as a bridge does."""
    points = geometry.scatter(shapely.make_valid(shapely.Polygon(outline[:, :2])), 1.0, 2.0)
    heights, cells = road_map.terrain, (points - road_map.terrain_origin) / road_map.terrain_cell
    first = np.clip(cells.astype(int), 0, np.array(heights.shape[::-1]) - 2)
    (column, row), (east, north) = first.T, (cells - first).T
    lower, upper = (heights[row + k, column] * (1 - east) + heights[row + k, column + 1] * east for k in (0, 1))
    return bool((outline[0, 2] - (lower + (upper - lower) * north) > BRIDGE_HEIGHT + 0.15).any())


def add_prism(mesh: Mesh, material: Material, base: np.ndarray, height: float, top: bool = True) -> None:
    closed = np.vstack([base, base[:1]])
    along = geometry.stations(closed) / _PERIOD
    sides = np.stack([closed[:-1], closed[1:], closed[1:] + height * UP, closed[:-1] + height * UP], axis=1)
    uv = np.dstack([np.column_stack([along[:-1], along[1:], along[1:], along[:-1]]), sides[..., 2] / _PERIOD])
    halves = [0, 1, 2, 0, 2, 3]
    mesh.triangles(material, sides[:, halves].reshape(-1, 3, 3), uv[:, halves].reshape(-1, 3, 2))
    floor = triangulate_polygon(base)
    mesh.triangles(material._replace(two_sided=not top), floor[:, ::-1], floor[:, ::-1, :2] / _PERIOD)
    if top:
        mesh.triangles(material, floor + height * UP, floor[..., :2] / _PERIOD)


def add_deck(mesh: Mesh, outline: np.ndarray) -> None:
    """Under a junction or a street corner."""
    add_prism(mesh, CONCRETE, outline - DECK_DEPTH * UP, DECK_DEPTH - 0.01, top=False)


def add_structure(mesh: Mesh, road_map: RoadMap, area: np.void) -> None:
    base = outline_of(road_map, area)
    add_prism(mesh, PRISMS[area["kind"]], base, float(area["height"]))
    if area["kind"] == AreaKind.TUNNEL_ROOF and (plan := shapely.Polygon(base[:, :2])).area > 30:
        x, y = plan.centroid.coords[0]
        slope = np.linalg.lstsq(np.column_stack([base[:, :2] - (x, y), np.ones(len(base))]), base[:, 2], rcond=None)[0]
        mesh.box(_LAMP, (x - 0.3, y - 0.3, slope[2] - 0.16), (x + 0.3, y + 0.3, slope[2] + 0.05), bottom=True)


class Cover:
    """All decks and roofs. Ambient occlusion under them is baked into the lengths of normals."""

    def __init__(self, road_map: RoadMap) -> None:
        rings = []
        drawn = road_map.lane_level | (road_map.lanes["kind"] != LaneKind.CONNECTOR)
        for lane in road_map.lanes[(road_map.lanes["bridge"] == 1) & drawn]:
            points = road_map.points[lane["first"] : lane["first"] + lane["count"]]
            line = geometry.resample(np.column_stack([*(points[a] for a in "xyz"), road_map.widths_along(lane)]), 4.0)
            half = line[:, 3].astype(np.float32) / 2 + 0.1
            left, right = (geometry.offset(line[:, :3], side * half) for side in (-1, 1))
            rings += list(np.stack([right[:-1], right[1:], left[1:], left[:-1]], axis=1))
        self.raised: set[int] = set()  # the areas that are decks
        for index, area in enumerate(road_map.areas):
            outline = outline_of(road_map, area)
            if area["kind"] in (AreaKind.JUNCTION, AreaKind.PAVEMENT) and is_raised(road_map, outline):
                self.raised.add(index)
            if index in self.raised or area["kind"] == AreaKind.TUNNEL_ROOF:
                rings.append(outline)
        self._heights = np.array([ring[:, 2].mean() for ring in rings])
        self._tree = shapely.STRtree([shapely.make_valid(shapely.Polygon(ring[:, :2])) for ring in rings])

    def is_near(self, points: np.ndarray) -> bool:
        """Whether anything is over a line, or nearly."""
        found = self._tree.query(shapely.LineString(points[:, :2]), "dwithin", 2 * _PENUMBRA)
        return bool((self._heights[found] > points[:, 2].min() + _UNDER).any())

    def light(self, points: np.ndarray) -> np.ndarray:
        """For points (..., 3), the share (..., 1) of the sky's light that reaches them."""
        flat, covered = points.reshape(-1, 3), np.zeros(points.size // 3)
        if len(self._heights):
            low, high = flat[:, :2].min(axis=0) - _PENUMBRA, flat[:, :2].max(axis=0) + _PENUMBRA
            highest = self._heights[self._tree.query(shapely.box(*low, *high))].max(initial=-np.inf)
            rows = np.flatnonzero(flat[:, 2] + _UNDER < highest)
            offsets = _PENUMBRA * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])
            for offset in offsets if len(rows) else ():
                point, cover = self._tree.query(shapely.points(flat[rows, :2] + offset), "intersects")
                under = self._heights[cover] > flat[rows[point], 2] + _UNDER
                covered[np.unique(rows[point[under]])] += 1 / len(offsets)
        return (1 - (1 - _DARKEST) * covered).reshape(*points.shape[:-1], 1)
