"""The ground beside a map's roads, and what is still free of it. Points in plan are complex numbers."""

import itertools
from collections import defaultdict
from functools import cached_property

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.clutter_kinds import CLUTTER
from vpilot_sim.maps.clutter_styles import BY_NAME, PER_COLOUR, named
from vpilot_sim.maps.roadmap import WALKABLE, AreaKind, LaneKind, PropKind, RoadMap
from vpilot_sim.maps.terrain import Terrain

MAX_ROWS = 80_000
_WALKED = 0.82  # m to either side of the middle of a pavement
_FROM_ASPHALT = 0.18  # m
_KEPT_CLEAR = AreaKind.JUNCTION, AreaKind.PIER, AreaKind.TUNNEL_ROOF
_PROP_RADII = {PropKind.TREE: 0.45, PropKind.CONIFER: 1.0, PropKind.BUSH: 0.9}  # m; a pole's is less
_MAX_STEP = 0.7  # m between the road and the ground, beyond which there is a bank
_SIGHT = 26.0  # m around a sign or a light, in which nothing tall may hide it
_CELL = 16.0  # m
_CORNERS = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2


class Edge:
    """One side of a lane. Places are given by the metres along it and outwards from it."""

    def __init__(self, road_map: RoadMap, index: int, side: int) -> None:
        lane = road_map.lanes[index]
        points = road_map.points[lane["first"] : lane["first"] + lane["count"]]
        centre = np.column_stack([points["x"], points["y"], points["z"]]).astype(float)
        self.width, self.side, self.paved = float(lane["width"]), side, lane["kind"] == LaneKind.PAVEMENT
        line = geometry.offset(centre, side * road_map.widths_along(lane) / 2)
        self._s, self._plan, self._z = geometry.stations(line), line[:, 0] + 1j * line[:, 1], line[:, 2]
        self.length = float(self._s[-1])

    def at(self, s: float, out: float = 0.0) -> tuple[complex, complex, float]:
        """A point, the unit direction outwards there, and the lane's height."""
        behind, here, ahead = np.interp((s - 0.5, s, s + 0.5), self._s, self._plan).tolist()
        outwards = -1j * self.side * (ahead - behind) / max(abs(ahead - behind), 1e-9) or 1.0
        return here + out * outwards, outwards, float(np.interp(s, self._s, self._z))


class Site:
    def __init__(self, road_map: RoadMap) -> None:
        self.map = road_map
        self.rows: list[tuple] = []
        self._terrain = Terrain(road_map.terrain, np.array(road_map.terrain_origin), road_map.terrain_cell)
        self._placed: defaultdict[tuple[int, int], list[shapely.Polygon]] = defaultdict(list)
        shapes = [self._kept_clear(lane) for lane in road_map.lanes]
        self._decks = shapely.STRtree([shapes[index] for index in np.flatnonzero(road_map.lanes["bridge"])])
        outlines = [shapely.Polygon(road_map.corners[a["first"] : a["first"] + a["count"], :2]) for a in road_map.areas]
        kinds, props = road_map.areas["kind"].tolist(), road_map.props
        buildings = [one for one, kind in zip(outlines, kinds, strict=True) if kind == AreaKind.BUILDING]
        shapes += [one.buffer(1.0) for one, kind in zip(outlines, kinds, strict=True) if kind in _KEPT_CLEAR]
        radii = np.array([_PROP_RADII.get(kind, 0.3) for kind in props["kind"].tolist()])
        posts = shapely.box(props["x"] - radii, props["y"] - radii, props["x"] + radii, props["y"] + radii)
        self._ways, self._posts, self._buildings = map(shapely.STRtree, (shapes, posts, buildings))

    def clutter(self) -> np.ndarray:
        return np.array(self.rows, CLUTTER)

    def near_building(self, point: complex, metres: float) -> bool:
        return len(self._buildings.query(shapely.Point(point.real, point.imag), "dwithin", metres)) > 0

    def near_deck(self, start: complex, end: complex, metres: float) -> bool:
        line = shapely.LineString([(start.real, start.imag), (end.real, end.imag)])
        return len(self._decks.query(line, "dwithin", metres)) > 0

    def hides_a_sign(self, point: complex) -> bool:
        return bool((np.abs(self._signs - point) < _SIGHT).any())

    def ground(self, point: complex) -> float:
        return float(self._terrain.at(np.array([point.real, point.imag]))[0])

    def is_free(self, centre: complex, along: complex, length: float, depth: float) -> bool:
        """Whether a rectangle is clear of roads, walkers' ways, buildings, props and other clutter."""
        shape = _rectangle(centre, along, length, depth)
        if any(len(tree.query(shape, "intersects")) for tree in (self._buildings, self._ways, self._posts)):
            return False
        others = [other for cell in _cells(centre, length + depth) for other in self._placed[cell]]
        return not shapely.intersects(shape, others).any()

    def add(
        self,
        name: str,
        centre: complex,
        z: float,
        facing: complex,
        colour: int,
        size: tuple[float, float],
        rise: float = 0.0,
    ) -> None:
        """Without a check, and leaving the ground free. `size` is its length and height."""
        kind, number = BY_NAME[name]
        heading = float(np.degrees(np.angle(-1j * facing)))
        if len(self.rows) < MAX_ROWS:
            plan = np.round(np.array([centre.real, centre.imag, z, heading, size[0], rise, size[1]]) * 256) / 256
            self.rows.append((kind, number + PER_COLOUR * colour, *plan))

    def span(self, name: str, ends: list[tuple[complex, float]], colour: int, height: float = 0.0) -> None:
        """Like `add`, from one point and its height to another."""
        (a, low), (b, high) = ends
        self.add(name, (a + b) / 2, (low + high) / 2, 1j * (b - a), colour, (abs(b - a), height), high - low)

    def put(
        self, name: str, edge: Edge, s: float, out: float, colour: int, turn: complex = 1, scale: float = 1.0
    ) -> bool:
        """If there is room, facing the road unless turned. `out` is to its middle, and negative on a pavement."""
        style, (centre, outwards, z) = named(name), edge.at(s, out)
        facing, length, depth = -outwards * turn, scale * style.length, scale * style.depth
        if not 0 < s < edge.length or not self.is_free(centre, -1j * facing, length, depth):
            return False
        if out > 0.4 or (out > 0 and not edge.paved):
            z, road = self.ground(centre), z
            if abs(z - road) > _MAX_STEP + 0.15 * out:
                return False
        height = scale * style.height
        if height > 2.2 and (self.hides_a_sign(centre) or self.near_deck(centre, centre + 0.01, 0.45 * height)):
            return False
        self.reserve(centre, -1j * facing, length, depth)
        self.add(name, centre, z, facing, colour, (length, height))
        return True

    def run(
        self, name: str, edge: Edge, stretch: tuple[float, float], out: float, colour: int, scale: float = 1.0
    ) -> None:
        """Panels along an edge, but for those that have no room. They face the road."""
        style, start, end = named(name), max(stretch[0], 0.0), min(stretch[1], edge.length)
        if end - start < 1.5:
            return
        posts = [edge.at(s, out) for s in np.linspace(start, end, int(np.ceil((end - start) / 3.2)) + 1)[:: edge.side]]
        feet = [(point, z if out < 0 else self.ground(point)) for point, _, z in posts]
        for number, ((a, low), (b, _)) in enumerate(itertools.pairwise(feet)):
            shape = (a + b) / 2, (b - a) / max(abs(b - a), 1e-9), abs(b - a) - 0.3, style.depth
            level = abs(low - posts[number][2]) < _MAX_STEP + 0.15 * abs(out)
            open_ground = out < 0 or not self.near_building(shape[0], 2.2)
            if 1 < abs(b - a) < 5 and level and open_ground and self.is_free(*shape):
                self.reserve(*shape)
                self.span(name, feet[number : number + 2], colour, scale * style.height)

    def reserve(self, centre: complex, along: complex, length: float, depth: float) -> None:
        shape = _rectangle(centre, along, length, depth)
        for cell in _cells(centre, length + depth):
            self._placed[cell].append(shape)

    @cached_property
    def _signs(self) -> np.ndarray:
        signs = self.map.props[(self.map.props["lane"] >= 0) & (self.map.props["kind"] != PropKind.SPEED_SIGN)]
        return signs["x"] + 1j * signs["y"]

    def _kept_clear(self, lane: np.void) -> shapely.Geometry:
        points = self.map.points[lane["first"] : lane["first"] + lane["count"]]
        walked = lane["kind"] in WALKABLE and lane["kind"] != LaneKind.CROSSING and not lane["bridge"]
        half = _WALKED if walked else self.map.widths_along(lane).max() / 2 + _FROM_ASPHALT
        return shapely.LineString(np.column_stack([points["x"], points["y"]])).buffer(half, quad_segs=2)


def _rectangle(centre: complex, along: complex, length: float, depth: float) -> shapely.Polygon:
    corners = centre + along * (length * _CORNERS.real + 1j * depth * _CORNERS.imag)
    return shapely.polygons(corners.view(float).reshape(4, 2))


def _cells(centre: complex, size: float) -> list[tuple[int, int]]:
    columns, rows = (
        range(int((at - size / 2) // _CELL), int((at + size / 2) // _CELL) + 1) for at in (centre.real, centre.imag)
    )
    return [(column, row) for column in columns for row in rows]
