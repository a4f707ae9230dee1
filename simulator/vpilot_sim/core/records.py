"""The rows of a world's tables: its lane network, its traffic and the driven cars. Angles are radians from east.

Most fields are 64 bits wide, so that a kernel is compiled for one type of integer and one of float.
"""

import numpy as np

from deepgtav.limits import MAX_ACTORS, MAX_PATH
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.core.dtypes import record

WAYPOINT_SPACING = 1.0  # m, the maximum
SPAWN_SPACING = 8.0  # m between spawn points
INF = 1e9  # stands for "no limit", and keeps differences finite
MAX_REACH = 3000.0  # m; a lane with this reach counts as endless
SMALL, LARGE = 0, 1  # size classes: up to a van, and up to a bus


# A point on a lane's centre line, with the unit tangent, the speed that the curves ahead allow, and the lane's width.
WAYPOINT = record(x="f4", y="f4", z="f4", ux="f4", uy="f4", speed="f4", s="f4", lane="i4", width="f4")

LANE = record(
    first="i8",  # waypoints, evenly spaced
    count="i8",
    per_metre="f8",
    length="f8",
    wait_start="f8",  # The waiting area: a vehicle stopped from here to `wait_end` is outside every conflict zone.
    wait_end="f8",
    speed="f8",  # the limit
    entry_speed="f8",  # what its curves allow at its start
    control="i8",
    signal="i8",
    zone_first="i8",  # conflict zones; the first `parallel_count` are the parallel ones
    zone_count="i8",
    parallel_count="i8",
    kind="i8",
    width="f8",  # the mean
    turn="i8",
    left="i8",
    right="i8",
    opposite="i8",
    index="i8",  # from the left, among the `lane_count` that run the same way
    lane_count="i8",
    next_first="i8",  # links
    next_count="i8",
    successor="i8",  # the straightest link, or -1
    dead_end="?",  # neither this lane nor a neighbour has a successor
    walkable="?",
    rural="?",  # a fast road of two lanes with open verges
    allowed=("u1", 2),  # by size class: whether it fits without hitting an obstacle
    reach=("f8", 2),  # by size class: the drivable distance from its start, up to MAX_REACH
    change_to=("i8", 2),  # by size class: the neighbour with a longer reach, or -1
)

# Where the swept paths of two lanes overlap. Both lanes list it.
CONFLICT_ZONE = record(
    lane="i8",  # the other one
    enter="f8",
    leave="f8",
    other_enter="f8",
    other_leave="f8",
    shift="f8",  # converts a distance along the other lane to one along this lane
    parallel="?",  # a merge or a diverge, through which one vehicle can follow another
    any_size="?",  # it applies even to two small vehicles
    yields="?",
    owner="i8",
)

# An upright box that does not move: a wall, a stretch of rail, a trunk or a pole.
OBSTACLE = record(x="f8", y="f8", ux="f8", uy="f8", half_length="f8", half_width="f8", low="f8", high="f8")

# In a waiting area. `source` is set where traffic enters the map.
SPAWN_POINT = record(x="f4", y="f4", ux="f4", uy="f4", s="f4", lane="i4", weight="f4", walkable="?", source="?")

# A place that an episode may fill with something that stays there. The bays of a `group` are full or empty together.
BAY = record(x="f4", y="f4", z="f4", ux="f4", uy="f4", grade="f4", length="f4", kind="i4", group="i4")
KERBSIDE, OFF_STREET, TRAM_STOP, STANDING, SEATED = range(5)  # its kinds

POLYGON = record(first="i8", count="i8")  # a junction's vertices
VERTEX = record(x="f8", y="f8")
MAP_INFO = record(x="f8", y="f8", cell="f8", rows="i8", columns="i8", left_hand="?", region="i8")
SIGNAL = record(cycle="f8", offset="f8", green="f8", amber="f8")

MAX_AGENTS = 1200  # in a world with one driven car
AGENTS_PER_CAR = 200  # more for each further one
MAX_PARKED = 700  # with the people who stand or sit
MAX_PRAMS = 100
PARKED_REACH = 18.5  # m between the origins of a driven car and the longest parked body that can touch it
MAX_ACTOR_ROWS = MAX_ACTORS + 1  # and a deer
MAX_BODIES = MAX_AGENTS + MAX_PARKED + MAX_PRAMS + MAX_ACTOR_ROWS
HORIZON = 24  # lanes in an agent's path, at most
RECENT_ROADS = 12  # roads that an agent remembers
OCCUPANTS_PER_AGENT = HORIZON + 1  # Most use two or three, and pages that are never used take no memory.

VEHICLE, PEDESTRIAN, PROP = 0, 1, 2  # collision categories; animals count as pedestrians
SHAPE = record(length="f8", width="f8", height="f8", lift="f8", category="i8", size="i8", pushes_pram="?")
_CATEGORIES = {"pedestrian": PEDESTRIAN, "animal": PEDESTRIAN, "stop_sign": PROP, "prop": PROP}
SHAPES = np.array(
    [(m.length, m.width, m.height, m.lift, _CATEGORIES.get(m.type, VEHICLE), 0, m.family == "parent") for m in MODELS],
    SHAPE,
)
SHAPES["size"] = np.where(SHAPES["length"] > 6, LARGE, SMALL)

GLOBALS = record(
    time="f8",
    signal_start="f8",  # the signals' time when the episode began
    clock_start="f8",
    agents="i8",  # this and the next two: how many rows are in use
    actors="i8",
    occupants="i8",
    seed="u8",
    rng_state="u8",
    next_id="i8",
    density="f8",
    aggression="f8",
    friction="f8",  # the friction coefficient
    braking="f8",  # m/s², the comfortable deceleration
    speed_factor="f8",  # the weather's factor on desired speeds
    curve_factor="f8",  # and on speeds in curves
    next_spawn="f8",  # the time of the next `update_population`
    started="?",
    labels_expert="?",  # the expert plans in manual driving too
    unwatched="?",  # no car needs the others or the traffic among its `bodies`
)

# A road user that follows lanes: a driver, a rider or a walker. Positions are metres on its own odometer.
AGENT = record(
    front="f8",  # the front bumper's position
    speed="f8",
    acceleration="f8",
    max_advance="f8",  # m that it may move before its next decision
    length="f8",
    reserved="f8",  # the end of its reservation, up to which nobody may cross its path
    requested="f8",  # where it wants its reservation to end
    wait_index="i8",  # the index in `path` of the lane where its reservation ends
    current="i8",  # the index in `path` of the lane that its front is in
    count="i8",  # of lanes in `path`, which begins with the one that its rear is in
    size="i8",
    awaited="i8",  # the lane whose waiting area is too full for it, or -1
    nearest_car="i8",  # the driven car that was nearest at the last `update_population`
    driven="?",  # it stands for a driven car, and has that car's index
    walker="?",
    path_ended="?",  # `path` cannot be extended
    spawning="?",  # not yet visible, so its initial speed can still be chosen
    removed="?",  # A driven car's agent keeps its row even so.
    blocked="?",  # held at the end of its reservation by more than a passing vehicle
    unimpeded="?",  # nothing keeps it from driving on
    faces_ego="?",  # a driven car, out of its lane, is just ahead
    avoids=("u1", 3),  # by category
    obeys_signals="?",
    overtakes="?",  # makes discretionary lane changes
    speed_factor="f8",  # its desired speed over the speed limit
    max_speed="f8",
    max_acceleration="f8",  # m/s², IDM's a
    headway="f8",  # s, IDM's T
    stop_time="f8",  # seconds at a standstill
    wait_since="f8",  # when it began to wait for its next reservation, or INF
    delay="f8",  # seconds of recent queueing; it decays with the distance driven
    served_stop="f8",  # the last stop sign that it stopped at
    next_check="f8",  # when it next considers a lane change or, as a walker, updates its speed
    last_decision="f8",  # when it last chose its acceleration
    offset="f8",  # m right of the lane's centre that it keeps
    source_lane="i8",  # the lane that it is changing from, or -1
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
    colour="i8",
    appearance="i8",
    lights="i8",
    starts=("f8", HORIZON + 1),  # where each lane of `path` starts, and the last ends
    path=("i8", HORIZON),
    road_count="i8",  # roads chosen so far; the last few, and where they start, keep it from driving in circles
    recent=("i4", RECENT_ROADS),
    recent_starts=("f4", RECENT_ROADS),
)

# An agent or an actor on a lane, or approaching it. Positions are metres along that lane.
OCCUPANT = record(
    next="i8",  # on the same lane, or -1
    lane="i8",
    agent="i8",  # an agent, or -1
    category="i8",
    front="f8",
    rear="f8",
    speed="f8",
    reserved="f8",
    requested="f8",
    large="?",
    in_lane="?",  # its middle is between the lane's markings
    aside="?",  # a driven car, which means to be in this lane and is wholly beside it
    oncoming="?",  # a driven car, on the wrong side of the road
    intruding="?",  # it does not follow this lane, but obstructs it
)

# A body that follows no lane: a scripted actor or a deer.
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
    last_speed="f8",
    speed_since="f8",  # when that was new
    acceleration="f8",
    brake_until="f8",  # the time up to which its brake lights are on
    seen_until="f8",  # and up to which the expert remembers having seen it
    travelled="f8",
    spawn_x="f8",  # where it was placed; no car parks there
    spawn_y="f8",
    visible="?",
    teleported="?",  # and not yet snapped to the ground
    fixed_z="?",  # its position was given with a height
    is_deer="?",
    joins_traffic="?",  # in the next tick
    current="i8",  # the next point of `path`
    count="i8",
    path=("f8", (MAX_PATH, 2)),
)

# A driven car. It has the same index among the agents.
CAR = record(
    index="i8",
    x="f8",  # of the origin, which is also the centre of mass
    y="f8",
    z="f8",  # of the ground beneath
    last_x="f8",  # a tick ago
    last_y="f8",
    yaw="f8",
    v_long="f8",  # m/s in the car's axes: forward, and to the left
    v_lat="f8",
    yaw_rate="f8",
    grade="f8",  # the ground's slope ahead, and to the left
    bank="f8",
    throttle="f8",
    brake="f8",
    steering="f8",
    reverse="?",
    # Parameters; `ego.dynamics.Chassis` has the units.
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
    # Control.
    style="i8",  # negative in manual driving
    has_route="?",  # the `route` table is filled
    satnav_error=("f8", (2, 4)),  # see `routing.directions`
    # What its agent's path holds, as a traffic driver would find it. Actors are left to the expert's own eyes.
    gap="f8",
    v_lead="f8",
    merging="f8",  # the acceleration that merges allow
    stop="f8",  # m to a line that it must stop at, or to the end of its right of way
    may_go="?",  # the next reservation is free, and it has yet to pull away
    trespass="f8",  # m that it has yet to go of a way that it entered without the right of way
    # Localisation.
    lane="i8",
    s="f8",
    offset="f8",  # to the right of the lane's centre
    angle="f8",  # to the left of the lane's direction
    path_offset="f8",  # the same two from its agent's path, which is the lane that it ought to be in
    path_angle="f8",
    on_road="?",
    off_path="?",  # too far from its agent's path
    teleported="?",  # onto `lane`, so its agent needs a new path
    # Events.
    collision="?",  # in this step
    hit_id="i8",
    hit_model="i8",
    crashed="?",  # since it was last teleported
    stall_time="f8",  # seconds at a standstill with a free road
    # Its surroundings.
    parked="i8",  # how many of its `bodies`, from the second on, are parked
    parked_x="f8",  # where it was when they were last listed
    parked_y="f8",
    touchable="i8",  # how many of those it may touch before they are listed again
    deficit=("f8", 4),  # agents to spawn, by bucket
    touchable_rows=("i2", MAX_PARKED),  # in `bodies`
)

# The route to a destination, by lane.
ROUTE = record(
    cost="f4",  # m to go from the lane's start, or INF
    goal="f4",  # where along it the destination is, or -1
    change_to="i4",  # the neighbour to change to, or -1
    planned="?",  # on one of the planned route's roads
)

# What a satnav knows of a lane.
GUIDANCE = record(
    first="i8",  # waypoints
    count="i8",
    length="f8",
    instruction="i8",  # the `direction` code that is announced before it
    middle_start="f8",  # m from its centre to the road's middle, to the right, at each end
    middle_end="f8",
    choice_first="i8",  # in `choices`: the lanes that follow it, or any lane abreast of it
    choice_count="i8",
)

# A convex piece of the ground, for the view from above. A line has only the first two corners.
QUAD = record(
    x="f4",  # this and the next two: a circle around it
    y="f4",
    radius="f4",
    z="f4",
    corners=("f4", (4, 2)),  # of a lane's: the start's left and right, then the end's right and left
    start="f4",  # m along its lane
    end="f4",
    lane="i4",
    link="i4",  # of a stop line: the connector that it guards
    kind="i4",
)
PAVED, PAINTED, STOP_LINE = range(3)  # its kinds

# What the expert remembers and decides. Nothing else in a world reads it, but through the autopilot's controls.
EXPERT = record(
    acceleration="f8",  # m/s², its last
    changing="?",
    target_lane="i8",  # of that lane change
    next_change="f8",  # when it next considers one
    target="f8",  # the offset from its path that it steers for, to the right
    target_end="f8",  # m ahead, where that returns to 0
    passing="?",
    room="f8",  # m to what it pulls out from behind, or INF
    hold="f8",  # m to where it waits for a chance to pass, or INF
    stations="i8",  # this and the next: how many rows are in use
    neighbours="i8",
    spacing="f8",  # m between stations
)

MAX_STATIONS, MAX_NEIGHBOURS = 96, 160
# A point of the ego car's path, from level with its origin on. `offset` is where the expert means to be, to the right.
STATION = record(x="f8", y="f8", z="f8", ux="f8", uy="f8", offset="f8")

# A body near the ego car.
NEIGHBOUR = record(
    x="f8",
    y="f8",
    z="f8",
    ux="f8",
    uy="f8",
    speed="f8",
    model="i8",
    actor="i8",  # its row, or -1
    parked="?",
    seen="?",  # false for one that is hidden, or on another level
    passed="?",  # part of what blocks the lane, and is being passed
    # In the frame of the ego car's path: ahead of its origin, and to the right.
    s="f8",
    d="f8",
    half_s="f8",  # its extents
    half_d="f8",
    cos="f8",  # its direction
    sin="f8",
)
