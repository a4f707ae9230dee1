"""A car's controls, and how steering turns it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

STEERING_LOCK = math.radians(40)  # the front wheels' angle at a steering of 1
# A compact car's, for code that steers or draws a path without knowing the vehicle.
WHEELBASE = 2.6  # m
UNDERSTEER = 0.0011  # radians of wheel angle for each m/s² to the side
AT_REST = 0.05  # m/s


class Controls(NamedTuple):
    """In the order of the protocol's Commands. The pedals run from 0 to 1, and steering from -1 to 1 at the right."""

    throttle: float = 0.0
    brake: float = 0.0
    steering: float = 0.0
    reverse: bool = False  # the gear, in which the throttle drives the car backwards

    @classmethod
    def from_action(cls, steering: float, pedal: float) -> "Controls":
        """From an action of `GTAEnv` or of a driver, whose negative pedal brakes."""
        values = (pedal, 0.0, steering, False) if pedal > 0 else (0.0, 0.0 - pedal, steering, False)
        return tuple.__new__(cls, values)  # in half the constructor's time, at every step

    @classmethod
    def with_reverse(cls, steering: float, pedal: float, forward_speed: float) -> "Controls":
        """Likewise, but from rest a negative pedal backs the car up, and a positive one then brakes."""
        if forward_speed < -AT_REST or (forward_speed <= AT_REST and pedal < 0):
            return cls.from_action(steering, -pedal)._replace(reverse=True)
        return cls.from_action(steering, pedal)

    @classmethod
    def from_commands(cls, body: Mapping[str, Any]) -> "Controls":
        """The inverse of `commands`, for a checked body."""
        get = body.get
        return cls(get("throttle", 0.0), get("brake", 0.0), get("steering", 0.0), get("reverse", False))

    def action(self) -> tuple[float, float]:
        """The inverse of both."""
        return self.steering, self.brake - self.throttle if self.reverse else self.throttle - self.brake

    def commands(self) -> dict[str, float]:
        """The message's body. Without `reverse` every server takes it."""
        body = {"throttle": self.throttle, "brake": self.brake, "steering": self.steering}
        return body | {"reverse": True} if self.reverse else body


COAST = Controls()  # also what is sent while the autopilot drives


def curvature_of(steering: float) -> float:
    """Of the path of wheels that do not slip, in 1/m to the right."""
    return math.tan(min(max(steering, -1), 1) * STEERING_LOCK) / WHEELBASE


def steering_for(curvature: float) -> float:
    """The inverse of `curvature_of`. It is beyond ±1 for a bend that is too tight."""
    return math.atan(WHEELBASE * curvature) / STEERING_LOCK


def steering_at_speed(curvature: float, speed: float) -> float:
    """For a gentle bend, allowing for the tyres' slip."""
    return curvature * (WHEELBASE + UNDERSTEER * speed**2) / STEERING_LOCK
