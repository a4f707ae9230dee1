"""Builds a map's network."""

import numpy as np

from vpilot_sim.core.memo import weak_memo
from vpilot_sim.core.records import LARGE, MAP_INFO, POLYGON, SIGNAL, SMALL, SPAWN_POINT, SPAWN_SPACING, VERTEX
from vpilot_sim.maps.clutter_kinds import ClutterKind
from vpilot_sim.maps.roadmap import (
    CAR_HALF_CHORD,
    CAR_RADIUS,
    MIN_LANE_WIDTH,
    REGIONS,
    AreaKind,
    LaneKind,
    RoadMap,
    Turn,
)
from vpilot_sim.network.bays import KERB_LENGTHS, clutter_bays, kerbside_bays
from vpilot_sim.network.conflict_zones import assign_zones, find_zones
from vpilot_sim.network.grid import COARSE_CELL, FINE_CELL, expand_groups, items_near, make_grid
from vpilot_sim.network.lanes import LaneGraph
from vpilot_sim.network.obstacles import boxes, clutter_obstacles, make_obstacles, swept_overlaps
from vpilot_sim.network.reachability import assign_reach

# By size class. A rigid body of length L leaves a curve by the sagitta of a chord of 0.7 L, to either side.
_HALF_WIDTHS = (1.15, 1.4)  # m, with a margin
_HALF_CHORDS = (CAR_HALF_CHORD, 3.9)  # m
_MIN_RADII = (CAR_RADIUS, 6.0)  # m of radius
_WALKER_HALF_WIDTH = 0.85  # m to either side of a walker's lane
_MAX_NARROWING = 30.0  # m; large vehicles keep off roads where they could not pass each other for longer
_KERB_END = 10.0  # m; a pavement that vehicles sweep further from its ends is not walked, or they would wait for long
_QUEUE_GAP = 2.0  # m between cars that start in a row
_EGO_RADIUS = 4.0  # m; no ego car reaches further from its origin


@weak_memo
def network_of(road_map: RoadMap) -> "Network":
    """The one network that all worlds on this map share."""
    return Network(road_map)


def spaced(spawns: np.ndarray, length: float) -> np.ndarray:
    """As many of these spawn points as vehicles of that length can all stand at."""
    if length + _QUEUE_GAP <= SPAWN_SPACING:
        return spawns
    rank = np.arange(len(spawns)) - np.searchsorted(spawns["lane"], spawns["lane"])
    return spawns[rank % 2 == 0]


class Network:
    """Read-only tables; `core.records` describes them."""

    def __init__(self, road_map: RoadMap) -> None:
        graph = LaneGraph(road_map)
        self.lanes, self.waypoints, self.left_hand = graph.lanes, graph.waypoints, road_map.left_hand
        self.waypoint_grid = make_grid(self.waypoints["x"], self.waypoints["y"], FINE_CELL)
        # Clutter plays no part in which lanes may be used, or where a hazard fits, so that routes outlast its changes.
        self._structures = make_obstacles(road_map, graph)
        self.obstacles = np.concatenate([self._structures, clutter_obstacles(road_map)], dtype=self._structures.dtype)
        radius = self.obstacles["half_length"] + self.obstacles["half_width"] + _EGO_RADIUS
        self.obstacle_grid = make_grid(self.obstacles["x"], self.obstacles["y"], FINE_CELL, radius)

        small, widest = self._set_allowed_sizes(graph)
        self.links, self.previous = graph.links, graph.previous
        self.zones = find_zones(graph, self.waypoint_grid, small, widest)
        assign_zones(graph, self.zones, road_map)
        for size in (SMALL, LARGE):
            assign_reach(graph, size)

        self.spawns, self.bays = self._spawn_points(graph), self._bays(road_map, widest)
        self.spawn_grid = make_grid(self.spawns["x"], self.spawns["y"], COARSE_CELL)
        self.bay_grid = make_grid(self.bays["x"], self.bays["y"], COARSE_CELL)
        self.starts = [self._starts(size) for size in (SMALL, LARGE)]
        self._junction_polygons(road_map)
        self.signals = np.array(road_map.signals[["cycle", "offset", "green", "amber"]].tolist(), SIGNAL)
        self.terrain = np.array(road_map.terrain, np.float32).ravel()
        info = (*road_map.terrain_origin, road_map.terrain_cell, *road_map.terrain.shape, road_map.left_hand)
        self.map_info = np.array([(*info, REGIONS.index(road_map.region))], MAP_INFO)

        self._drivable = np.flatnonzero(graph.drivable[self.waypoints["lane"]])
        self._positions = self.waypoints["x"][self._drivable] + 1j * self.waypoints["y"][self._drivable]
        self._in_junction = (self.lanes["kind"] == LaneKind.CONNECTOR)[self.waypoints["lane"][self._drivable]]

    def nearest(self, point: tuple[float, ...], slack: float = 0.0) -> np.ndarray:
        """The waypoints of drivable lanes within `slack` of the nearest one, by distance. Roads count as nearer."""
        distances = np.abs(self._positions - np.complex64(complex(*point[:2]))) + np.float32(2) * self._in_junction
        near = np.flatnonzero(distances <= distances.min() + slack)
        return self.waypoints[self._drivable[near[np.argsort(distances[near], kind="stable")]]]

    def locate(self, point: tuple[float, ...]) -> tuple[int, float]:
        """The nearest drivable lane, and the metres along it."""
        waypoint = self.nearest(point)[0]
        ahead = (point[0] - waypoint["x"]) * waypoint["ux"] + (point[1] - waypoint["y"]) * waypoint["uy"]
        return int(waypoint["lane"]), float(waypoint["s"] + min(max(ahead, -1.0), 1.0))

    def centre_line(self, lane: int) -> np.ndarray:
        """Its waypoints."""
        first = self.lanes["first"][lane]
        return self.waypoints[first : first + self.lanes["count"][lane]]

    def points_on(self, lane: int, s: np.ndarray) -> np.ndarray:
        """(n, 3), at those metres along it."""
        line = self.centre_line(lane)
        return np.column_stack([np.interp(s, line["s"], line[axis]) for axis in "xyz"])

    def other_level_near(self, waypoint: np.void) -> bool:
        """Whether a lane passes close by, above or below."""
        near = self.waypoints[items_near(self.waypoint_grid, float(waypoint["x"]), float(waypoint["y"]), FINE_CELL)]
        close = np.hypot(near["x"] - waypoint["x"], near["y"] - waypoint["y"]) < 2 * FINE_CELL
        return bool((close & (np.abs(near["z"] - waypoint["z"]) > 2.5)).any())

    def touches_scenery(self, start: complex, end: complex, half_width: float) -> bool:
        """Whether a wall, a rail, a trunk or a pole stands that near to a straight line."""
        points = np.linspace(start, end, round(2 * abs(end - start)) + 2)
        rows = [items_near(self.obstacle_grid, point.real, point.imag, FINE_CELL) for point in points[::8].tolist()]
        found = np.unique(np.concatenate(rows))
        near = self._structures[found[found < len(self._structures)]]
        local = (points[:, None] - near["x"] - 1j * near["y"]) * (near["ux"] - 1j * near["uy"])
        along, across = np.abs(local.real) - near["half_length"], np.abs(local.imag) - near["half_width"]
        return bool((np.hypot(np.maximum(along, 0), np.maximum(across, 0)) < half_width).any())

    def _set_allowed_sizes(self, graph: LaneGraph) -> tuple[np.ndarray, np.ndarray]:
        """Decide which sizes may use each lane. Returns the swept half widths of small vehicles, and of any."""
        lanes, lane = self.lanes, self.waypoints["lane"]
        too_narrow = graph.max_per_lane(self.waypoints["width"] < MIN_LANE_WIDTH)
        usable, half_widths = graph.drivable & (lanes["turn"] != Turn.BACK) & ~too_narrow, []
        for size in (SMALL, LARGE):
            sagitta = graph.sagitta(_HALF_CHORDS[size])
            half_widths.append(_HALF_WIDTHS[size] + sagitta)
            swept = half_widths[size] * usable[lane]
            blocked, _ = swept_overlaps(self._structures, self.waypoints, self.waypoint_grid, swept)
            usable = usable & ~graph.max_per_lane(blocked | (2 * sagitta * _MIN_RADII[size] > _HALF_CHORDS[size] ** 2))
            lanes["allowed"][:, size] = usable
            half_widths[size] += graph.swing_out(sagitta * usable[lane], _HALF_CHORDS[size])

        def swept_widths() -> tuple[np.ndarray, np.ndarray]:
            walkers = _WALKER_HALF_WIDTH * lanes["walkable"][lane]
            small = np.where(lanes["allowed"][lane, SMALL], half_widths[SMALL], walkers)
            return small, np.where(lanes["allowed"][lane, LARGE], half_widths[LARGE], small)

        zones = find_zones(graph, self.waypoint_grid, *swept_widths())
        narrow = (zones["leave"] - zones["enter"] > _MAX_NARROWING) & ~zones["any_size"]
        lanes["allowed"][zones["owner"][narrow & (lanes["kind"][zones["owner"]] == LaneKind.ROAD)], LARGE] = False
        owners = lanes[["kind", "length"]][zones["owner"]]
        along_the_way = (zones["leave"] > _KERB_END) & (zones["enter"] < owners["length"] - _KERB_END)
        graph.close_walkways(zones["owner"][along_the_way & (owners["kind"] == LaneKind.PAVEMENT)])
        return swept_widths()

    def _distribute(self, chosen: np.ndarray, start: np.ndarray, end: np.ndarray, spacing: float) -> np.ndarray:
        """Spawn points, spaced evenly over those lanes' stretches."""
        counts = np.where(chosen & (end > start), (end - start) // spacing, 0).astype(int)
        lane, rank = expand_groups(counts)
        s = start[lane] + (rank + 0.5) * (end - start)[lane] / counts[lane]
        at = self.waypoints[self.lanes["first"][lane] + np.rint(s * self.lanes["per_metre"][lane]).astype(int)]
        spawns = np.zeros(len(lane), SPAWN_POINT)
        for name in ("x", "y", "ux", "uy", "lane"):
            spawns[name] = at[name]
        spawns["s"], spawns["source"] = s, rank == 0
        return spawns

    def _spawn_points(self, graph: LaneGraph) -> np.ndarray:
        lanes = self.lanes
        used, margin = lanes["allowed"][:, SMALL] | lanes["walkable"], np.where(lanes["walkable"], 0.0, 1.0)
        spawns = self._distribute(used, lanes["wait_start"] + margin, lanes["wait_end"] - margin, SPAWN_SPACING)
        lane = spawns["lane"]
        spawns["walkable"] = lanes["walkable"][lane]
        spawns["source"] &= (graph.previous[lane] < 0) & ~spawns["walkable"]
        # Lanes that soon end, and slow ones, are side streets.
        busy = np.clip(lanes["reach"][lane, SMALL] / 300, 0.15, 1.0) * np.clip(lanes["speed"][lane] / 11, 0.3, 1.0)
        busy = busy * np.clip(16 / np.maximum(lanes["speed"][lane], 1), 0.7, 1)
        spawns["weight"] = np.where(spawns["walkable"], 1.0, busy)
        return spawns

    def _bays(self, road_map: RoadMap, widest: np.ndarray) -> np.ndarray:
        lanes = self.lanes
        parking = lanes["kind"] == LaneKind.PARKING
        length = KERB_LENGTHS[road_map.region]
        spots = self._distribute(parking, np.ones(len(lanes)), lanes["length"] - 1, length)
        bays = kerbside_bays(lanes, self.waypoints, spots, length)
        centre, tangent = bays["x"] + 1j * bays["y"], bays["ux"] + 1j * bays["uy"]
        cars = boxes(centre - 2.8 * tangent, centre + 2.8 * tangent, 1.05, bays["z"], 2.0)
        _, touched = swept_overlaps(cars, self.waypoints, self.waypoint_grid, widest)
        for works in road_map.clutter[road_map.clutter["kind"] == ClutterKind.ROAD_WORKS]:
            touched |= np.abs(centre - complex(works["x"], works["y"])) < (works["length"] + length) / 2 + 0.3
        return np.concatenate([bays[~touched], clutter_bays(road_map)], dtype=bays.dtype)

    def _starts(self, size: int) -> np.ndarray:
        """Where an ego car of that size may start: with a long way ahead, and not at a stop line."""
        spawns = self.spawns[~self.spawns["walkable"]]
        if not len(spawns):
            spawns = self.waypoints[self.lanes["kind"][self.waypoints["lane"]] == LaneKind.ROAD]
        lanes = self.lanes[["reach", "wait_end", "wait_start", "next_count", "dead_end"]][spawns["lane"]]
        way = lanes["reach"][:, size] - np.where(lanes["reach"][:, size] < self.lanes["reach"].max(), spawns["s"], 0)
        criteria = (
            (lanes["next_count"] > 0) | lanes["dead_end"],
            way >= 0.5 * way.max(),
            spawns["s"] - lanes["wait_start"] > 4,
            lanes["wait_end"] - spawns["s"] > 25,
        )
        kept = np.ones(len(spawns), bool)
        for criterion in criteria:
            kept = kept & criterion if (kept & criterion).any() else kept
        return spawns[kept]

    def _junction_polygons(self, road_map: RoadMap) -> None:
        areas = road_map.areas[road_map.areas["kind"] == AreaKind.JUNCTION]
        area, rank = expand_groups(areas["count"])
        points = road_map.corners[areas["first"][area] + rank]
        self.vertices, self.junctions = np.zeros(len(points), VERTEX), np.zeros(len(areas), POLYGON)
        self.vertices["x"], self.vertices["y"] = points[:, 0], points[:, 1]
        self.junctions["count"], self.junctions["first"] = areas["count"], np.cumsum(areas["count"]) - areas["count"]
        low, high = (way.reduceat(points[:, :2], self.junctions["first"]) for way in (np.minimum, np.maximum))
        x, y = ((low + high) / 2).T
        self.junction_grid = make_grid(x, y, COARSE_CELL, (high - low).max(axis=1) / 2)
