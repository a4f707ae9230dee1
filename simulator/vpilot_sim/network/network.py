"""Builds a map's network."""

import threading
import weakref

import numpy as np

from vpilot_sim.core.records import CORNER, LAND, LARGE, OUTLINE, SIGNAL, SMALL, SPOT, SPOT_SPACING
from vpilot_sim.maps.roadmap import AreaKind, LaneKind, RoadMap, Turn
from vpilot_sim.network.grid import COARSE, FINE, make_grid, spread
from vpilot_sim.network.lanes import Lanes
from vpilot_sim.network.reach import assign_reach
from vpilot_sim.network.solids import boxes, clearances, make_solids
from vpilot_sim.network.zones import assign_zones, find_zones

# By size. A rigid body of length L strays from a curve as far as a chord of 0.7 L does, to either side.
_HALF_WIDTHS = (1.15, 1.4)  # m, with a margin
_HALF_CHORDS = (2.2, 3.9)  # m
_TIGHTEST = (3.6, 6.0)  # m of radius
_WALKER = 0.85  # m to either side of a walker's lane
_LONGEST_SQUEEZE = 30.0  # m; large vehicles keep off roads where they could not pass each other for longer
_KERB_END = 10.0  # m; a pavement that vehicles sweep further from its ends is not walked, or they would wait for long
_BAY = 6.3  # m of kerb for a parked car
_EGO_RADIUS = 4.0  # m; no ego car reaches further from its origin

_networks: "weakref.WeakKeyDictionary[RoadMap, Network]" = weakref.WeakKeyDictionary()
_building = threading.Lock()


def network_of(road_map: RoadMap) -> "Network":
    """The one network that all worlds on this map share."""
    with _building:
        if road_map not in _networks:
            _networks[road_map] = Network(road_map)
        return _networks[road_map]


class Network:
    """Read-only tables; `records` describes them."""

    def __init__(self, road_map: RoadMap) -> None:
        graph = Lanes(road_map)
        self.lanes, self.samples = graph.lanes, graph.samples
        self.sample_grid = make_grid(self.samples["x"], self.samples["y"], FINE)
        self.solids = make_solids(road_map, graph)
        radius = self.solids["half_length"] + self.solids["half_width"] + _EGO_RADIUS
        self.solid_grid = make_grid(self.solids["x"], self.solids["y"], FINE, radius)

        small, widest = self._open_lanes(graph)
        self.links = graph.links
        self.zones = find_zones(graph, self.sample_grid, small, widest)
        assign_zones(graph, self.zones, road_map)
        for size in (SMALL, LARGE):
            assign_reach(graph, size)

        self.spots, self.bays = self._spots(graph), self._bays(graph, widest)
        self.spot_grid = make_grid(self.spots["x"], self.spots["y"], COARSE)
        self.bay_grid = make_grid(self.bays["x"], self.bays["y"], COARSE)
        self.starts = [self._starts(size) for size in (SMALL, LARGE)]
        self._outline_junctions(road_map)
        self.signals = np.array(road_map.signals[["cycle", "offset", "green", "amber"]].tolist(), SIGNAL)
        self.terrain = np.array(road_map.terrain, np.float32).ravel()
        land = (*road_map.terrain_origin, road_map.terrain_cell, *road_map.terrain.shape, road_map.left_hand)
        self.land = np.array([land], LAND)

        self._driven = np.flatnonzero(graph.driven[self.samples["lane"]])
        self._places = self.samples["x"][self._driven] + 1j * self.samples["y"][self._driven]
        self._in_junction = (self.lanes["kind"] == LaneKind.CONNECTOR)[self.samples["lane"][self._driven]]

    def nearest(self, point: tuple[float, ...], slack: float = 0.0) -> np.ndarray:
        """The samples of driven lanes within `slack` of the least distance, nearest first. Roads count as nearer."""
        distances = np.abs(self._places - np.complex64(complex(point[0], point[1]))) + np.float32(2) * self._in_junction
        near = np.flatnonzero(distances <= distances.min() + slack)
        return self.samples[self._driven[near[np.argsort(distances[near], kind="stable")]]]

    def _open_lanes(self, graph: Lanes) -> tuple[np.ndarray, np.ndarray]:
        """Decide which sizes may use each lane. Returns half the strip that small ones sweep, and that any do."""
        lanes, lane = self.lanes, self.samples["lane"]
        usable, halves = graph.driven & (lanes["turn"] != Turn.BACK), []
        for size in (SMALL, LARGE):
            bulge = graph.bulge(_HALF_CHORDS[size])
            halves.append(_HALF_WIDTHS[size] + bulge)
            blocked, _ = clearances(self.solids, self.samples, self.sample_grid, halves[size] * usable[lane])
            usable = usable & ~graph.most(blocked | (2 * bulge * _TIGHTEST[size] > _HALF_CHORDS[size] ** 2))
            lanes["open"][:, size] = usable
            halves[size] += graph.swing(bulge * usable[lane], _HALF_CHORDS[size])

        def strips() -> tuple[np.ndarray, np.ndarray]:
            small = np.where(lanes["open"][lane, SMALL], halves[SMALL], _WALKER * lanes["walked"][lane])
            return small, np.where(lanes["open"][lane, LARGE], halves[LARGE], small)

        zones = find_zones(graph, self.sample_grid, *strips())
        squeezed = (zones["leave"] - zones["enter"] > _LONGEST_SQUEEZE) & ~zones["small"]
        lanes["open"][zones["owner"][squeezed & (lanes["kind"][zones["owner"]] == LaneKind.ROAD)], LARGE] = False
        owners = lanes[["kind", "length"]][zones["owner"]]
        along_the_way = (zones["leave"] > _KERB_END) & (zones["enter"] < owners["length"] - _KERB_END)
        graph.shut_walkways(zones["owner"][along_the_way & (owners["kind"] == LaneKind.PAVEMENT)])
        return strips()

    def _along(self, chosen: np.ndarray, start: np.ndarray, end: np.ndarray, spacing: float) -> np.ndarray:
        """Spots that share out those lanes' stretches evenly."""
        counts = np.where(chosen & (end > start), (end - start) // spacing, 0).astype(int)
        lane, rank = spread(counts)
        s = start[lane] + (rank + 0.5) * (end - start)[lane] / counts[lane]
        at = self.samples[self.lanes["first"][lane] + np.rint(s * self.lanes["per_metre"][lane]).astype(int)]
        spots = np.zeros(len(lane), SPOT)
        for name in ("x", "y", "ux", "uy", "lane"):
            spots[name] = at[name]
        spots["s"], spots["source"] = s, rank == 0
        return spots

    def _spots(self, graph: Lanes) -> np.ndarray:
        lanes = self.lanes
        used, margin = lanes["open"][:, SMALL] | lanes["walked"], np.where(lanes["walked"], 0.0, 1.0)
        spots = self._along(used, lanes["clear"] + margin, lanes["hold"] - margin, SPOT_SPACING)
        lane = spots["lane"]
        spots["walked"] = lanes["walked"][lane]
        spots["source"] &= (graph.previous[lane] < 0) & ~spots["walked"]
        # Lanes that soon end, and slow ones, are side streets.
        busy = np.clip(lanes["reach"][lane, SMALL] / 300, 0.15, 1.0) * np.clip(lanes["speed"][lane] / 11, 0.3, 1.0)
        spots["weight"] = np.where(
            spots["walked"], 1.0, busy * np.clip(16 / np.maximum(lanes["speed"][lane], 1), 0.7, 1)
        )
        return spots

    def _bays(self, graph: Lanes, widest: np.ndarray) -> np.ndarray:
        lanes = self.lanes
        bays = self._along(lanes["kind"] == LaneKind.PARKING, np.ones(len(lanes)), lanes["length"] - 1, _BAY)
        lane = lanes[bays["lane"]]
        at = self.samples[lane["first"] + np.rint(bays["s"] * lane["per_metre"]).astype(int)]
        tangent = at["ux"] + 1j * at["uy"]
        centre = at["x"] + 1j * at["y"] + (bays["s"] - at["s"]) * tangent
        cars = boxes(centre - 2.8 * tangent, centre + 2.8 * tangent, 1.05, at["z"], 2.0)
        _, touched = clearances(cars, self.samples, self.sample_grid, widest)
        return bays[~touched]

    def _starts(self, size: int) -> np.ndarray:
        """Where an ego car of that size may start: with a long way ahead, and not at a stop line."""
        spots = self.spots[~self.spots["walked"]]
        if not len(spots):
            spots = self.samples[self.lanes["kind"][self.samples["lane"]] == LaneKind.ROAD]
        lanes = self.lanes[["reach", "hold", "clear", "next_count", "edge"]][spots["lane"]]
        way = lanes["reach"][:, size] - np.where(lanes["reach"][:, size] < self.lanes["reach"].max(), spots["s"], 0)
        wishes = (
            (lanes["next_count"] > 0) | lanes["edge"],
            way >= 0.5 * way.max(),
            spots["s"] - lanes["clear"] > 4,
            lanes["hold"] - spots["s"] > 25,
        )
        kept = np.ones(len(spots), bool)
        for wish in wishes:
            kept = kept & wish if (kept & wish).any() else kept
        return spots[kept]

    def _outline_junctions(self, road_map: RoadMap) -> None:
        areas = road_map.areas[road_map.areas["kind"] == AreaKind.JUNCTION]
        area, rank = spread(areas["count"])
        points = road_map.corners[areas["first"][area] + rank]
        self.corners, self.outlines = np.zeros(len(points), CORNER), np.zeros(len(areas), OUTLINE)
        self.corners["x"], self.corners["y"] = points[:, 0], points[:, 1]
        self.outlines["count"], self.outlines["first"] = areas["count"], np.cumsum(areas["count"]) - areas["count"]
        low, high = (way.reduceat(points[:, :2], self.outlines["first"]) for way in (np.minimum, np.maximum))
        x, y = ((low + high) / 2).T
        self.outline_grid = make_grid(x, y, COARSE, (high - low).max(axis=1) / 2)
