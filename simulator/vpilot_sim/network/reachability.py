"""How far one can drive from each lane, so that drivers can keep out of dead ends."""

import numpy as np

from vpilot_sim.core.records import MAX_REACH
from vpilot_sim.maps.roadmap import LaneKind
from vpilot_sim.network.lanes import LaneGraph

CHANGE_LENGTH = 35.0  # m of waiting area, side by side, that a route needs for one lane change
_CHANGE_THRESHOLD = 150.0  # m more of reach


def can_change_lane(lanes: np.ndarray, side: str, size: int) -> np.ndarray:
    """Whether a vehicle of that size has room for a lane change to that side."""
    beside, start, end = lanes[side], lanes["wait_start"], lanes["wait_end"]
    room = np.minimum(end, end[beside]) - np.maximum(start, start[beside])
    usable = (lanes["kind"] == LaneKind.ROAD) & (beside >= 0) & (lanes["allowed"][beside, size] > 0)
    return usable & (room >= CHANGE_LENGTH + 10 * size)


def assign_reach(graph: LaneGraph, size: int) -> None:
    """Fill the lanes' `reach` and `change_to`, by value iteration."""
    lanes = graph.lanes
    length, usable = lanes["length"].copy(), lanes["allowed"][:, size].copy()
    sides = [(can_change_lane(lanes, side, size), lanes[side].copy()) for side in ("left", "right")]
    reach = np.zeros(len(lanes))
    while True:
        beyond = np.zeros(len(lanes))
        np.maximum.at(beyond, graph.link_owners, reach[graph.links])
        # A lane that ends is worth leaving for any that does not.
        best, change_to = np.where(beyond > 0, beyond + _CHANGE_THRESHOLD, 0.0), np.full(len(lanes), -1)
        for _ in range(2):
            for allowed, beside in sides:
                gain = allowed & (beyond[beside] > best)
                best, change_to = np.where(gain, beyond[beside], best), np.where(gain, beside, change_to)
                beyond = np.where(gain, beyond[beside] - 1, beyond)
        further = np.maximum(reach, np.minimum(length + beyond, MAX_REACH) * usable)
        if np.array_equal(further, reach):
            break
        reach = further
    lanes["reach"][:, size], lanes["change_to"][:, size] = reach, change_to
