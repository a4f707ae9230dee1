"""docs/labels.md as types. At run time labels are plain JSON values, in a mapping that may build them when read."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any, Literal, NotRequired, TypedDict

ObjectGroup = Literal["vehicles", "peds", "trafficSigns"]
Floats = Sequence[float]

OBJECT_LABELS: tuple[ObjectGroup, ...] = ("vehicles", "peds", "trafficSigns")
# An import has one more list, for the classes that are none of ours.
ObjectList = ObjectGroup | Literal["otherObjects"]
OBJECT_LISTS: tuple[ObjectList, ...] = (*OBJECT_LABELS, "otherObjects")
CONTROL_LABELS: tuple[Literal["throttle", "brake", "steering"], ...] = ("throttle", "brake", "steering")
# The labels that a boolean key of `dataset` turns on: version 1's, and then all.
LEGACY_FLAGS = (*OBJECT_LABELS, *CONTROL_LABELS, "speed", "yawRate", "drivingMode", "location", "time")
LABEL_FLAGS = (*LEGACY_FLAGS, "lane", "affordances", "stopLine")
ROUTE_FLAGS = ("navigation", "expert")  # likewise, but only a simulator takes these keys
SENSOR_FLAGS = ("laneLines", "previous", "seed", "geoReference")  # likewise; for the game, vpilot adds the last three
OPTIONAL_FLAGS = (*ROUTE_FLAGS, *SENSOR_FLAGS)  # which a recording holds only on request

LABEL_RANGE = 150.0  # m within which hidden objects are listed too. DeepGTAV and the game list none beyond it
LANE_LINE_RANGE = 80.0  # m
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

_LEGIBLE = math.cos(math.radians(75))  # From further aside, a face is a sliver and a light's hoods hide its lenses.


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


class Plan(TypedDict):
    speed: float
    path: Sequence[Floats]


class Expert(Plan):
    steering: float
    pedal: float


class RouteLabel(TypedDict):
    completion: float
    length: float
    infractions: dict[str, int]
    end: str | None
    progress: float
    speedLimit: float
    infraction: str | None


class Pose(TypedDict):
    position: Floats
    rotation: Floats


class Ego(Pose):
    velocity: Floats


class Previous(Ego):
    """The car one step earlier."""

    gameTime: float
    yawRate: float


class GeoReference(TypedDict):
    """Where a map is on the earth. From `origin`, east + i north = (x + i y) * scale * exp(i rotation)."""

    origin: Floats  # the map's x and y at that latitude and longitude
    latitude: float
    longitude: float
    height: float  # of z = 0
    rotation: float
    scale: float


class LaneLine(TypedDict):
    kind: Literal["solid", "dashed", "double_solid"]
    colour: Literal["white", "yellow"]
    points: Sequence[Floats]


class CameraLabel(Pose):
    name: str
    fov: float
    size: Sequence[int]
    focalLength: NotRequired[Floats]  # of a camera that was given by its intrinsics
    principalPoint: NotRequired[Floats]  # of that, or of an imported one


class LidarLabel(Pose):
    elevations: Floats
    columns: int
    min_range: float
    max_range: float


class RadarLabel(Pose):
    fov: Floats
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
    box3d: NotRequired[list[float]]  # what stands in the place of one that it lacks


class KittiRegion(TypedDict):
    id: int
    numbers: list[float]


class KittiLabel(TypedDict, total=False):
    calibration: dict[str, list[float]]
    dontCare: list[KittiRegion]


class View(TypedDict, total=False):
    """An object in one camera's picture."""

    box2d: Floats | None
    amodal: Floats | None
    visible: float | None
    truncated: float
    facing: bool


class ObjectLabel(View, total=False):
    """Version 1 has the first five keys. Those of a `View` are the first camera's."""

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
    velocity: Floats
    transmittance: float | None
    state: str | None
    governs: bool | None
    limit: float | None
    views: dict[str, View]
    kitti: KittiObject
    category: int  # This and the rest are of imported 2D boxes.
    crowd: bool
    segmentation: Any  # as in COCO
    area: float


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
    laneLines: list[LaneLine]
    previous: Previous | None
    seed: int
    geoReference: GeoReference | None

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
    radar: RadarLabel
    imu: Pose
    gnss: Pose
    map: str
    driver: str
    drivingSide: str
    signVisible: bool
    discriminator: dict[str, float]
    name: str
    kitti: KittiLabel
    split: str
    annotated: list[str]
    otherObjects: list[ObjectLabel]


def objects(labels: Labels) -> Iterator[ObjectLabel]:
    """The vehicles, people and signs of a sample, hidden ones too."""
    for group in OBJECT_LABELS:
        yield from labels.get(group) or ()
    yield from labels.get("otherObjects") or ()


def is_imported(labels: Labels) -> bool:
    """Whether the objects are another dataset's, with its boxes and class names."""
    return "kitti" in labels or "annotated" in labels


def object_type(label: ObjectLabel) -> str:
    if "type" in label:
        return str(label["type"])
    class_id = label.get("classID")
    return CLASS_TYPES[class_id] if isinstance(class_id, int) and 0 <= class_id < len(CLASS_TYPES) else "other"


def in_view(label: View) -> bool:
    """Version 1 has no 2D boxes, and lists only what is in sight."""
    return label.get("box2d", True) is not None


def object_velocity(label: ObjectLabel) -> Floats:
    """In the world. An object whose label has only a speed is taken to move the way that it points."""
    if "velocity" in label:
        return label["velocity"]
    (pitch, _, heading), speed = map(math.radians, label["rotation"]), label.get("speed") or 0.0
    level = speed * math.cos(pitch)
    return [-level * math.sin(heading), level * math.cos(heading), speed * math.sin(pitch)]


def faces(sign: ObjectLabel, point: Floats) -> bool:
    """Whether a sign's or light's face is turned to a point, by enough to be read from there."""
    heading, (x, y, _) = math.radians(sign["rotation"][2]), sign["position"]
    east, north = point[0] - x, point[1] - y
    return north * math.cos(heading) - east * math.sin(heading) > _LEGIBLE * math.hypot(east, north)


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
