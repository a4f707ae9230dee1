"""The places along a route that suit each kind of hazard."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vpilot_sim.core.scene import SiteKind
from vpilot_sim.maps.roadmap import Border, Control, LaneKind, RoadMap, Turn
from vpilot_sim.routing.graph import MOTORWAY_SPEED
from vpilot_sim.routing.planner import PlannedRoute, planner_of

_SPACING = 5.0  # m between sites along a road
_STRAIGHT = 0.9  # the cosine of the most that a road may bend within a site
_OTHER_EXIT = 25.0  # m of the other way's line beyond its junction
_MEETING = 1.8  # m from where two swept paths begin to overlap to where the lanes meet


class Site(NamedTuple):
    at: float  # m along the route
    side: int  # 1 if the site's kerb is on the right, else -1
    width: float  # of the route's lane
    far_edge: float = 0.0  # m from that lane's centre to the road's edge across from the kerb
    line: float = 0.0  # m back to the stop line
    lit: bool = False  # whether that has a light
    other: np.ndarray | None = None  # (n, 2): the way of the traffic that the route meets there
    other_at: float = 0.0  # m along that


class SiteFinder:
    def __init__(self, road_map: RoadMap, route: PlannedRoute) -> None:
        self._map, self._route, self._graph = road_map, route, planner_of(road_map).graph
        self._network, self._lanes = self._graph.network, self._graph.network.lanes
        self._side = -1 if road_map.left_hand else 1
        self._roads = {self._graph.road[leg.lane] for leg in route.legs}

    def sites(self, kind: SiteKind, before: float, after: float) -> Iterator[Site]:
        """In order. A road's lane runs on for `before` and `after`, and a junction's other way for `before`."""
        for leg, start in zip(self._route.legs, self._route.leg_starts, strict=True):
            if leg.entered == leg.lane and self._graph.is_connector[leg.lane]:
                yield from self._at_junction(kind, leg.lane, start, before)
            elif leg.entered == leg.lane and (side := self._side_for(kind, leg.lane)):
                lane = self._lanes[leg.lane]
                first, last = max(lane["wait_start"], leg.start) + before, min(lane["wait_end"], leg.end) - after
                for s in np.arange(first, last, _SPACING).tolist():
                    if self._is_plain(leg.lane, s - before, s + after):
                        yield Site(start + s - leg.start, side, float(lane["width"]), self._far_edge(leg.lane))

    def _side_for(self, kind: SiteKind, index: int) -> int:
        """0 if the lane does not suit."""
        lane, side = self._lanes[index], self._side
        kerb, centre = ("right", "left")[::side]
        if kind == "road":
            return side
        if kind == "kerb":
            is_open = self._map.lanes[f"border_{kerb}"][index] != Border.RAIL and lane["speed"] < MOTORWAY_SPEED
            return side * bool(lane[kerb] < 0 and is_open)
        if kind == "two_way":
            opposite = lane["opposite"]
            return side * bool(lane["lane_count"] == 1 and opposite >= 0 and self._is_off_route(opposite))
        if kind == "two_lanes":
            return side if lane[centre] >= 0 else -side if lane[kerb] >= 0 else 0
        return 0

    def _at_junction(self, kind: SiteKind, index: int, start: float, before: float) -> Iterator[Site]:
        graph, lane = self._graph, self._lanes[index]
        width, lit = float(lane["width"]), lane["control"] == Control.LIGHT and lane["signal"] >= 0
        if kind == "lights" and lit:
            yield Site(start, self._side, width, lit=True)
        for zone in self._network.zones[lane["zone_first"] : lane["zone_first"] + lane["zone_count"]]:
            other = int(zone["lane"])
            approach, exit_ = graph.previous[other], graph.successor[other]
            if not graph.is_connector[other] or min(approach, exit_) < 0 or not self._meets(kind, index, zone):
                continue
            length = graph.length[approach]
            has_room = length - before >= self._lanes["wait_start"][approach] and self._is_off_route(approach)
            if has_room and graph.usable[other] and self._is_plain(approach, length - before, length):
                lines = [self._network.centre_line(n)[1:] for n in (approach, other, exit_)]
                way = np.concatenate([lines[0], lines[1], lines[2][lines[2]["s"] <= _OTHER_EXIT]])
                own, theirs = (float(zone[key]) + _MEETING for key in ("enter", "other_enter"))
                points = np.column_stack([way["x"], way["y"]]).astype(float)
                other_at = length - float(way["s"][0]) + theirs
                yield Site(start + own, self._side, width, 0.0, own, bool(lit), points, other_at)

    def _meets(self, kind: SiteKind, index: int, zone: np.void) -> bool:
        """Whether a conflict with traffic that goes straight on is of that kind."""
        lane, other = self._lanes[index], self._lanes[zone["lane"]]
        own, theirs = (self._network.centre_line(n)[0] for n in (index, zone["lane"]))
        facing = own["ux"] * theirs["ux"] + own["uy"] * theirs["uy"]
        joins, lit = lane["successor"] == other["successor"], lane["control"] == other["control"] == Control.LIGHT
        if other["turn"] != Turn.STRAIGHT or not zone["any_size"]:
            return False
        if kind == "crossroads":
            crosses = lane["turn"] == Turn.STRAIGHT and abs(facing) < 0.5 and not joins
            return crosses and lit and lane["signal"] != other["signal"]
        if kind == "turn":
            unprotected = lane["signal"] == other["signal"] if lit else other["control"] == Control.PRIORITY
            across = lane["turn"] == (Turn.LEFT if self._side > 0 else Turn.RIGHT)
            return across and unprotected and facing < -_STRAIGHT
        gives_way = zone["yields"] and lane["control"] in (Control.YIELD, Control.STOP)
        return kind == "merge" and joins and gives_way and other["control"] == Control.PRIORITY

    def _is_off_route(self, lane: int) -> bool:
        return self._graph.road[lane] not in self._roads

    def _is_plain(self, index: int, first: float, last: float) -> bool:
        """Nearly straight, on the ground, and with no road above or below, on which an actor might be put instead."""
        line = self._network.centre_line(index)
        line = line[(line["s"] >= first - 1) & (line["s"] <= last + 1)]
        straight = (line["ux"] * line["ux"][0] + line["uy"] * line["uy"][0]).min() > _STRAIGHT
        if not straight or self._map.lanes["bridge"][index]:
            return False
        return not any(self._network.other_level_near(point) for point in line[::8])

    def _far_edge(self, index: int) -> float:
        lanes, row = self._lanes, self._graph.abreast[index][:: self._side]
        across = row[: row.index(index)]
        if (opposite := lanes["opposite"][row[0]]) >= 0 and lanes["kind"][opposite] == LaneKind.ROAD:
            across += self._graph.abreast[opposite]
        return float(lanes["width"][index] / 2 + lanes["width"][across].sum())
