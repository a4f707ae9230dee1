"""The one table of buffers. The wire, the environment, recordings, datasets and the studio all read it."""

from enum import IntEnum
from typing import Literal, NamedTuple

from deepgtav.camera import SKY_DEPTH
from deepgtav.limits import MAX_FLOW, MAX_SPEED

STATE_SIZE = 64
RADAR_RETURNS = 256
BEV_CHANNELS = ("road", "markings", "route", "vehicles", "people", "stop_lines")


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
        Buffer("semantic", "uint8", ("height", "width"), 0, 255, "camera", privileged=True),
        Buffer("flow", "float32", ("height", "width", 2), -MAX_FLOW, MAX_FLOW, "camera", privileged=True),
        Buffer("state", "float32", (STATE_SIZE,), -1, 1, "world", privileged=True),
        Buffer("bev", "uint8", ("height", "width", len(BEV_CHANNELS)), 0, 255, "world", privileged=True),
        Buffer("lidar", "float32", ("lasers", "columns", 3), 0, 1000),
        Buffer("voxels", "int8", ("rows", "columns", "layers"), -1, 1, privileged=True),
        Buffer("speed", "float32", (1,), 0, MAX_SPEED),
        Buffer("navigation", "float32", (17,), -1, 1),
        Buffer("imu", "float32", (6,), -2000, 2000),
        Buffer("gnss", "float64", (3,), -20_000, 20_000),
        Buffer("radar", "float32", (RADAR_RETURNS, 4), -1000, 1000),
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


class Semantic(IntEnum):
    """Cityscapes' train ids, and from 19 on our own. New ones go at the end."""

    ROAD = 0
    SIDEWALK = 1
    BUILDING = 2
    WALL = 3
    FENCE = 4
    POLE = 5
    TRAFFIC_LIGHT = 6
    TRAFFIC_SIGN = 7
    VEGETATION = 8
    TERRAIN = 9
    SKY = 10
    PERSON = 11
    RIDER = 12
    CAR = 13
    TRUCK = 14
    BUS = 15
    TRAIN = 16
    MOTORCYCLE = 17
    BICYCLE = 18
    LANE_MARKING = 19
    STOP_LINE = 20
    CROSSWALK = 21
    GUARD_RAIL = 22
    BRIDGE = 23
    TRAILER = 24
    ANIMAL = 25
    PROP = 26
    EGO_VEHICLE = 27
    STREET_FURNITURE = 28  # bins, benches, cabinets, planters and shelters
    HOARDING = 29
    WIRE = 30
    RAIL_TRACK = 31
    ROAD_WORKS = 32
    UNKNOWN = 255


# By an object's `type`. As in Cityscapes, a van is a car.
TYPE_SEMANTICS = {
    **{kind: Semantic[kind.upper()] for kind in ("car", "truck", "bus", "train", "trailer", "motorcycle", "bicycle")},
    **{kind: Semantic[kind.upper()] for kind in ("animal", "prop", "traffic_light")},
    **dict.fromkeys(("stop_sign", "yield_sign", "speed_sign"), Semantic.TRAFFIC_SIGN),
    "van": Semantic.CAR,
    "pedestrian": Semantic.PERSON,
}
