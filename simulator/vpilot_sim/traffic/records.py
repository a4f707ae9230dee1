"""The tables of a world's traffic."""

import numpy as np

from deepgtav.limits import MAX_ACTORS, MAX_PATH
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.network.records import LARGE, SMALL, record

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
