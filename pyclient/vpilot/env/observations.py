"""What an environment can observe, and the labels that it reports."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from deepgtav.buffers import STATE_SIZE
from deepgtav.camera import SKY_DEPTH
from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_SIDE
from vpilot.sensors.lidar_settings import Lidar

_IMAGES = {
    "rgb": (255, (3,), np.uint8),
    "depth": (SKY_DEPTH, (), np.float32),
    "stencil": (255, (), np.uint8),
    "instances": (2**31 - 1, (), np.int32),
}
OBSERVATIONS = (*_IMAGES, "lidar", "state")
USUAL_LABELS = ("speed", "steering", "throttle", "brake", "yawRate", "location", "lane")
FURTHER_LABELS = ("vehicles", "peds", "trafficSigns", "affordances", "stopLine", "direction", "drivingMode", "time")


def chosen(argument: str, names: str | Sequence[str], allowed: Sequence[str]) -> tuple[str, ...]:
    """One name or several, each once."""
    names = (names,) if isinstance(names, str) else tuple(names)
    for name in names:
        if name not in allowed:
            raise VpilotError(f"{argument}: expected any of {', '.join(allowed)}, got {name!r}")
    return tuple(dict.fromkeys(names))


def observation_space(observe: Sequence[str], frame: Sequence[int], lidar: Lidar | None = None) -> spaces.Space[Any]:
    if not observe:
        raise VpilotError(f"observe: expected at least one of {', '.join(OBSERVATIONS)}")
    if np.shape(frame) != (2,) or not all(isinstance(side, int) and 1 <= side <= MAX_SIDE for side in frame):
        raise VpilotError(f"frame: expected (width, height), each from 1 to {MAX_SIDE}, got {frame!r}")
    boxes = {name: _scan_box(lidar) if lidar and name == "lidar" else _box(name, *frame) for name in observe}
    return boxes[observe[0]] if len(boxes) == 1 else spaces.Dict(boxes)


def _scan_box(lidar: Lidar) -> spaces.Space[Any]:
    return spaces.Box(0, np.broadcast_to(np.array([lidar.max_range, 1, 1], np.float32), lidar.shape), dtype=np.float32)


def _box(name: str, width: int, height: int) -> spaces.Space[Any]:
    if name == "state":
        return spaces.Box(-1.0, 1.0, (STATE_SIZE,), np.float32)
    high, channels, dtype = _IMAGES[name]
    return spaces.Box(0, high, (height, width, *channels), dtype)


class StepLabels(Mapping[str, Any]):
    """A step's labels, read-only, less the `episode` counter, which would make equal episodes differ.

    It is not a dict even once pickled: Gymnasium's vector environments merge nested dicts key by key, and fail on a
    label that is None in one world and a dict in the next.
    """

    __slots__ = ("_labels", "_make", "_number")
    _make: Callable[[int], Mapping[str, Any]]
    _number: int

    def __init__(self, labels: Mapping[str, Any]) -> None:
        self._labels = labels

    @classmethod
    def later(cls, make: Callable[[int], Mapping[str, Any]], number: int) -> "StepLabels":
        """The labels that `make(number)` gives when the first is read."""
        self = cls.__new__(cls)
        self._make, self._number = make, number
        return self

    def __getattr__(self, name: str) -> Any:
        if name != "_labels":
            raise AttributeError(name)
        self._labels = self._make(self._number)
        return self._labels

    def __getitem__(self, key: str) -> Any:
        if key == "episode":
            raise KeyError(key)
        return self._labels[key]

    def __iter__(self) -> Iterator[str]:
        return (key for key in self._labels if key != "episode")

    def __len__(self) -> int:
        return len(self._labels) - ("episode" in self._labels)

    def __reduce__(self) -> tuple[Any, ...]:
        return StepLabels, (dict(self),)

    def __deepcopy__(self, memo: Any) -> "StepLabels":
        return self  # Stable-Baselines3 copies every info, which would build all the labels that nobody reads.

    def __repr__(self) -> str:
        return repr(dict(self))
