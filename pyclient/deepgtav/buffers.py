"""The one table of buffers. The wire, the environment, recordings, datasets and the studio all read it."""

from enum import IntEnum
from typing import Literal, NamedTuple

from deepgtav.camera import SKY_DEPTH
from deepgtav.limits import MAX_SPEED

STATE_SIZE = 64


class Buffer(NamedTuple):
    """`source` says who makes it: a world for each `camera`, a `world` once, or a `sensor` in vpilot.sensors.NAME."""

    name: str
    dtype: str
    shape: tuple[int | str, ...]  # a word is a size that the camera or the sensor's settings give
    low: float
    high: float
    source: Literal["camera", "world", "sensor"] = "sensor"
    privileged: bool = False  # whether no real car has it


BUFFERS = {
    buffer.name: buffer
    for buffer in (
        Buffer("rgb", "uint8", ("height", "width", 3), 0, 255, "camera"),
        Buffer("depth", "float32", ("height", "width"), 0, SKY_DEPTH, "camera", privileged=True),
        Buffer("stencil", "uint8", ("height", "width"), 0, 255, "camera", privileged=True),
        Buffer("instances", "int32", ("height", "width"), 0, 2**31 - 1, "camera", privileged=True),
        Buffer("state", "float32", (STATE_SIZE,), -1, 1, "world", privileged=True),
        Buffer("lidar", "float32", ("lasers", "columns", 3), 0, 1000),
        Buffer("voxels", "int8", ("rows", "columns", "layers"), -1, 1, privileged=True),
        Buffer("speed", "float32", (1,), 0, MAX_SPEED),
        Buffer("navigation", "float32", (17,), -1, 1),
    )
}
CAMERA_BUFFERS = tuple(name for name, buffer in BUFFERS.items() if buffer.source == "camera")
WIRE_BUFFERS = tuple(name for name, buffer in BUFFERS.items() if buffer.source != "sensor")
BUFFER_FLAGS = tuple(name for name in WIRE_BUFFERS if name != "rgb")  # keys of `dataset`; colour has `frame` instead


class Stencil(IntEnum):
    """The game's classes."""

    BACKGROUND = 0  # the ground, buildings and signs
    PERSON = 1
    VEHICLE = 2
    VEGETATION = 3
    FLOOR = 4
    SKY = 7
