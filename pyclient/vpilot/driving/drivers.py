"""Who is at the wheel. A driver is given pixels and its own speed, never labels."""

import importlib
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from deepgtav.errors import VpilotError

# (RGB image, speed in m/s) -> steering, or (steering, pedal); each from -1 to 1
Policy = Callable[[np.ndarray, float], Any]


@dataclass(frozen=True)
class Driver:
    name: str
    # Makes the policy of one episode from the speed to aim for. None leaves the driving to the world's autopilot.
    start: Callable[[float], Policy] | None
    frame: tuple[int, int] | None = (320, 160)  # the size of the images that it wants; None if it does not look
    changes_lanes: bool = False  # if so, leaving the lane's centre is not an intervention


AUTOPILOT = Driver("autopilot", None, frame=None, changes_lanes=True)
ZERO_STEERING = Driver("zero-steering", lambda _: lambda rgb, speed: 0.0, frame=None)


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


def import_driver(reference: str) -> Driver:
    """The driver named by `module:callable`. A class is instantiated for each episode, so it may keep state."""
    module_name, _, name = reference.partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # `python` looks there, but an installed command does not
    try:
        module = importlib.import_module(module_name.removesuffix(".py"))
    except (ImportError, SyntaxError) as error:
        raise VpilotError(f"cannot import {module_name}: {error}") from error
    target: Any = getattr(module, name, None)
    if not callable(target):
        raise VpilotError(f"{module_name} has no function or class called {name}")
    return Driver(
        reference,
        lambda _: target() if isinstance(target, type) else target,
        frame=getattr(target, "frame", (320, 160)),
        changes_lanes=getattr(target, "changes_lanes", False),
    )


def load_driver(model: str) -> Driver:
    """The driver for MODEL: `autopilot`, `zero-steering`, a shipped agent's name, a file, or `module:callable`."""
    from vpilot.agents import load_model  # which imports this module

    for driver in (AUTOPILOT, ZERO_STEERING):
        if model.lower() == driver.name:
            return driver
    module, _, name = model.partition(":")
    if name.isidentifier() and all(part.isidentifier() for part in module.split(".")):
        return import_driver(model)
    return load_model(model).driver()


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
