"""The ego car's tables. Angles are radians, anticlockwise from east."""

from vpilot_sim.network.records import record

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
