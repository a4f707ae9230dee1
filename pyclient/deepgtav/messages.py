"""VPilot's message classes, with its names and order of arguments, so that scripts written for it run unchanged.

Every attribute goes on the wire, also one added later. Nothing is checked here: `vpilot.link` is the checked way in.
"""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from deepgtav.replies import frame_pixels

_Class = TypeVar("_Class", bound=type)


def _with_fork_hint(cls: _Class) -> _Class:
    """Forks of VPilot add keywords in their own `deepgtav` folder, and without it get a bare TypeError."""
    init = vars(cls)["__init__"]

    @functools.wraps(init)
    def wrapper(self: object, *args: object, **kwargs: object) -> None:
        try:
            init(self, *args, **kwargs)
        except TypeError as error:
            hint = "this is the original VPilot's API; for a fork's script, keep the fork's own deepgtav folder"
            raise TypeError(f"{error}: {hint}") from None

    cls.__init__ = wrapper  # type: ignore[misc]
    return cls


@_with_fork_hint
@dataclass
class Scenario:
    location: Sequence[float | None] | None = None
    time: Sequence[int | None] | None = None
    weather: str | None = None
    vehicle: str | None = None
    drivingMode: int | Sequence[float | None] | None = None


@_with_fork_hint
@dataclass
class Dataset:
    rate: int | None = None
    frame: Sequence[int | None] | None = None
    vehicles: bool | None = None
    peds: bool | None = None
    trafficSigns: bool | None = None
    direction: Sequence[float | None] | None = None
    reward: Sequence[float] | None = None
    throttle: bool | None = None
    brake: bool | None = None
    steering: bool | None = None
    speed: bool | None = None
    yawRate: bool | None = None
    drivingMode: bool | None = None
    location: bool | None = None
    time: bool | None = None


@_with_fork_hint
@dataclass
class Start:
    scenario: Scenario | None = None
    dataset: Dataset | None = None

    def to_json(self) -> str:
        return _dumps({"start": self})


@_with_fork_hint
@dataclass
class Config:
    scenario: Scenario | None = None
    dataset: Dataset | None = None

    def to_json(self) -> str:
        return _dumps({"config": self})


@_with_fork_hint
@dataclass
class Commands:
    throttle: float | None = None
    brake: float | None = None
    steering: float | None = None

    def to_json(self) -> str:
        return _dumps({"commands": self})


class Stop:
    def to_json(self) -> str:
        return _dumps({"stop": None})


def frame2numpy(frame: bytes, frameSize: Sequence[int]) -> np.ndarray:
    """A new uint8 array (height, width, 3) in blue, green, red order. `frameSize` is (width, height)."""
    return frame_pixels(frame, frameSize).copy()


def _dumps(message: dict[str, object]) -> str:
    return json.dumps(message, default=lambda part: part.tolist() if hasattr(part, "tolist") else vars(part))
