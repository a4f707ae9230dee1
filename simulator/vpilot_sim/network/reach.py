"""How far one can drive from each lane, so that drivers can keep out of dead ends."""

import numpy as np

from vpilot_sim.core.records import ENDLESS
from vpilot_sim.maps.roadmap import LaneKind
from vpilot_sim.network.lanes import Lanes

CHANGE_ROOM = 35.0  # m of refuge, side by side, that a route may count on for one change of lane
_WORTH_CHANGING = 150.0  # m more of way ahead


def changeable(lanes: np.ndarray, side: str, size: int) -> np.ndarray:
    """Whether a vehicle of that size has room to move over to the neighbour on that side."""
    beside = lanes[side]
    room = np.minimum(lanes["hold"], lanes["hold"][beside]) - np.maximum(lanes["clear"], lanes["clear"][beside])
    usable = (lanes["kind"] == LaneKind.ROAD) & (beside >= 0) & (lanes["open"][beside, size] > 0)
    return usable & (room >= CHANGE_ROOM + 10 * size)


def assign_reach(graph: Lanes, size: int) -> None:
    """Fill the lanes' `reach` and `better`, by value iteration."""
    lanes = graph.lanes
    length, usable = lanes["length"].copy(), lanes["open"][:, size].copy()
    sides = [(changeable(lanes, side, size), lanes[side].copy()) for side in ("left", "right")]
    reach = np.zeros(len(lanes))
    while True:
        beyond = np.zeros(len(lanes))
        np.maximum.at(beyond, graph.link_owners, reach[graph.links])
        # A lane that ends is worth leaving for any that does not.
        best, better = np.where(beyond > 0, beyond + _WORTH_CHANGING, 0.0), np.full(len(lanes), -1)
        for _ in range(2):
            for allowed, beside in sides:
                gain = allowed & (beyond[beside] > best)
                best, better = np.where(gain, beyond[beside], best), np.where(gain, beside, better)
                beyond = np.where(gain, beyond[beside] - 1, beyond)
        further = np.maximum(reach, np.minimum(length + beyond, ENDLESS) * usable)
        if np.array_equal(further, reach):
            break
        reach = further
    lanes["reach"][:, size], lanes["better"][:, size] = reach, better
