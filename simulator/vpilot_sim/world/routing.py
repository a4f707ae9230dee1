"""Shortest routes to a point, for the autopilot's `destination` and for the `direction` label."""

import functools
import heapq
import math

import numpy as np

from deepgtav.labels import Direction
from vpilot_sim.core.records import INF, ROUTE, SHAPES
from vpilot_sim.core.scene import Point
from vpilot_sim.core.snapshot import Snapshot
from vpilot_sim.maps.roadmap import LaneKind, Turn
from vpilot_sim.network.grid import expand_groups
from vpilot_sim.network.network import Network
from vpilot_sim.network.reachability import can_change_lane

_CHANGE_COST = 20.0  # m that a lane change counts as
_ARRIVAL_DISTANCE = 12.0  # m from the nearest point of the road
_ANNOUNCE_DISTANCE = 150.0  # m before a junction
_MOTORWAY_SPEED = 25.0  # m/s


class Router:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.route = functools.lru_cache(maxsize=4)(self._route)

    def direction(self, snapshot: Snapshot, point: tuple[float, ...]) -> tuple[int, float]:
        """The `direction` label: what to do at the next junction, and the metres to it or, if nearer, to the point."""
        route = self.route((point[0], point[1]), int(SHAPES["size"][snapshot.bodies[0]["model"]]))
        lanes = self._network.lanes
        lane, s = int(snapshot.ego["lane"]), float(snapshot.ego["s"])
        distance = -s
        if route["goal"][lane] >= 0 and abs(route["goal"][lane] - s) < _ARRIVAL_DISTANCE:
            return Direction.ARRIVED.value, 0.0
        while not snapshot.ego["wrong_way"] and route["cost"][lane] < INF:
            if route["goal"][lane] >= 0 and route["goal"][lane] + distance > 0:
                distance += float(route["goal"][lane])
                arrived = distance < _ARRIVAL_DISTANCE
                return (Direction.ARRIVED.value, 0.0) if arrived else (Direction.FOLLOW.value, distance)
            road = [lane, *self._neighbours(lane, "left"), *self._neighbours(lane, "right")]
            if any(route["goal"][other] >= 0 and route["goal"][other] + distance > 0 for other in road):
                return Direction.FOLLOW.value, distance + float(route["goal"][road].max())
            links = [(float(route["cost"][link]), link) for other in road for link in self._successors(other)]
            if not links or min(links)[0] >= INF:
                break
            distance, link = distance + float(lanes["length"][lane]), min(links)[1]
            code = self._instruction(lane, link, [other for _, other in links])
            if code != Direction.FOLLOW:
                return (code if distance < _ANNOUNCE_DISTANCE else Direction.FOLLOW).value, max(distance, 0.0)
            lane = link
        return Direction.NO_ROUTE.value, 0.0

    def _instruction(self, lane: int, link: int, links: list[int]) -> Direction:
        """The instruction for taking `link` from `lane`, where the road also offers `links`."""
        lanes = self._network.lanes
        onward = int(lanes["successor"][link])
        if lanes["kind"][link] != LaneKind.CONNECTOR or onward < 0:
            return Direction.FOLLOW
        if lanes["turn"][link] in (Turn.LEFT, Turn.RIGHT):
            return Direction.LEFT if lanes["turn"][link] == Turn.LEFT else Direction.RIGHT
        fast, fast_after = lanes["speed"][lane] >= _MOTORWAY_SPEED, lanes["speed"][onward] >= _MOTORWAY_SPEED
        if fast_after and not fast and lanes["lane_count"][onward] > 1:
            return Direction.JOIN_MOTORWAY
        same_road = {onward, *self._neighbours(onward, "left"), *self._neighbours(onward, "right")}
        others = [
            other for other in links if lanes["successor"][other] not in same_road and lanes["turn"][other] != Turn.BACK
        ]
        forks = [other for other in others if lanes["turn"][other] == Turn.STRAIGHT]
        if not others:
            return Direction.FOLLOW
        if fast and not fast_after and lanes["lane_count"][lane] > 1:
            return Direction.LEAVE_MOTORWAY
        if not forks:
            return Direction.STRAIGHT
        own, fork = (self._network.waypoints[lanes["first"][n] + lanes["count"][n] - 1] for n in (link, forks[0]))
        to_the_right = (fork["x"] - own["x"]) * own["uy"] - (fork["y"] - own["y"]) * own["ux"] > 0
        return Direction.KEEP_LEFT if to_the_right else Direction.KEEP_RIGHT

    def _successors(self, lane: int) -> list[int]:
        first, count = self._network.lanes["next_first"][lane], self._network.lanes["next_count"][lane]
        return self._network.links[first : first + count].tolist()

    def _neighbours(self, lane: int, side: str) -> list[int]:
        found: list[int] = []
        while (lane := int(self._network.lanes[side][lane])) >= 0 and lane not in found:
            found.append(lane)
        return found

    def _route(self, point: Point, size: int) -> np.ndarray:
        """Dijkstra's algorithm, backwards from the lanes that pass the point."""
        lanes, links = self._network.lanes, self._network.links
        route = np.zeros(len(lanes), ROUTE)
        route["goal"] = -1
        near = self._network.nearest(point, slack=4.0)[::-1]
        route["goal"][near["lane"]] = near["s"]  # The nearest waypoint of each lane is written last.

        length, usable = lanes["length"].tolist(), lanes["allowed"][:, size].tolist()
        predecessors: list[list[tuple[int, float]]] = [[] for _ in length]
        owners = expand_groups(lanes["next_count"])[0]
        for owner, lane in zip(owners.tolist(), links.tolist(), strict=True):
            predecessors[lane] += [(owner, length[owner])] * usable[lane]
        sides = [(can_change_lane(lanes, side, size), lanes[side]) for side in ("left", "right")]
        for allowed, beside in sides:
            for lane in np.flatnonzero(allowed).tolist():
                predecessors[beside[lane]].append((lane, _CHANGE_COST))
        best = [math.inf] * len(length)
        heap = sorted((float(route["goal"][lane]), lane) for lane in np.flatnonzero(route["goal"] >= 0).tolist())
        while heap:
            cost, lane = heapq.heappop(heap)
            if cost < best[lane]:
                best[lane] = cost
                for other, more in predecessors[lane]:
                    heapq.heappush(heap, (cost + more, other))
        costs = np.array(best)
        route["cost"], route["change_to"] = np.minimum(costs, INF), -1
        for allowed, beside in sides:
            via = allowed & np.isfinite(costs) & (costs[beside] + _CHANGE_COST <= costs + 1e-6)
            route["change_to"][via] = beside[via]
        return route
