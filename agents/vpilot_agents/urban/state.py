"""What the network is told beside the pictures: the satnav, its speed, and what it remembers."""

import math

import numpy as np

from deepgtav.labels import TARGET_DISTANCES, Direction
from vpilot.sensors.navigation import SCALE

STATE_SIZE = 26  # the speed is the last
_CODES = len(Direction)
_HALT_MEMORY = 5.0  # m
_SIDE_MEMORY, _SIDE_EVIDENCE = 300.0, 20.0  # m over which it fades, and that make it fairly sure
_SPEED_UNIT = 5.0  # m/s
_SWAPS = {Direction.LEFT: Direction.RIGHT, Direction.KEEP_LEFT: Direction.KEEP_RIGHT}
_MIRRORED_CODES = [(_SWAPS | {b: a for a, b in _SWAPS.items()}).get(code, code) for code in Direction]
_MIRRORED_METRES = np.array([1] + [-1, 1] * len(TARGET_DISTANCES), np.float32)

# The `navigation` observation of a road that runs straight on.
STRAIGHT_ON = np.array(
    [*(code == Direction.FOLLOW for code in Direction), 1, *(v for d in TARGET_DISTANCES for v in (0, d / SCALE))],
    np.float32,
)


class HaltMemory:
    """Whether the car has stood within its last few metres. A picture cannot show that at a stop sign."""

    def __init__(self, standing: float, seconds: float) -> None:
        self._standing, self._seconds = standing, seconds  # It has halted once it is so slow (m/s) for so long.
        self._stood, self._since = seconds, _HALT_MEMORY

    def __call__(self, speed: float, dt: float) -> bool:
        self._stood = self._stood + dt if speed < self._standing else -1e-6
        self._since = 0.0 if speed < self._standing and self._stood >= self._seconds else self._since + speed * dt
        return self._since < _HALT_MEMORY


class SideMemory:
    """The side that traffic keeps to, from -1 for the left to 1. Inside a junction, nothing shows it."""

    def __init__(self) -> None:
        self._evidence = 0.0  # m driven with the signs of one side, less those of the other

    def update(self, estimate: float, metres: float) -> None:
        self._evidence += metres * (estimate - self._evidence / _SIDE_MEMORY)

    @property
    def side(self) -> float:
        return math.tanh(self._evidence / _SIDE_EVIDENCE)


def encode_state(navigation: np.ndarray, speed: float, halted: bool, side: float = 0.0) -> np.ndarray:
    """From the `navigation` observation, with values of about 1."""
    metres = navigation[_CODES:] * SCALE
    targets = metres[1:].reshape(-1, 2)
    course = (targets - np.vstack([(0, 0), targets[:-1]])) / TARGET_DISTANCES[0]
    nearness = np.exp(-metres[0] / np.array([3.0, 10.0, 30.0]))
    parts = navigation[:_CODES], [metres[0] / SCALE], 2 * nearness, 2 * course.ravel(), np.tanh(targets[:, 0] / 4)
    return np.concatenate([*parts, [halted, side, speed / _SPEED_UNIT]], dtype=np.float32)


def mirrored_navigation(navigation: np.ndarray) -> np.ndarray:
    return np.concatenate([navigation[_MIRRORED_CODES], navigation[_CODES:] * _MIRRORED_METRES])
