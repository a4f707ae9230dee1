"""docs/labels.md as types. At run time labels are plain JSON values, in a mapping that may build them when read."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Literal, NotRequired, TypedDict

ObjectGroup = Literal["vehicles", "peds", "trafficSigns"]
Floats = Sequence[float]

OBJECT_LABELS: tuple[ObjectGroup, ...] = ("vehicles", "peds", "trafficSigns")
CONTROL_LABELS: tuple[Literal["throttle", "brake", "steering"], ...] = ("throttle", "brake", "steering")
# The labels that a boolean key of `dataset` turns on: version 1's, and then all.
LEGACY_FLAGS = (*OBJECT_LABELS, *CONTROL_LABELS, "speed", "yawRate", "drivingMode", "location", "time")
LABEL_FLAGS = (*LEGACY_FLAGS, "lane", "affordances", "stopLine")
ROUTE_FLAGS = ("navigation", "expert")  # likewise, but only a simulator takes these keys

STOP_LINE_RANGE = 70.0  # m
AFFORDANCE_RANGE = 60.0  # m
ARRIVAL_DISTANCE = 12.0  # m along the road from a destination, within which the car has arrived
TARGET_DISTANCES = (20.0, 40.0, 60.0)  # m along the route, of `navigation`'s targets
PATH_POINTS, PATH_SPACING = 10, 2.0  # of `expert`'s path; m
# An object's `type` by its `classID`, which is all that version 1 gives.
CLASS_TYPES = (
    *("car", "motorcycle", "bicycle", "quad", "boat", "plane", "helicopter", "train", "submersible", "other"),
    *("pedestrian", "animal"),
)


class Direction(IntEnum):
    """The codes of the `direction` label."""

    ARRIVED = 0
    NO_ROUTE = 1
    FOLLOW = 2
    LEFT = 3
    RIGHT = 4
    STRAIGHT = 5
    KEEP_LEFT = 6
    KEEP_RIGHT = 7
    JOIN_MOTORWAY = 8
    LEAVE_MOTORWAY = 9


class Lane(TypedDict):
    offset: float
    width: float
    angle: float
    index: int
    count: int
    onRoad: bool
    wrongWay: bool


class Affordances(TypedDict):
    angle: float | None
    car_L: float | None
    car_M: float | None
    car_R: float | None
    lane_LL: float | None
    lane_L: float | None
    lane_R: float | None
    lane_RR: float | None


class StopLine(TypedDict):
    distance: float
    kind: Literal["sign", "light"]
    state: str | None


class Navigation(TypedDict):
    command: int
    distance: float
    targets: Sequence[Floats]


class Expert(TypedDict):
    steering: float
    pedal: float
    speed: float
    path: Sequence[Floats]


class RouteLabel(TypedDict):
    completion: float
    length: float
    infractions: dict[str, int]
    end: str | None


class Pose(TypedDict):
    position: Floats
    rotation: Floats


class Ego(Pose):
    velocity: Floats


class CameraLabel(Pose):
    name: str
    fov: float
    size: Sequence[int]
    principalPoint: NotRequired[Floats]  # of an imported camera


class LidarLabel(Pose):
    elevations: Floats
    columns: int
    min_range: float
    max_range: float


class Collision(TypedDict):
    id: int
    type: str


class ScenarioLabel(TypedDict):
    name: str
    parameters: dict[str, float | int | str | bool]
    outcome: str | None


class KittiObject(TypedDict):
    """What an import keeps, so that an export gives the same file again. Likewise the next two."""

    type: str
    occluded: int
    alpha: float
    score: list[float]


class KittiRegion(TypedDict):
    id: int
    numbers: list[float]


class KittiLabel(TypedDict, total=False):
    calibration: dict[str, list[float]]
    dontCare: list[KittiRegion]


class ObjectLabel(TypedDict, total=False):
    """Version 1 has the first five keys."""

    FUR: Floats
    BLL: Floats
    speed: float
    heading: float
    classID: int
    id: int
    type: str
    position: Floats
    rotation: Floats
    extent: Sequence[Floats]
    box2d: Floats | None
    visible: float | None
    truncated: float
    state: str | None
    kitti: KittiObject


class Labels(TypedDict, total=False):
    """A sample holds those that were asked for and that its world has."""

    vehicles: list[ObjectLabel]
    peds: list[ObjectLabel]
    trafficSigns: list[ObjectLabel]
    direction: Floats
    reward: float
    throttle: float
    brake: float
    steering: float
    speed: float
    yawRate: float
    drivingMode: int
    location: Floats
    time: int
    lane: Lane | None
    affordances: Affordances
    stopLine: StopLine | None
    navigation: Navigation
    expert: Expert

    # In every sample of version 2.
    protocol: int
    world: Literal["simulator", "game"]
    episode: int
    step: int
    gameTime: float
    clock: float
    weather: str
    ego: Ego
    cameras: list[CameraLabel]
    collision: Collision | None
    mapEdge: bool
    stalled: bool

    # In some.
    credit: str
    interrupted: str
    log: str

    # Added by the client.
    scenario: ScenarioLabel
    route: RouteLabel
    lidar: LidarLabel
    map: str
    driver: str
    signVisible: bool
    discriminator: dict[str, float]
    name: str
    kitti: KittiLabel


def objects(labels: Labels) -> Iterator[ObjectLabel]:
    """The vehicles, people and signs of a sample, hidden ones too."""
    for group in OBJECT_LABELS:
        yield from labels.get(group) or ()


def object_type(label: ObjectLabel) -> str:
    if "type" in label:
        return str(label["type"])
    class_id = label.get("classID")
    return CLASS_TYPES[class_id] if isinstance(class_id, int) and 0 <= class_id < len(CLASS_TYPES) else "other"


def in_view(label: ObjectLabel) -> bool:
    """Version 1 has no 2D boxes, and lists only what is in sight."""
    return label.get("box2d", True) is not None


def forward_speed(labels: Labels) -> float:
    """Negative when the car backs up. Version 1 cannot tell."""
    if "ego" not in labels:
        return labels["speed"]
    heading, (east, north, _) = math.radians(labels["ego"]["rotation"][2]), labels["ego"]["velocity"]
    return north * math.cos(heading) - east * math.sin(heading)


def estimated_navigation(command: int, distance: float) -> Navigation:
    """From `direction` alone. The road is taken to run straight ahead, and a turn to be a right angle."""
    side = {Direction.LEFT.value: -1, Direction.RIGHT.value: 1}.get(command, 0)
    targets = [
        [side * max(ahead - distance, 0.0), min(ahead, distance) if side else ahead] for ahead in TARGET_DISTANCES
    ]
    return {"command": command, "distance": distance, "targets": targets}


def off_road(labels: Labels) -> bool:
    """False where the world knows of no lane."""
    lane = labels.get("lane")
    return lane is not None and not lane["onRoad"]
