"""The rows of a world's tables: its lane network, its traffic and the ego car. Angles are radians from east.

Most fields are 64 bits wide, so that a kernel is compiled for one type of integer and one of float.
"""

import numpy as np

from deepgtav.limits import MAX_ACTORS, MAX_PATH
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.core.dtypes import record

SPACING = 1.0  # m, the most between a lane's samples
SPOT_SPACING = 8.0  # m between the places where traffic may appear
FAR = 1e9  # m; stands for "no limit"
ENDLESS = 3000.0  # m; a way ahead of this length counts as never ending
SMALL, LARGE = 0, 1  # sizes of vehicle: up to a van, and up to a bus


# A point of a lane's centre line, with the unit tangent and the speed at which the bends ahead can be taken.
SAMPLE = record(x="f4", y="f4", z="f4", ux="f4", uy="f4", speed="f4", s="f4", lane="i4")

LANE = record(
    first="i8",  # samples, evenly spaced
    count="i8",
    per_metre="f8",
    length="f8",
    clear="f8",  # From `clear` to `hold` the lane is a refuge: whoever stands there is in nobody else's way.
    hold="f8",
    speed="f8",  # the limit
    entry_speed="f8",  # what its bends allow at its start
    control="i8",
    signal="i8",
    zone_first="i8",  # zones; the first `follow_count` are those that are shared by following
    zone_count="i8",
    follow_count="i8",
    kind="i8",
    width="f8",
    turn="i8",
    left="i8",
    right="i8",
    opposite="i8",
    index="i8",  # from the left, among the `abreast` that run the same way
    abreast="i8",
    next_first="i8",  # links
    next_count="i8",
    onward="i8",  # the straightest of those, or -1
    edge="?",  # neither this lane nor one beside it goes on
    walked="?",
    rural="?",  # a fast road of two lanes with open verges
    open=("u1", 2),  # by size: whether it can be driven without touching anything
    reach=("f8", 2),  # by size: how far one can drive from its start, up to ENDLESS
    better=("i8", 2),  # by size: the neighbour to change to for a longer way ahead, or -1
)

# Where bodies on two lanes could touch. Both lanes list it.
ZONE = record(
    lane="i8",  # the other one
    enter="f8",
    leave="f8",
    other_enter="f8",
    other_leave="f8",
    shift="f8",  # added to a distance along the other lane, it gives the place level with that on this one
    follow="?",  # both run much the same way, as at a merge or a fork, so one vehicle can follow another through
    small="?",  # even two small vehicles could touch
    yields="?",
    owner="i8",
)

# An upright box that does not move: a wall, a stretch of rail, a trunk or a pole.
SOLID = record(x="f8", y="f8", ux="f8", uy="f8", half_length="f8", half_width="f8", low="f8", high="f8")

# A place in a refuge where traffic may appear, or one in a parking strip. `source` marks the way into the map.
SPOT = record(x="f4", y="f4", ux="f4", uy="f4", s="f4", lane="i4", weight="f4", walked="?", source="?")

OUTLINE = record(first="i8", count="i8")  # a junction's corners
CORNER = record(x="f8", y="f8")
LAND = record(x="f8", y="f8", cell="f8", rows="i8", columns="i8", left_hand="?")
SIGNAL = record(cycle="f8", offset="f8", green="f8", amber="f8")

MAX_MOVERS = 1200
MAX_PARKED = 500
MAX_STRAYS = MAX_ACTORS + 1  # and a deer
MAX_BODIES = MAX_MOVERS + MAX_PARKED + MAX_STRAYS
PATH = 24  # lanes that a mover can look ahead
RECENT = 12  # roads that it remembers
MAX_MARKS = 2 * MAX_MOVERS * (PATH + 1)  # Pages that are never used take no memory.

VEHICLE, PERSON, THING = 0, 1, 2  # what a body is to a driver; animals count as people
SHAPE = record(length="f8", width="f8", height="f8", lift="f8", sort="i8", size="i8")
_SORTS = {"pedestrian": PERSON, "animal": PERSON, "stop_sign": THING, "prop": THING}
SHAPES = np.array(
    [
        (m.length, m.width, m.height, m.lift, _SORTS.get(m.type, VEHICLE), LARGE if m.length > 6 else SMALL)
        for m in MODELS
    ],
    SHAPE,
)

NOW = record(
    time="f8",
    signal_start="f8",  # the signals' time when the episode began
    clock_start="f8",
    bodies="i8",  # this and the next four: how many rows are in use
    parked="i8",
    movers="i8",
    strays="i8",
    marks="i8",
    seed="u8",
    random="u8",
    next_id="i8",
    density="f8",
    grip="f8",  # the friction coefficient
    braking="f8",  # m/s² that drivers plan with
    caution="f8",  # the share of their usual speed that they keep in this weather
    cornering="f8",  # and the share of it in bends
    next_census="f8",  # when traffic next comes and goes
    parked_x="f8",  # where the ego car was when parked cars were last listed
    parked_y="f8",
    begun="?",
    missing=("f8", 4),  # the census's tally
)

# Whoever follows lanes: a driver, a rider or a walker. Places are metres on its own odometer.
MOVER = record(
    front="f8",  # where its front is
    speed="f8",
    acceleration="f8",
    room="f8",  # how far it may move before it looks again
    length="f8",
    limit="f8",  # the end of its claim: it may go this far, and nobody else may cross its way there
    wish="f8",  # how far it would like its claim to reach
    gate="i8",  # the place in `path` of the lane where its claim ends
    at="i8",  # the place in `path` of the lane that its front is in
    count="i8",  # of lanes in `path`, which begins with the one that its rear is in
    size="i8",
    wants="i8",  # the refuge that it waits for room in, or -1
    walker="?",
    ended="?",  # `path` cannot be made longer
    fresh="?",  # not seen yet, so its speed can still be chosen
    gone="?",
    blocked="?",  # something other than a passing claim keeps it at its gate
    free="?",  # nothing keeps it from driving on
    heeds=("u1", 3),  # by sort
    lawful="?",
    restless="?",  # changes lanes to get on faster
    haste="f8",  # its share of the speed limit
    top_speed="f8",
    vigour="f8",  # m/s², IDM's acceleration
    headway="f8",  # s
    stood="f8",  # seconds at a standstill
    since="f8",  # when it began to wait at its gate for its turn, or FAR
    delay="f8",  # seconds lately spent in queues; driving on wears it off
    served="f8",  # the last stop sign that it stopped at
    next_look="f8",  # when it next considers another lane; for a walker, when it next looks up
    decided="f8",  # when it last chose its acceleration
    side="f8",  # m right of the lane's centre that it keeps
    beside="i8",  # the lane that it is leaving, or -1
    beside_start="f8",  # where that starts
    change_start="f8",
    change_length="f8",
    change_offset="f8",  # m to the right, when the change began
    x="f8",  # of its middle, on the ground
    y="f8",
    z="f8",
    ux="f8",
    uy="f8",
    climb="f8",
    id="i8",
    model="i8",
    look="i8",
    lamps="i8",
    starts=("f8", PATH + 1),  # where each lane of `path` starts, and the last ends
    path=("i8", PATH),
    chosen="i8",  # how many roads it has chosen; the last few, and where they start, keep it from going in circles
    recent=("i4", RECENT),
    recent_starts=("f4", RECENT),
)

# Someone on a lane, or on the way to it. Places are metres along that lane.
MARK = record(
    next="i8",  # on the same lane, or -1
    lane="i8",
    who="i8",  # a mover, or -1
    sort="i8",
    front="f8",
    rear="f8",
    speed="f8",
    claim="f8",
    wish="f8",
    large="?",
    inside="?",  # its middle is between the lane's markings
    loose="?",  # it does not follow this lane, but is in the way
)

# A body that keeps to no lane: a scripted actor or a deer.
STRAY = record(
    id="i8",
    model="i8",
    colour="i8",
    look="i8",
    x="f8",
    y="f8",
    z="f8",  # of its base
    above="f8",  # m above the ground
    yaw="f8",
    climb="f8",
    speed="f8",
    travelled="f8",
    home_x="f8",  # where it was put; no car parks there
    home_y="f8",
    visible="?",
    placed="?",  # just put here, and not yet on the ground
    level="?",  # it was put at a given height
    wild="?",
    at="i8",  # the next point of `path`
    count="i8",
    path=("f8", (MAX_PATH, 2)),
)

CAR = record(
    x="f8",  # of the origin, which is also the centre of mass
    y="f8",
    z="f8",  # of the ground beneath
    yaw="f8",
    forward="f8",  # m/s in the car's axes
    leftward="f8",
    yaw_rate="f8",
    climb="f8",  # the ground's slope ahead, and to the left
    bank="f8",
    throttle="f8",
    brake="f8",
    steering="f8",
    # What it is; `vehicle.Chassis` has the units.
    mass="f8",
    inertia="f8",
    to_front="f8",
    to_rear="f8",
    mass_height="f8",
    stiffness_front="f8",
    stiffness_rear="f8",
    traction="f8",
    power="f8",
    braking="f8",
    drag="f8",
    # Who drives.
    style="i8",  # negative when commands do
    routed="?",  # `plan` holds a route
    wanted="f8",  # the autopilot's last acceleration, m/s²
    # Where it is on the map.
    lane="i8",
    along="f8",
    offset="f8",  # to the right of the lane's centre
    angle="f8",  # to the left of the lane's direction
    on_road="?",
    astray="?",  # not where its driver's path says
    put="?",  # just put on `lane`, so its driver needs a new path
    # What has happened.
    collision="?",  # in this step
    hit="i8",
    crashed="?",  # since it was last put on a lane
    idle="f8",  # seconds stood with a free road
)

# The way to a destination, by lane.
PLAN = record(
    to_go="f4",  # m from the lane's start, or FAR
    goal="f4",  # where along it the destination is, or -1
    better="i4",  # the neighbour to change to, or -1
)
