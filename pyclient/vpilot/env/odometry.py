"""How far a car has driven."""

import math


def step_length(east: float, north: float, yaw_rate: float, rate: int) -> float:
    """Of the circular arc over that chord, by the series of (θ/2) / sin(θ/2). The yaw rate is in degrees a second."""
    turn = math.pi / 180 * yaw_rate / rate
    return math.sqrt(east * east + north * north) * (1 + turn * turn * (1 / 24 + turn * turn * 7 / 5760))
