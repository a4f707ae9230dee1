"""A network's lanes as the graph that routes are searched in."""

import functools
import heapq
import math
from collections.abc import Iterable, Sequence

import numpy as np

from deepgtav.labels import Direction
from vpilot_sim.core.records import GUIDANCE
from vpilot_sim.maps.roadmap import LaneKind, Turn
from vpilot_sim.network.network import Network
from vpilot_sim.network.reachability import can_change_lane

CHANGE_COST = 20.0  # m that a lane change counts as
MOTORWAY_SPEED = 25.0  # m/s

Edges = Sequence[Sequence[tuple[int, float]]]  # by lane: other lanes, and the cost of the step to each


class RoadGraph:
    """For vehicles of one size class. The lists are by lane.

    Attributes:
        successors: Those that the vehicle fits.
        changes: The neighbours that there is room to change to.
        abreast: The lanes that run side by side with it, from the left, itself among them.
        road: Equal for lanes that are abreast, and for connectors that join the same two roads.
    """

    def __init__(self, network: Network, size: int) -> None:
        self.network, lanes = network, network.lanes
        self.length: list[float] = lanes["length"].tolist()
        self.usable: list[int] = lanes["allowed"][:, size].tolist()
        links, spans = network.links.tolist(), lanes[["next_first", "next_count"]].tolist()
        self.successors = [[n for n in links[first : first + count] if self.usable[n]] for first, count in spans]
        self.changes: list[list[int]] = [[] for _ in spans]
        for side in ("left", "right"):
            for lane in np.flatnonzero(can_change_lane(lanes, side, size)).tolist():
                self.changes[lane].append(int(lanes[side][lane]))
        self.is_connector: list[bool] = (lanes["kind"] == LaneKind.CONNECTOR).tolist()
        self.previous: list[int] = network.previous.tolist()
        self.successor: list[int] = lanes["successor"].tolist()
        left, right = lanes["left"].tolist(), lanes["right"].tolist()
        self.abreast = [[*_chain(left, lane)[::-1], lane, *_chain(right, lane)] for lane in range(len(lanes))]
        self.road: list[object] = [row[0] for row in self.abreast]
        for lane in np.flatnonzero(self.is_connector).tolist():
            self.road[lane] = self.abreast[self.previous[lane]][0], self.abreast[self.successor[lane]][0]
        self.forward: Edges = [
            [*((n, length) for n in successors), *((n, CHANGE_COST) for n in changes)]
            for successors, changes, length in zip(self.successors, self.changes, self.length, strict=True)
        ]
        self.backward: list[list[tuple[int, float]]] = [[] for _ in spans]
        for lane, edges in enumerate(self.forward):
            for other, cost in edges:
                self.backward[other].append((lane, cost))
        self._instructions: dict[int, Direction] = {}

    def instruction(self, link: int) -> Direction:
        """What a satnav says before that lane."""
        if link not in self._instructions:
            self._instructions[link] = self._instruction(link)
        return self._instructions[link]

    @functools.cached_property
    def guidance(self) -> tuple[np.ndarray, np.ndarray]:
        """Each lane's GUIDANCE, and the `choices` that those point into."""
        lanes, table = self.network.lanes, np.zeros(len(self.length), GUIDANCE)
        for name in ("first", "count", "length"):
            table[name] = lanes[name]
        table["instruction"] = [self.instruction(lane) for lane in range(len(lanes))]
        middles, own = self._to_middle(), np.arange(len(lanes))
        table["middle_start"] = middles[np.where(self.is_connector, self.previous, own)]
        table["middle_end"] = middles[np.where(self.is_connector, self.successor, own)]
        choices = [[link for beside in row for link in self.successors[beside]] for row in self.abreast]
        table["choice_count"] = [len(links) for links in choices]
        table["choice_first"] = np.cumsum(table["choice_count"]) - table["choice_count"]
        return table, np.array([link for links in choices for link in links], np.int64)

    def _to_middle(self) -> np.ndarray:
        """From each lane's centre to the right: to the line between the two directions, or a one-way road's middle."""
        lanes, left_hand = self.network.lanes, self.network.left_hand
        counts = np.array([len(row) for row in self.abreast])
        two_way = (lanes["opposite"][[(row[0], row[-1]) for row in self.abreast]] >= 0).any(axis=1)
        ranks = [row.index(lane) for lane, row in enumerate(self.abreast)]
        return (np.where(two_way, counts * left_hand, counts / 2) - ranks - 0.5) * lanes["width"]

    def _instruction(self, link: int) -> Direction:
        lanes, lane, onward = self.network.lanes, self.previous[link], self.successor[link]
        if not self.is_connector[link] or min(lane, onward) < 0:
            return Direction.FOLLOW
        if lanes["turn"][link] in (Turn.LEFT, Turn.RIGHT):
            return Direction.LEFT if lanes["turn"][link] == Turn.LEFT else Direction.RIGHT
        fast, fast_after = lanes["speed"][lane] >= MOTORWAY_SPEED, lanes["speed"][onward] >= MOTORWAY_SPEED
        if fast_after and not fast and lanes["lane_count"][onward] > 1:
            return Direction.JOIN_MOTORWAY
        others = [
            n for beside in self.abreast[lane] for n in self.successors[beside] if self.road[n] != self.road[link]
        ]
        forks = [other for other in others if lanes["turn"][other] == Turn.STRAIGHT]
        if not others:
            return Direction.FOLLOW
        if fast and not fast_after and lanes["lane_count"][lane] > 1:
            return Direction.LEAVE_MOTORWAY
        if not forks:
            return Direction.STRAIGHT
        own, fork = (self.network.centre_line(n)[-1] for n in (link, forks[0]))
        to_the_right = (fork["x"] - own["x"]) * own["uy"] - (fork["y"] - own["y"]) * own["ux"] > 0
        return Direction.KEEP_LEFT if to_the_right else Direction.KEEP_RIGHT


def dijkstra(edges: Edges, sources: Iterable[tuple[float, int]], limit: float = math.inf) -> list[float]:
    """The least cost of each lane from any of the sources, which are (cost, lane). Beyond the limit it is infinite."""
    best, heap = [math.inf] * len(edges), sorted(sources)
    while heap and heap[0][0] <= limit:
        cost, lane = heapq.heappop(heap)
        if cost < best[lane]:
            best[lane] = cost
            for other, more in edges[lane]:
                if best[other] == math.inf:
                    heapq.heappush(heap, (cost + more, other))
    return best


def _chain(neighbours: Sequence[int], lane: int) -> list[int]:
    found: list[int] = []
    while (lane := neighbours[lane]) >= 0 and lane not in found:
        found.append(lane)
    return found
