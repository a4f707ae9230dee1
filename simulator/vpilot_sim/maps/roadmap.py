"""A compiled map: flat arrays that kernels read directly. Metres, degrees; x east, y north, z up.

`first` and `count` fields are a slice of another array. -1 means none.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, get_args

import numpy as np

from deepgtav.labels import GeoReference
from vpilot_sim.core.dtypes import record
from vpilot_sim.maps.clutter_kinds import CLUTTER
from vpilot_sim.maps.import_log import ImportNote

Region = Literal["us", "europe"]  # whose markings, signs, buildings and cars a map has
REGIONS: tuple[Region, ...] = get_args(Region)

KERB_HEIGHT = 0.13  # m
BRIDGE_HEIGHT = 0.42  # m; a road that stands higher than this above the ground is built as a bridge
DECK_DEPTH = 0.9  # m from a bridge's surface to its underside
RAIL_SETBACK = 0.3  # m from a lane's edge to the face of its rail
CAR_HALF_CHORD, CAR_RADIUS = 2.2, 3.6  # m; no car takes a bend that is tighter, measured over that chord
MIN_LANE_WIDTH = 2.0  # m; nobody drives along a lane that is anywhere narrower


class LaneKind(IntEnum):
    ROAD = 0
    CONNECTOR = 1  # one way across a junction, from a road lane's end to another's start
    PAVEMENT = 2  # walked both ways; its points are on top of the kerb
    CROSSING = 3  # walked both ways, across a road
    PARKING = 4  # a strip beside a road lane, for parked cars
    SHOULDER = 5  # paved, and not driven on
    CORNER = 6  # a pedestrian's way between pavements and crossings; an area draws it


class Marking(IntEnum):
    """The paint on a lane's edge. Neighbours name the line they share alike, and each draws half."""

    NONE = 0
    DASHED = 1
    SOLID = 2
    CENTRE = 3  # double yellow, between opposing lanes


class LineKind(IntEnum):
    SINGLE = 0
    DOUBLE = 1  # two solid stripes
    PAIRED = 2  # a stripe with another close beside it, which is a line of its own


class LineColour(IntEnum):
    WHITE = 0
    YELLOW = 1


class Border(IntEnum):
    """What lies beyond a lane's edge."""

    PAVED = 0  # another lane, or a junction
    VERGE = 1
    RAIL = 2  # a guard rail, or a parapet on a bridge


class Control(IntEnum):
    """What governs entering a connector."""

    PRIORITY = 0
    YIELD = 1
    STOP = 2
    LIGHT = 3


class Turn(IntEnum):
    STRAIGHT = 0
    LEFT = 1
    RIGHT = 2
    BACK = 3


class Light(IntEnum):
    RED = 0
    AMBER = 1
    GREEN = 2


class AreaKind(IntEnum):
    JUNCTION = 0
    PAVEMENT = 1
    BUILDING = 2
    PIER = 3  # This and the next two are prisms of concrete, each `height` tall above every corner.
    WALL = 4  # of a tunnel, or under a building on a slope
    TUNNEL_ROOF = 5


class PropKind(IntEnum):
    TREE = 0
    CONIFER = 1
    BUSH = 2
    STREET_LAMP = 3  # its arm reaches 2 m along its heading
    UTILITY_POLE = 4
    STOP_SIGN = 5  # a sign's or light's heading is the way its face looks: at the drivers who come
    YIELD_SIGN = 6
    SPEED_SIGN = 7
    TRAFFIC_LIGHT = 8
    OVERHEAD_LIGHT = 9  # it hangs at its place, on the arm of the mast that has the same `lane`
    SIGNAL_MAST = 10
    NO_ENTRY_SIGN = 11  # This and the rest play no part in the rules, and have no object label.
    NO_PARKING_SIGN = 12
    PRIORITY_SIGN = 13
    CROSSING_SIGN = 14
    STREET_NAME = 15
    DIRECTION_BOARD = 16


DRIVABLE, WALKABLE = (LaneKind.ROAD, LaneKind.CONNECTOR), (LaneKind.PAVEMENT, LaneKind.CROSSING, LaneKind.CORNER)
LIGHT_NAMES = tuple(light.name.lower() for light in Light)
# The same members as plain integers, for kernels.
ROAD, CONNECTOR, PAVEMENT, CROSSING, PARKING, SHOULDER, CORNER = map(int, LaneKind)
PRIORITY, YIELD, STOP, LIGHT = map(int, Control)
STRAIGHT, TURN_LEFT, TURN_RIGHT, U_TURN = map(int, Turn)
RED, AMBER, GREEN = map(int, Light)

# A point of a lane's centre line, `s` metres along it in plan.
POINT = record(x="f4", y="f4", z="f4", s="f4")

LANE = record(
    kind="i4",
    first="i4",  # points, in the direction of travel; at least two, none repeated
    count="i4",
    length="f4",
    width="f4",  # the mean, if the map has `widths`
    speed="f4",  # the limit, m/s
    left="i4",  # the neighbouring road lanes that run the same way
    right="i4",
    opposite="i4",  # the oncoming lane that shares an edge with this one
    road="i4",  # shared by the lanes that run side by side in one direction
    next_first="i4",  # links: the lanes that follow; for a walker's lane, those that touch either end
    next_count="i4",
    previous_first="i4",  # links: the lanes that lead here
    previous_count="i4",
    mark_left="i4",
    mark_right="i4",
    border_left="i4",
    border_right="i4",
    bridge="i4",  # 1 if it stands clear of the terrain
    junction="i4",  # this and the rest: connectors and crossings only. Some belong to no junction.
    turn="i4",
    control="i4",
    signal="i4",
    conflict_first="i4",
    conflict_count="i4",
)

# Where a connector or a crossing comes within a vehicle's width of another. Both lanes list it.
CONFLICT = record(
    lane="i4",  # the other lane
    yields="i4",  # 1 if this lane gives way to the other, when both may go
    enter="f4",  # the stretch of this lane
    leave="f4",
    other_enter="f4",  # the stretch of the other
    other_leave="f4",
)

# With t = (time + offset) mod cycle: green while t < green, amber for `amber` seconds more, then red.
SIGNAL = record(cycle="f4", offset="f4", green="f4", amber="f4")

# A simple polygon of `corners`, anticlockwise and not closed. A building's corners are at its ground floor.
AREA = record(kind="i4", first="i4", count="i4", height="f4")

# A painted line through `corners`, apart from the lanes' own marks. `width` is a stripe's. It is solid if `gap` is 0.
LINE = record(kind="i4", colour="i4", first="i4", count="i4", width="f4", dash="f4", gap="f4")

# Stands on the ground at (x, y, z). `lane` is the road lane that a sign applies to, `signal` what a light shows.
PROP = record(kind="i4", x="f4", y="f4", z="f4", heading="f4", scale="f4", lane="i4", signal="i4")


@dataclass(frozen=True, eq=False)
class RoadMap:
    """Read-only, and shared by all the worlds that use it."""

    name: str
    digest: str  # of the contents, to key what is derived from them
    credit: str  # the source's attribution, or ""
    left_hand: bool
    points: np.ndarray  # POINT
    lanes: np.ndarray  # LANE; a stop line is the end of a road lane whose connectors are STOP or LIGHT
    links: np.ndarray  # int32 lane numbers
    conflicts: np.ndarray  # CONFLICT
    signals: np.ndarray  # SIGNAL
    areas: np.ndarray  # AREA
    corners: np.ndarray  # float32 (n, 3)
    props: np.ndarray  # PROP
    # float32 (rows north, columns east): the ground's height. It reaches at least 200 m past every lane, never
    # rises above a paved surface, and lies 5 to 50 cm under those that are not bridges.
    terrain: np.ndarray
    terrain_origin: tuple[float, float]  # x and y of terrain[0, 0]
    terrain_cell: float  # m
    geo_reference: GeoReference | None = None  # of an imported map whose source says where it is
    region: Region = "us"
    clutter: np.ndarray = field(default_factory=lambda: np.zeros(0, CLUTTER))
    widths: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))  # the lane's at each point, or empty
    lines: np.ndarray = field(default_factory=lambda: np.zeros(0, LINE))
    import_notes: tuple[ImportNote, ...] = ()

    @property
    def lane_level(self) -> bool:
        """Whether its source gave each lane's shape. Then widths vary, paint is in `lines`, and connectors show."""
        return len(self.widths) > 0

    def widths_along(self, lane: np.void) -> np.ndarray:
        """At each of a lane's points."""
        if self.lane_level:
            return self.widths[lane["first"] : lane["first"] + lane["count"]].astype(float)
        return np.full(lane["count"], float(lane["width"]))
