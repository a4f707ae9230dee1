"""How far a car has driven."""

import math

_RADIANS = math.pi / 180


def step_length(east: float, north: float, yaw_rate: float, rate: int) -> float:
    """Of the circular arc over that chord, by the series of (θ/2) / sin(θ/2). The yaw rate is in degrees a second."""
    turn = _RADIANS * yaw_rate / rate
    square = turn * turn
    return math.sqrt(east * east + north * north) * (1.0 + square * (1 / 24 + square * (7 / 5760)))
