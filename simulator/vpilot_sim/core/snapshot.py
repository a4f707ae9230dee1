"""One instant of a world. Images and labels are pure functions of it, so both can be computed lazily."""

from enum import IntEnum, IntFlag
from typing import NamedTuple

import numpy as np

from deepgtav.labels import PATH_POINTS
from vpilot_sim.core.dtypes import record

# Object ids: scripted actors keep the client's, a map's sign has SIGN_IDS + its row in `props`, and traffic counts up
# from TRAFFIC_IDS. 0 is no object, and the ego car. To the others, a driven car has CAR_IDS + its index.
SIGN_IDS = 1_000_000
CAR_IDS = 1_999_000
TRAFFIC_IDS = 2_000_000


class VehicleLight(IntFlag):
    BRAKE = 1
    LEFT = 2
    RIGHT = 4
    PARKED = 8  # all lamps off, even at night


BRAKE, BLINK_LEFT, BLINK_RIGHT, PARKED = map(int, VehicleLight)  # as plain integers, for kernels

BODY = record(
    id="i4",
    model="i4",  # a row of catalogue.MODELS
    position=("f4", 3),  # of the model's origin
    rotation=("f4", 3),  # pitch, roll, yaw in degrees
    velocity=("f4", 3),
    colour="i4",  # 0xRRGGBB, or -1 to leave it to `appearance`
    appearance="i4",  # a random number, not negative, from which the renderer picks paint and clothes
    lights="i4",
    travelled="f4",  # m, which drives the walk cycle
)


class StopKind(IntEnum):
    NONE = 0
    SIGN = 1
    LIGHT = 2


# The labels that need no camera; docs/labels.md defines them. NaN is the wire's null.
EGO = record(
    time="f8",  # this and the next two as in `records.GLOBALS`
    signal_start="f8",
    clock_start="f8",
    throttle="f4",
    brake="f4",
    steering="f4",  # the wheel angle over STEERING_LOCK
    speed="f4",
    yaw_rate="f4",  # degrees/s
    lane_offset="f4",
    lane_width="f4",
    lane_angle="f4",
    lane_index="i4",
    lane_count="i4",
    on_road="?",
    wrong_way="?",
    collision="?",  # touched something during the last step
    at_edge="?",  # the road ends just ahead, at the map's edge or in a dead end
    stalled="?",  # has stood for long with a free road
    hit_id="i4",  # the id of the body touched, or 0 for scenery and for nothing
    hit_model="i4",  # that body's, if there is one
    bodies="i4",  # how many its snapshot holds
    stop_distance="f4",
    stop_kind="i4",  # StopKind
    stop_state="i4",  # maps.roadmap.Light, or -1
    angle="f4",  # this and the next seven are the affordances
    car_L="f4",
    car_M="f4",
    car_R="f4",
    lane_LL="f4",
    lane_L="f4",
    lane_R="f4",
    lane_RR="f4",
    in_junction="?",
    speed_limit="f4",
    lane="i4",  # the map's lane that the car is in
    s="f4",  # m from that lane's start
    path_lane="i4",  # the same for the lane that it ought to be in, such as its own while it is in the oncoming one
    path_s="f4",
    stop_lane="i4",  # the lane that ends at the next stop line, or -1
    to_go="f4",  # m to its destination: infinite without one, and 0 where no route leads on
    against_path="?",
    expert=("f4", 3),  # steering, pedal and speed. This and the next hold only if the expert has planned
    expert_path=("f4", (PATH_POINTS, 2)),
)


class Snapshot(NamedTuple):
    """Nothing in it changes when the world steps on."""

    bodies: np.ndarray  # BODY: the ego car, then all else that can be seen
    time: float  # seconds since the episode began
    signal_time: float  # the time that the map's signals go by
    clock: float  # seconds since midnight
    weather: str  # one of the game's 14 names
    ego: np.void = np.frombuffer(bytes(EGO.itemsize), EGO)[0]  # EGO
    signals: np.ndarray | None = None  # in place of the map's, while a client holds any light
