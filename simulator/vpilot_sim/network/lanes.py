"""A map's lanes as a directed graph of evenly sampled curves."""

import numpy as np

from vpilot_sim.core.records import LANE, WAYPOINT, WAYPOINT_SPACING
from vpilot_sim.maps.roadmap import DRIVABLE, WALKABLE, Border, LaneKind, RoadMap, Turn
from vpilot_sim.network.grid import expand_groups

CURVE_ACCELERATION = 2.6  # m/s², lateral
CURVE_BRAKING = 1.5  # m/s², on the way into a curve
_MAX_SPEED = 100.0  # m/s
_LANE_GAP = 4000.0  # m between lanes laid end to end: more than it takes to stop from the top speed


class LaneGraph:
    """`lanes`, `waypoints` and `links`; `original` is each lane's number in the map."""

    def __init__(self, road_map: RoadMap) -> None:
        walked = np.flatnonzero(np.isin(road_map.lanes["kind"], WALKABLE))
        self.original = np.r_[np.arange(len(road_map.lanes)), walked]
        self._map_lanes = road_map.lanes[self.original]
        self.lanes = np.zeros(len(self.original), LANE)
        for name in ("kind", "length", "width", "speed", "left", "right", "opposite", "turn", "control", "signal"):
            self.lanes[name] = self._map_lanes[name]
        self.lanes["length"] = np.maximum(self.lanes["length"], 0.01)
        self.lanes["walkable"] = np.isin(self.lanes["kind"], WALKABLE)
        self.drivable = np.isin(self.lanes["kind"], DRIVABLE)
        self._sample(road_map)
        self._map_links = road_map.links.tolist()
        self._reverse = dict(zip(walked.tolist(), range(len(road_map.lanes), len(self.lanes)), strict=True))
        self._reverse |= {reverse: lane for lane, reverse in self._reverse.items()}
        self._link()
        self._find_neighbours()
        self._limit_speeds()

    def successors(self, lane: int) -> list[int]:
        return self._successors[lane]

    def close_walkways(self, chosen: np.ndarray) -> None:
        """Keep walkers off those lanes, both ways. They turn back where no other way goes on."""
        if len(chosen):
            self.lanes["walkable"] &= ~np.isin(self.original, self.original[chosen])
            self._link()

    def sagitta(self, half_chord: float) -> np.ndarray:
        """How far each waypoint lies to the side of the chord between the points that far before and after it."""
        here = self.waypoints
        middle = (self._points_at_offset(-half_chord) + self._points_at_offset(half_chord)) / 2
        return np.abs((middle[0] - here["x"]) * here["uy"] - (middle[1] - here["y"]) * here["ux"])

    def swing_out(self, sagitta: np.ndarray, half_chord: float) -> np.ndarray:
        """How far a nose that comes out of a turn still swings wide at each waypoint of the road after it."""
        lanes, lane = self.lanes, self.waypoints["lane"]
        at_start = np.zeros(len(lanes))
        np.maximum.at(at_start, self.links, sagitta[lanes["first"] + lanes["count"] - 1][self.link_owners])
        fade = np.clip(1.5 - self.waypoints["s"] / half_chord, 0, 1)
        return at_start[lane] * (lanes["kind"][lane] == LaneKind.ROAD) * fade

    def max_per_lane(self, values: np.ndarray) -> np.ndarray:
        """The greatest of each lane's waypoints' values."""
        return np.maximum.reduceat(values, self.lanes["first"])

    def _sample(self, road_map: RoadMap) -> None:
        lanes, count = self.lanes, len(road_map.lanes)
        lanes["count"] = np.ceil(lanes["length"] / WAYPOINT_SPACING) + 1
        lanes["first"] = np.cumsum(lanes["count"]) - lanes["count"]
        lanes["per_metre"] = (lanes["count"] - 1) / lanes["length"]
        self._origins = np.cumsum(lanes["length"] + _LANE_GAP) - lanes["length"]
        lane, rank = expand_groups(lanes["count"])
        s = rank / lanes["per_metre"][lane]
        owner, position = expand_groups(road_map.lanes["count"])
        points = road_map.points[road_map.lanes["first"][owner] + position]
        wanted = self._origins[self.original[lane]] + np.where(lane < count, s, lanes["length"][lane] - s)
        x, y, z = (np.interp(wanted, self._origins[owner] + points["s"], points[axis]) for axis in "xyz")

        index = np.arange(len(lane))
        before, after = index - (rank > 0), index + (rank < lanes["count"][lane] - 1)
        angle = np.arctan2(y[after] - y[before], x[after] - x[before])
        self.waypoints = np.zeros(len(lane), WAYPOINT)
        for name, values in {"x": x, "y": y, "z": z, "ux": np.cos(angle), "uy": np.sin(angle), "s": s}.items():
            self.waypoints[name] = values
        self.waypoints["lane"] = lane
        widths = road_map.widths if road_map.lane_level else road_map.lanes["width"][owner]
        self.waypoints["width"] = np.interp(wanted, self._origins[owner] + points["s"], widths)

    def _link(self) -> None:
        lanes, links, back = self.lanes, self._map_links, self._reverse
        heads, tails = self.waypoints[lanes["first"]], self.waypoints[lanes["first"] + lanes["count"] - 1]
        start, end = ((ends["x"] + 1j * ends["y"]).tolist() for ends in (heads, tails))
        driven, walked = self.drivable.tolist(), lanes["walkable"].tolist()
        self._successors: list[list[int]] = []
        for lane, (first, count) in enumerate(self._map_lanes[["next_first", "next_count"]].tolist()):
            others = links[first : first + count]
            if lane in back:  # The map lists what touches either end: keep what touches this one, facing away.
                ways = [min(o, back[o], key=lambda way: abs(start[way] - end[lane])) for o in others if walked[o]]
                self._successors.append([way for way in ways if abs(start[way] - end[lane]) < 1.0] or [back[lane]])
            else:
                self._successors.append([other for other in others if driven[lane] and driven[other]])
        lanes["next_count"] = [len(others) for others in self._successors]
        lanes["next_first"] = np.cumsum(lanes["next_count"]) - lanes["next_count"]
        self.links = np.array([other for others in self._successors for other in others], np.int64)
        self.link_owners = expand_groups(lanes["next_count"])[0]

        owners, others = self.link_owners, self.links
        straightness = tails["ux"][owners] * tails["ux"][others] + tails["uy"][owners] * tails["uy"][others]
        order = np.argsort(straightness)
        order = order[lanes["turn"][others[order]] != Turn.BACK]
        lanes["successor"] = -1
        lanes["successor"][owners[order]] = others[order]
        self.previous = np.full(len(lanes), -1)
        self.previous[others[order]] = owners[order]

    def _find_neighbours(self) -> None:
        """Number the lanes that run side by side. Connectors do so if they join the same two roads."""
        lanes, given = self.lanes, self._map_lanes
        connectors = np.flatnonzero((lanes["kind"] == LaneKind.CONNECTOR) & (self.previous >= 0))
        ends = np.c_[self.previous[connectors], lanes["successor"][connectors]]
        joining = dict(zip(map(tuple, ends.tolist()), connectors.tolist(), strict=True))
        for side in ("left", "right"):
            lanes[side][connectors] = [joining.get(tuple(pair), -1) for pair in lanes[side][ends].tolist()]
        goes_on = lanes["successor"] >= 0
        beside = {}
        for side in ("left", "right"):
            beside[side], neighbour = np.zeros(len(lanes), int), lanes[side].copy()
            for _ in range(16):
                beside[side] += neighbour >= 0
                goes_on |= (neighbour >= 0) & (lanes["successor"][neighbour] >= 0)
                neighbour = np.where(neighbour >= 0, lanes[side][neighbour], -1)
        lanes["index"] = beside["left"]
        lanes["lane_count"], lanes["dead_end"] = beside["left"] + beside["right"] + 1, ~goes_on
        railed = (given["border_left"] == Border.RAIL) | (given["border_right"] == Border.RAIL) | (given["bridge"] > 0)
        single = (lanes["kind"] == LaneKind.ROAD) & (lanes["lane_count"] == 1) & (lanes["speed"] > 16) & ~railed
        lanes["rural"] = single & (lanes["opposite"] >= 0) & single[lanes["opposite"]]

    def _limit_speeds(self) -> None:
        """A driver smooths over about a third of a second, so fine kinks count only where they force a low speed."""
        squared = np.full(len(self.waypoints), _MAX_SPEED**2)
        for half_chord, counts_below in ((3.0, 8.5), (8.0, 20.0), (20.0, _MAX_SPEED)):
            allowed = CURVE_ACCELERATION * half_chord**2 / np.maximum(2 * self.sagitta(half_chord), 1e-6)
            squared = np.where(allowed < counts_below**2, np.minimum(squared, allowed), squared)
        braking_term = 2 * CURVE_BRAKING * (self._origins[self.waypoints["lane"]] + self.waypoints["s"])
        self.waypoints["speed"] = np.sqrt(np.minimum.accumulate((squared + braking_term)[::-1])[::-1] - braking_term)
        self.lanes["entry_speed"] = self.waypoints["speed"][self.lanes["first"]]

    def _points_at_offset(self, distance: float) -> np.ndarray:
        """(x, y) that far along from each waypoint. A connector runs on into its road; a road runs straight on."""
        lanes, waypoints = self.lanes, self.waypoints
        lane, s = waypoints["lane"].astype(int), waypoints["s"].astype(float) + distance
        length = lanes["length"]
        neighbour = (lanes["successor"] if distance > 0 else self.previous)[lane]
        over = (lanes["kind"][lane] == LaneKind.CONNECTOR) & (neighbour >= 0) & ((s < 0) | (s > length[lane]))
        s = np.where(over, s - length[lane] if distance > 0 else s + length[neighbour], s)
        lane = np.where(over, neighbour, lane)
        within = np.clip(s, 0, length[lane])
        position = within * lanes["per_metre"][lane]
        rank = np.minimum(position.astype(int), lanes["count"][lane] - 2)
        row, fraction = lanes["first"][lane] + rank, position - rank
        points, tangents = (np.array([waypoints[u + "x"], waypoints[u + "y"]]) for u in ("", "u"))
        between = points[:, row] * (1 - fraction) + points[:, row + 1] * fraction
        return between + tangents[:, row + (fraction > 0.5)] * (s - within)
