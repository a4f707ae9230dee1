"""Turns keys, which are only up or down, into controls that a car can be driven with."""

from collections.abc import Collection
from typing import Literal

from deepgtav.controls import Controls, steering_for

Key = Literal["left", "right", "up", "down"]

CORNERING = 7.0  # m/s² sideways with a key held: the faster the car, the less the wheel turns
TURN_SECONDS, RETURN_SECONDS = 0.6, 0.2


class Keyboard:
    def __init__(self) -> None:
        self._turn = 0.0  # -1 to 1, of the limit at this speed

    def controls(self, keys: Collection[Key], speed: float, dt: float) -> Controls:
        wanted = ("right" in keys) - ("left" in keys)
        reach = dt / (TURN_SECONDS if wanted and wanted * self._turn >= 0 else RETURN_SECONDS)
        self._turn += min(max(wanted - self._turn, -reach), reach)
        limit = min(steering_for(CORNERING / max(speed**2, 1e-6)), 1.0)
        return Controls.from_action(self._turn * limit, -0.8 if "down" in keys else 0.7 if "up" in keys else 0.0)
