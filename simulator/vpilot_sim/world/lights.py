"""Traffic lights that a client holds at a colour."""

import numpy as np

from deepgtav.errors import MessageError
from vpilot_sim.core.scene import Point
from vpilot_sim.maps.roadmap import LaneKind, RoadMap

_RANGE = 30.0  # m from a stop line
_FOR_EVER = 1e6  # s
# As cycles that never leave one colour.
_GREEN, _AMBER, _RED = (_FOR_EVER, 0, _FOR_EVER, 0), (_FOR_EVER, 0, 0, _FOR_EVER), (_FOR_EVER, 0, 0, 0)


def find_light(road_map: RoadMap, position: Point) -> int:
    """A lane behind the nearest stop line that has a light."""
    lanes = road_map.lanes
    lit = np.flatnonzero((lanes["kind"] == LaneKind.CONNECTOR) & (lanes["signal"] >= 0))
    starts = road_map.points[lanes["first"][lit]]
    distances = np.hypot(starts["x"] - position[0], starts["y"] - position[1])
    if not (distances <= _RANGE).any():
        raise MessageError(f"scenario.lights: there is no traffic light within {_RANGE:g} m of {list(position)}")
    return int(lit[distances.argmin()])


def held_signals(road_map: RoadMap, signals: np.ndarray, lane: int, state: str) -> np.ndarray:
    """A copy in which the lane's junction stands still, at a moment of its cycle when the lane has that colour."""
    lanes, signals = road_map.lanes, signals.copy()
    own = np.unique(lanes["signal"][(lanes["junction"] == lanes["junction"][lane]) & (lanes["signal"] >= 0)])
    signals[own] = cycles = road_map.signals[own]
    if state != "auto":
        cycle, offset, green, amber = road_map.signals[lanes["signal"][lane]].item()
        moment = {"green": green - 0.1, "amber": green + 0.1, "red": (green + amber + cycle) / 2}[state] - offset
        for number, (cycle, offset, green, amber) in zip(own, cycles.tolist(), strict=True):
            phase = (moment + offset) % cycle
            signals[number] = _GREEN if phase < green else _AMBER if phase < green + amber else _RED
    return signals
