"""The rows of a world's tables: its lane network, its traffic and the ego car. Angles are radians from east.

Most fields are 64 bits wide, so that a kernel is compiled for one type of integer and one of float.
"""

import numpy as np

from deepgtav.limits import MAX_ACTORS, MAX_PATH
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.core.dtypes import record

WAYPOINT_SPACING = 1.0  # m, the most between a lane's samples
SPAWN_SPACING = 8.0  # m between the places where traffic may appear
INF = 1e9  # m; stands for "no limit"
MAX_REACH = 3000.0  # m; a way ahead of this length counts as never ending
SMALL, LARGE = 0, 1  # sizes of vehicle: up to a van, and up to a bus


# A point of a lane's centre line, with the unit tangent and the speed at which the bends ahead can be taken.
WAYPOINT = record(x="f4", y="f4", z="f4", ux="f4", uy="f4", speed="f4", s="f4", lane="i4")

LANE = record(
    first="i8",  # samples, evenly spaced
    count="i8",
    per_metre="f8",
    length="f8",
    wait_start="f8",  # From `wait_start` to `wait_end` the lane is a refuge: whoever stands there is in nobody else's way.
    wait_end="f8",
    speed="f8",  # the limit
    entry_speed="f8",  # what its bends allow at its start
    control="i8",
    signal="i8",
    zone_first="i8",  # zones; the first `parallel_count` are those that are shared by following
    zone_count="i8",
    parallel_count="i8",
    kind="i8",
    width="f8",
    turn="i8",
    left="i8",
    right="i8",
    opposite="i8",
    index="i8",  # from the left, among the `lane_count` that run the same way
    lane_count="i8",
    next_first="i8",  # links
    next_count="i8",
    successor="i8",  # the straightest of those, or -1
    dead_end="?",  # neither this lane nor one beside it goes on
    walkable="?",
    rural="?",  # a fast road of two lanes with open verges
    allowed=("u1", 2),  # by size: whether it can be driven without touching anything
    reach=("f8", 2),  # by size: how far one can drive from its start, up to ENDLESS
    change_to=("i8", 2),  # by size: the neighbour to change to for a longer way ahead, or -1
)

# Where bodies on two lanes could touch. Both lanes list it.
CONFLICT_ZONE = record(
    lane="i8",  # the other one
    enter="f8",
    leave="f8",
    other_enter="f8",
    other_leave="f8",
    shift="f8",  # added to a distance along the other lane, it gives the place level with that on this one
    parallel="?",  # both run much the same way, as at a merge or a fork, so one vehicle can follow another through
    any_size="?",  # even two small vehicles could touch
    yields="?",
    owner="i8",
)

# An upright box that does not move: a wall, a stretch of rail, a trunk or a pole.
OBSTACLE = record(x="f8", y="f8", ux="f8", uy="f8", half_length="f8", half_width="f8", low="f8", high="f8")

# A place in a refuge where traffic may appear, or one in a parking strip. `source` marks the way into the map.
SPAWN_POINT = record(x="f4", y="f4", ux="f4", uy="f4", s="f4", lane="i4", weight="f4", walkable="?", source="?")

POLYGON = record(first="i8", count="i8")  # a junction's corners
VERTEX = record(x="f8", y="f8")
MAP_INFO = record(x="f8", y="f8", cell="f8", rows="i8", columns="i8", left_hand="?")
SIGNAL = record(cycle="f8", offset="f8", green="f8", amber="f8")

MAX_AGENTS = 1200
MAX_PARKED = 500
MAX_ACTOR_ROWS = MAX_ACTORS + 1  # and a deer
MAX_BODIES = MAX_AGENTS + MAX_PARKED + MAX_ACTOR_ROWS
HORIZON = 24  # lanes that a mover can look ahead
RECENT_ROADS = 12  # roads that it remembers
MAX_OCCUPANTS = 2 * MAX_AGENTS * (HORIZON + 1)  # Pages that are never used take no memory.

VEHICLE, PEDESTRIAN, PROP = 0, 1, 2  # what a body is to a driver; animals count as people
SHAPE = record(length="f8", width="f8", height="f8", lift="f8", category="i8", size="i8")
_CATEGORIES = {"pedestrian": PEDESTRIAN, "animal": PEDESTRIAN, "stop_sign": PROP, "prop": PROP}
SHAPES = np.array([(m.length, m.width, m.height, m.lift, _CATEGORIES.get(m.type, VEHICLE), 0) for m in MODELS], SHAPE)
SHAPES["size"] = np.where(SHAPES["length"] > 6, LARGE, SMALL)

GLOBALS = record(
    time="f8",
    signal_start="f8",  # the signals' time when the episode began
    clock_start="f8",
    bodies="i8",  # this and the next four: how many rows are in use
    parked="i8",
    agents="i8",
    actors="i8",
    occupants="i8",
    seed="u8",
    rng_state="u8",
    next_id="i8",
    density="f8",
    friction="f8",  # the friction coefficient
    braking="f8",  # m/s² that drivers plan with
    speed_factor="f8",  # the share of their usual speed that they keep in this weather
    curve_factor="f8",  # and the share of it in bends
    next_spawn="f8",  # when traffic next comes and goes
    parked_x="f8",  # where the ego car was when parked cars were last listed
    parked_y="f8",
    started="?",
    deficit=("f8", 4),  # the census's tally
)

# Whoever follows lanes: a driver, a rider or a walker. Places are metres on its own odometer.
AGENT = record(
    front="f8",  # where its front is
    speed="f8",
    acceleration="f8",
    max_advance="f8",  # how far it may move before it looks again
    length="f8",
    reserved="f8",  # the end of its claim: it may go this far, and nobody else may cross its way there
    requested="f8",  # how far it would like its claim to reach
    wait_index="i8",  # the place in `path` of the lane where its claim ends
    current="i8",  # the place in `path` of the lane that its front is in
    count="i8",  # of lanes in `path`, which begins with the one that its rear is in
    size="i8",
    awaited="i8",  # the refuge that it waits for room in, or -1
    walker="?",
    path_ended="?",  # `path` cannot be made longer
    spawning="?",  # not seen yet, so its speed can still be chosen
    removed="?",
    blocked="?",  # something other than a passing claim keeps it at its gate
    unimpeded="?",  # nothing keeps it from driving on
    avoids=("u1", 3),  # by sort
    obeys_signals="?",
    overtakes="?",  # changes lanes to get on faster
    speed_factor="f8",  # its share of the speed limit
    max_speed="f8",
    max_acceleration="f8",  # m/s², IDM's acceleration
    headway="f8",  # s
    stop_time="f8",  # seconds at a standstill
    wait_since="f8",  # when it began to wait at its gate for its turn, or FAR
    delay="f8",  # seconds lately spent in queues; driving on wears it off
    served_stop="f8",  # the last stop sign that it stopped at
    next_check="f8",  # when it next considers another lane; for a walker, when it next looks up
    last_decision="f8",  # when it last chose its acceleration
    offset="f8",  # m right of the lane's centre that it keeps
    source_lane="i8",  # the lane that it is leaving, or -1
    source_start="f8",  # where that starts
    change_start="f8",
    change_length="f8",
    change_offset="f8",  # m to the right, when the change began
    x="f8",  # of its middle, on the ground
    y="f8",
    z="f8",
    ux="f8",
    uy="f8",
    grade="f8",
    id="i8",
    model="i8",
    appearance="i8",
    lights="i8",
    starts=("f8", HORIZON + 1),  # where each lane of `path` starts, and the last ends
    path=("i8", HORIZON),
    road_count="i8",  # how many roads it has chosen; the last few, and where they start, keep it from going in circles
    recent=("i4", RECENT_ROADS),
    recent_starts=("f4", RECENT_ROADS),
)

# Someone on a lane, or on the way to it. Places are metres along that lane.
OCCUPANT = record(
    next="i8",  # on the same lane, or -1
    lane="i8",
    agent="i8",  # a mover, or -1
    category="i8",
    front="f8",
    rear="f8",
    speed="f8",
    reserved="f8",
    requested="f8",
    large="?",
    in_lane="?",  # its middle is between the lane's markings
    intruding="?",  # it does not follow this lane, but is in the way
)

# A body that keeps to no lane: a scripted actor or a deer.
ACTOR = record(
    id="i8",
    model="i8",
    colour="i8",
    appearance="i8",
    x="f8",
    y="f8",
    z="f8",  # of its base
    altitude="f8",  # m above the ground
    yaw="f8",
    grade="f8",
    speed="f8",
    travelled="f8",
    spawn_x="f8",  # where it was put; no car parks there
    spawn_y="f8",
    visible="?",
    teleported="?",  # just put here, and not yet on the ground
    fixed_z="?",  # it was put at a given height
    is_deer="?",
    current="i8",  # the next point of `path`
    count="i8",
    path=("f8", (MAX_PATH, 2)),
)

CAR = record(
    x="f8",  # of the origin, which is also the centre of mass
    y="f8",
    z="f8",  # of the ground beneath
    yaw="f8",
    v_long="f8",  # m/s in the car's axes
    v_lat="f8",
    yaw_rate="f8",
    grade="f8",  # the ground's slope ahead, and to the left
    bank="f8",
    throttle="f8",
    brake="f8",
    steering="f8",
    # What it is; `vehicle.Chassis` has the units.
    mass="f8",
    inertia="f8",
    l_front="f8",
    l_rear="f8",
    cg_height="f8",
    stiffness_front="f8",
    stiffness_rear="f8",
    traction="f8",
    power="f8",
    braking="f8",
    drag="f8",
    # Who drives.
    style="i8",  # negative when commands do
    has_route="?",  # `route` holds a route
    acceleration="f8",  # the autopilot's last acceleration, m/s²
    # Where it is on the map.
    lane="i8",
    s="f8",
    offset="f8",  # to the right of the lane's centre
    angle="f8",  # to the left of the lane's direction
    on_road="?",
    off_path="?",  # not where its driver's path says
    teleported="?",  # just put on `lane`, so its driver needs a new path
    # What has happened.
    collision="?",  # in this step
    hit_id="i8",
    crashed="?",  # since it was last put on a lane
    stall_time="f8",  # seconds stood with a free road
)

# The way to a destination, by lane.
ROUTE = record(
    cost="f4",  # m from the lane's start, or FAR
    goal="f4",  # where along it the destination is, or -1
    change_to="i4",  # the neighbour to change to, or -1
)
