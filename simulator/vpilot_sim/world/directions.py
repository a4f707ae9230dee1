"""Shortest routes to a point, for the autopilot's `destination` and for the `direction` label."""

import functools
import heapq
import math

import numpy as np

from deepgtav.labels import Direction
from vpilot_sim.core.records import FAR, PLAN, SHAPES
from vpilot_sim.core.scene import Point
from vpilot_sim.core.snapshot import Snapshot
from vpilot_sim.maps.roadmap import LaneKind, Turn
from vpilot_sim.network.grid import spread
from vpilot_sim.network.network import Network
from vpilot_sim.network.reach import changeable

_CHANGE_COST = 20.0  # m that a change of lane counts as
_ARRIVED = 12.0  # m from the nearest point of the road
_ANNOUNCED = 150.0  # m before a junction
_MOTORWAY = 25.0  # m/s


class Directions:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.plan = functools.lru_cache(maxsize=4)(self._plan)

    def towards(self, snapshot: Snapshot, point: tuple[float, ...]) -> tuple[int, float]:
        """The `direction` label: what to do at the next junction, and the metres to it or, if nearer, to the point."""
        plan = self.plan((point[0], point[1]), int(SHAPES["size"][snapshot.bodies[0]["model"]]))
        lanes = self._network.lanes
        lane, along = int(snapshot.ego["lane"]), float(snapshot.ego["along"])
        distance = -along
        if plan["goal"][lane] >= 0 and abs(plan["goal"][lane] - along) < _ARRIVED:
            return Direction.ARRIVED.value, 0.0
        while not snapshot.ego["wrong_way"] and plan["to_go"][lane] < FAR:
            if plan["goal"][lane] >= 0 and plan["goal"][lane] + distance > 0:
                distance += float(plan["goal"][lane])
                return (Direction.ARRIVED.value, 0.0) if distance < _ARRIVED else (Direction.FOLLOW.value, distance)
            road = [lane, *self._beside(lane, "left"), *self._beside(lane, "right")]
            if any(plan["goal"][other] >= 0 and plan["goal"][other] + distance > 0 for other in road):
                return Direction.FOLLOW.value, distance + float(plan["goal"][road].max())
            ways = [(float(plan["to_go"][way]), way) for other in road for way in self._following(other)]
            if not ways or min(ways)[0] >= FAR:
                break
            distance, way = distance + float(lanes["length"][lane]), min(ways)[1]
            code = self._instruction(lane, way, [other for _, other in ways])
            if code != Direction.FOLLOW:
                return (code if distance < _ANNOUNCED else Direction.FOLLOW).value, max(distance, 0.0)
            lane = way
        return Direction.NO_ROUTE.value, 0.0

    def _instruction(self, lane: int, way: int, ways: list[int]) -> Direction:
        """What taking `way` from `lane` is called, where the road also offers those other ways."""
        lanes = self._network.lanes
        onward = int(lanes["onward"][way])
        if lanes["kind"][way] != LaneKind.CONNECTOR or onward < 0:
            return Direction.FOLLOW
        if lanes["turn"][way] in (Turn.LEFT, Turn.RIGHT):
            return Direction.LEFT if lanes["turn"][way] == Turn.LEFT else Direction.RIGHT
        fast, fast_after = lanes["speed"][lane] >= _MOTORWAY, lanes["speed"][onward] >= _MOTORWAY
        if fast_after and not fast and lanes["abreast"][onward] > 1:
            return Direction.JOIN_MOTORWAY
        same_road = {onward, *self._beside(onward, "left"), *self._beside(onward, "right")}
        others = [
            other for other in ways if lanes["onward"][other] not in same_road and lanes["turn"][other] != Turn.BACK
        ]
        forks = [other for other in others if lanes["turn"][other] == Turn.STRAIGHT]
        if not others:
            return Direction.FOLLOW
        if fast and not fast_after and lanes["abreast"][lane] > 1:
            return Direction.LEAVE_MOTORWAY
        if not forks:
            return Direction.STRAIGHT
        mine, theirs = (self._network.samples[lanes["first"][n] + lanes["count"][n] - 1] for n in (way, forks[0]))
        to_the_right = (theirs["x"] - mine["x"]) * mine["uy"] - (theirs["y"] - mine["y"]) * mine["ux"] > 0
        return Direction.KEEP_LEFT if to_the_right else Direction.KEEP_RIGHT

    def _following(self, lane: int) -> list[int]:
        first, count = self._network.lanes["next_first"][lane], self._network.lanes["next_count"][lane]
        return self._network.links[first : first + count].tolist()

    def _beside(self, lane: int, side: str) -> list[int]:
        found: list[int] = []
        while (lane := int(self._network.lanes[side][lane])) >= 0 and lane not in found:
            found.append(lane)
        return found

    def _plan(self, point: Point, size: int) -> np.ndarray:
        """Dijkstra's algorithm, backwards from the lanes that pass the point."""
        lanes, links = self._network.lanes, self._network.links
        plan = np.zeros(len(lanes), PLAN)
        plan["goal"] = -1
        near = self._network.nearest(point, slack=4.0)[::-1]
        plan["goal"][near["lane"]] = near["s"]  # The nearest sample of each lane is written last.

        length, usable = lanes["length"].tolist(), lanes["open"][:, size].tolist()
        leading: list[list[tuple[int, float]]] = [[] for _ in length]
        owners = spread(lanes["next_count"])[0]
        for owner, lane in zip(owners.tolist(), links.tolist(), strict=True):
            leading[lane] += [(owner, length[owner])] * usable[lane]
        sides = [(changeable(lanes, side, size), lanes[side]) for side in ("left", "right")]
        for allowed, beside in sides:
            for lane in np.flatnonzero(allowed).tolist():
                leading[beside[lane]].append((lane, _CHANGE_COST))
        to_go = [math.inf] * len(length)
        pending = sorted((float(plan["goal"][lane]), lane) for lane in np.flatnonzero(plan["goal"] >= 0).tolist())
        while pending:
            cost, lane = heapq.heappop(pending)
            if cost < to_go[lane]:
                to_go[lane] = cost
                for other, more in leading[lane]:
                    heapq.heappush(pending, (cost + more, other))
        costs = np.array(to_go)
        plan["to_go"], plan["better"] = np.minimum(costs, FAR), -1
        for allowed, beside in sides:
            via = allowed & np.isfinite(costs) & (costs[beside] + _CHANGE_COST <= costs + 1e-6)
            plan["better"][via] = beside[via]
        return plan
