"""Who is at the wheel. A driver is given pixels and its own speed, never labels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_FRAME
from deepgtav.sample import Sample

# (RGB image, speed in m/s) -> steering, or (steering, pedal); each from -1 to 1
Policy = Callable[..., Any]
FOLLOW_THE_ROAD = (2, 0.0)  # the `direction` of a drive that has no destination


@dataclass(frozen=True)
class Driver:
    name: str
    # Makes the policy of one episode from the speed to aim for and the seconds in a step. None is the autopilot.
    start: Callable[[float, float], Policy] | None
    frame: tuple[int, int] | None = DEFAULT_FRAME  # the size of the images that it wants; None if it does not look
    changes_lanes: bool = False  # if so, leaving the lane's centre is not an intervention
    minds_traffic: bool | None = None  # if not, it gets an empty road by default; None: if it works the pedals
    navigates: bool = False  # if so, its policy is also given `direction`, as a satnav would give it


AUTOPILOT = Driver("autopilot", None, frame=None, changes_lanes=True, minds_traffic=True)
ZERO_STEERING = Driver("zero-steering", lambda speed, dt: lambda rgb, speed: 0.0, frame=None, minds_traffic=False)


def read_decision(decision: Any, driver: str) -> tuple[float, float | None]:
    """What a policy returned, as (steering, pedal). The pedal is None if it only steers."""
    try:
        values = np.asarray(decision, dtype=float).ravel().tolist()
    except (TypeError, ValueError):
        values = []
    if len(values) not in (1, 2) or not all(map(math.isfinite, values)):
        came = " ".join(repr(decision).split())[:80]
        raise VpilotError(f"{driver} must return a finite steering or (steering, pedal), but returned {came}")
    steering, *pedal = (min(max(value, -1.0), 1.0) for value in values)
    return steering, pedal[0] if pedal else None


class CruiseControl:
    """A proportional-integral controller of speed, for drivers that only steer."""

    GAIN = 0.5  # pedal per m/s
    INTEGRAL_GAIN = 0.15  # pedal per metre fallen behind

    def __init__(self, target: float) -> None:
        self._target = target
        self._held = 0.0  # the pedal that balances drag and slope

    def pedal(self, speed: float, dt: float) -> float:
        error = self._target - speed
        pedal = self.GAIN * error + self._held
        if abs(pedal) < 1:  # Integrating while the pedal is on the floor would end in an overshoot.
            self._held += self.INTEGRAL_GAIN * error * dt
        return min(max(pedal, -1.0), 1.0)


class PolicyRunner:
    """A driver for the length of one episode, with a cruise control in case it only steers."""

    def __init__(self, driver: Driver, speed: float, dt: float) -> None:
        self._driver = driver
        self._dt = dt
        self._policy = driver.start(speed, dt) if driver.start else None
        self._cruise = CruiseControl(speed)

    def decide(self, rgb: np.ndarray | None, speed: float, direction: Sequence[float]) -> tuple[float, float | None]:
        if self._policy is None:
            return 0.0, 0.0
        extra = {"direction": tuple(direction)} if self._driver.navigates else {}
        return read_decision(self._policy(rgb, speed, **extra), self._driver.name)

    def commands(self, sample: Sample) -> tuple[float, float, float]:
        """Throttle, brake and steering."""
        driver, speed = self._driver, sample.labels["speed"]
        direction = sample.labels.get("direction") if driver.navigates else None
        steering, pedal = self.decide(sample.rgb if driver.frame else None, speed, direction or FOLLOW_THE_ROAD)
        if pedal is None:
            pedal = self._cruise.pedal(speed, self._dt)
        return max(pedal, 0.0), max(-pedal, 0.0), steering
