"""What a satnav says: the `direction` and `navigation` labels."""

import cmath
import functools
import math
import random
from collections.abc import Iterator

import numpy as np

from deepgtav.labels import ARRIVAL_DISTANCE, TARGET_DISTANCES, Direction, Navigation
from vpilot_sim.core.records import INF
from vpilot_sim.core.snapshot import Snapshot
from vpilot_sim.routing.graph import RoadGraph

_ANNOUNCE_DISTANCE = 150.0  # m before a junction
_ERROR_WAVES = ((1.3, 190.0), (0.9, 70.0))  # a satnav's error is smooth in space: its parts' sizes and wavelengths, m


class Directions:
    """Along a planner's table. `seed` decides how its targets are out."""

    def __init__(self, graph: RoadGraph, table: np.ndarray, seed: int = 0) -> None:
        self._graph, self._table, self._seed = graph, table, seed

    def direction(self, snapshot: Snapshot) -> tuple[int, float]:
        """What to do at the next junction, and the metres to it or, if nearer, to the destination."""
        if self._has_arrived(snapshot):
            return Direction.ARRIVED.value, 0.0
        for number, (lane, start, goal) in enumerate(self._ahead(snapshot)):
            if number and (code := self._graph.instruction(lane)) != Direction.FOLLOW:
                return (code if start < _ANNOUNCE_DISTANCE else Direction.FOLLOW).value, max(start, 0.0)
            if goal is not None:
                return (Direction.FOLLOW.value, goal) if goal >= ARRIVAL_DISTANCE else (Direction.ARRIVED.value, 0.0)
        return Direction.NO_ROUTE.value, 0.0

    def navigation(self, snapshot: Snapshot) -> Navigation:
        """Targets beyond the destination are the destination. With no route, they lie along the car's lane."""
        graph, ahead, car = self._graph, self._ahead(snapshot), snapshot.bodies[0]
        own = int(snapshot.ego["path_lane"]), -float(snapshot.ego["path_s"]), None
        lane, start, goal = next(ahead, own)
        origin, turn = complex(*car["position"][:2].tolist()), cmath.rect(1, -math.radians(car["rotation"][2]))
        targets = []
        for distance in TARGET_DISTANCES:
            while distance > start + graph.length[lane] and (onward := next(ahead, None)):
                lane, start, goal = onward
            point = self._road_middle(lane, min(distance, math.inf if goal is None else goal) - start)
            local = (point + self._error(point) - origin) * turn
            targets.append([local.real, local.imag])
        command, metres = self.direction(snapshot)
        return {"command": command, "distance": metres, "targets": targets}

    def _has_arrived(self, snapshot: Snapshot) -> bool:
        goal = self._goals[snapshot.ego["path_lane"]]
        return goal >= 0 and abs(goal - snapshot.ego["path_s"]) < ARRIVAL_DISTANCE

    def _ahead(self, snapshot: Snapshot) -> Iterator[tuple[int, float, float | None]]:
        """The route's lanes from the car's on: the metres to each one's start, and on the last to the destination."""
        graph, costs = self._graph, self._costs
        lane, start = int(snapshot.ego["path_lane"]), -float(snapshot.ego["path_s"])
        while not snapshot.ego["against_path"]:
            if self._goals[lane] >= 0 and self._goals[lane] + start > -ARRIVAL_DISTANCE:
                yield lane, start, self._goals[lane] + start
                return
            links = [link for beside in graph.abreast[lane] for link in graph.successors[beside] if costs[link] < INF]
            if not links:
                return
            yield lane, start, None
            lane, start = min(links, key=costs.__getitem__), start + graph.length[lane]

    def _road_middle(self, index: int, s: float) -> complex:
        graph, line = self._graph, self._graph.network.centre_line(index)
        share = min(max(s / graph.length[index], 0.0), 1.0)
        x, y, _, ux, uy, _, at, _ = line[round(share * (len(line) - 1))].item()
        first, last = (graph.previous[index], graph.successor[index]) if graph.is_connector[index] else (index, index)
        right = (1 - share) * self._to_middle(first) + share * self._to_middle(last)
        return complex(x, y) + complex(ux, uy) * complex(s - at, -right)

    def _to_middle(self, index: int) -> float:
        """From a lane's centre to the right: to the line between the two directions, or a one-way road's middle."""
        lanes, row = self._graph.network.lanes, self._graph.abreast[index]
        middle = len(row) / 2
        if lanes["opposite"][row[0]] >= 0 or lanes["opposite"][row[-1]] >= 0:
            middle = len(row) if self._graph.network.left_hand else 0
        return (middle - row.index(index) - 0.5) * float(lanes["width"][index])

    def _error(self, point: complex) -> complex:
        return sum(cmath.rect(size, (point * wave).real + phase) for size, wave, phase in self._waves)

    @functools.cached_property
    def _waves(self) -> list[tuple[float, complex, float]]:
        angle = functools.partial(random.Random(self._seed).uniform, 0, math.tau)
        return [(size, cmath.rect(math.tau / length, angle()), angle()) for size, length in _ERROR_WAVES]

    @functools.cached_property
    def _costs(self) -> list[float]:
        return self._table["cost"].tolist()

    @functools.cached_property
    def _goals(self) -> list[float]:
        return self._table["goal"].tolist()
