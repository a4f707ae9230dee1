"""The protocol of a sensor. A new one is a file vpilot/sensors/NAME.py with `SENSOR`, and a row in deepgtav.buffers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Protocol

import numpy as np
from gymnasium.spaces import Box

from deepgtav.buffers import Buffer
from deepgtav.camera import Vector
from deepgtav.limits import DEFAULT_FRAME
from deepgtav.sample import Sample
from deepgtav.settings import Mount
from vpilot.config.fields import Settings
from vpilot.link import Keys
from vpilot.sensors.effects import Effects
from vpilot.sensors.lidar_settings import DEFAULT_LIDAR, Lidar

# A preset, a file or the keys. None is the default.
Source = str | PathLike[str] | Mapping[str, object] | Settings | None

DEFAULT_VOXEL_SIZE = (80, 40)
DEFAULT_VOXEL_RADIUS = 12.5


@dataclass(frozen=True)
class SensorSettings:
    """What is sensed, and how. `GTAEnv`, a driver's `sensors` and a recording's settings all come to this."""

    observe: tuple[str, ...] = ("rgb",)
    frame: tuple[int, int] = DEFAULT_FRAME
    cameras: tuple[Keys, ...] = ()  # the protocol's entries
    quality: str = "default"
    effects: Effects = field(default_factory=Effects)
    lidar: str | Keys | Lidar = DEFAULT_LIDAR
    voxel_size: tuple[int, int] = DEFAULT_VOXEL_SIZE  # columns and rows of the frustum
    voxel_radius: float = DEFAULT_VOXEL_RADIUS  # m, of the closed rig
    radar: Source = None
    imu: Source = None
    gnss: Source = None
    bev: Source = None


class Sensor(Protocol):
    """Makes one buffer out of what a world can send, so it serves every world. Subclass it for the defaults.

    It keeps no state between samples, and can be pickled.
    """

    needs: tuple[str, ...] = ()  # the labels and the world's buffers that it reads
    position: Vector | None = None  # on the car, if its settings say

    def __init__(self, settings: SensorSettings) -> None: ...

    def read(self, sample: Sample) -> np.ndarray: ...

    def cameras(self, vehicle: str | None, first: Mount) -> list[Keys]:
        """Further cameras that it reads. Nothing else sees them."""
        return []

    def labels(self, sample: Sample) -> Mapping[str, object]:
        """What a recording keeps beside the buffer, such as the sensor's pose."""
        return {}

    def space(self, buffer: Buffer) -> Box:
        return box_of(buffer)


def box_of(buffer: Buffer, **sizes: int) -> Box:
    """`sizes` stand for the words in the buffer's shape."""
    shape = tuple(sizes[side] if isinstance(side, str) else side for side in buffer.shape)
    return Box(buffer.low, buffer.high, shape, np.dtype(buffer.dtype).type)
