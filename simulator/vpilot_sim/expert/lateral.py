"""Where across the road the expert means to be: on its path, in the next lane, or past what blocks its own."""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import INF, PEDESTRIAN
from vpilot_sim.core.tables import Sim
from vpilot_sim.expert.perception import DOOR_RANGE, is_visible
from vpilot_sim.network.queries import clamp
from vpilot_sim.traffic.lane_changes import choose_lane, is_safe
from vpilot_sim.traffic.paths import path_index

MARGIN = 0.5  # m to either side of the car, within which a body is in its way
PASSING_SPEED = 6.0  # m/s, in the oncoming lane
_CLEARANCE = 0.8  # m that it leaves beside what it passes
_PEEK = 0.5  # m that it edges out, to see past what blocks it
_DOOR_ZONE = 0.3  # m that it keeps from its lane's centre, away from parked cars
_VIEW = 1.4  # m aside, from where it judges the other lane: what it will see before it is in anybody's way there
_WAITING_GAP = 6.0  # m, which leaves room to pull out
_QUEUE_GAP = 12.0  # m; standing bodies that are closer together are passed in one go
_RETURN = 9.0  # m that it needs to come back to its lane
_COMMITTED = 1.3  # m aside, from where it is in the other lane's way
_HARD_BRAKING = 3.0  # m/s²
_CHANGE_PAUSE = 5.0  # s between lane changes
_CORRECTION = 1.7  # m/s² to the side, with which it steers for an offset


@inline
def half_width(sim: Sim) -> float:
    return sim.shapes[sim.ego[0].model].width / 2


@inline
def lookahead(sim: Sim, error: float) -> float:
    """Of pure pursuit, in metres. It is short in tight turns, and grows with the error, to correct that gently."""
    car, speed = sim.car[0], sim.ego[0].speed
    tracking = min(1.5 + 0.55 * speed, 1.0 + 0.06 * speed * speed)
    gentle = max(speed * math.sqrt(2 * abs(error) / _CORRECTION), 1.0 + min(1.1 * abs(error), 0.5 * sim.expert[0].room))
    # There is no time for that while the car drifts further off.
    leftward = car.v_long * math.sin(car.path_angle) + car.v_lat * math.cos(car.path_angle)
    drifting = clamp(2 * leftward * math.copysign(1.0, error) - 0.2, 0.0, 1.0)
    return max(tracking, gentle - drifting * (gentle - 1.0 - abs(error)))


@inline
def next_offset(sim: Sim, offset: float, s: float, step: float) -> float:
    """Where steering for the target takes the car, from that offset at `s`."""
    expert = sim.expert[0]
    error = (expert.target if s < expert.target_end else 0.0) - offset
    return offset + error * min(step / lookahead(sim, error), 1.0)


@inline
def _stands_in_lane(sim: Sim, body: np.record) -> bool:
    not_passed = body.s + body.half_s > -sim.ego[0].length / 2 - 1.0
    return body.seen and body.speed < 0.1 and not_passed and abs(body.d) < body.half_d + half_width(sim) + MARGIN


@inline
def _find_obstruction(sim: Sim) -> tuple[float, float, float, float]:
    """The rear, front, left and right of the nearest parked actor in the lane, and of what queues at it. Or INF.

    One whose brake lights are on may drive off again, and people are waited for.
    """
    bodies = sim.neighbours[: sim.expert[0].neighbours]
    rear, front, left, right = INF, INF, INF, -INF
    for body in bodies:
        parked = body.actor >= 0 and sim.actors[body.actor].brake_until <= sim.world[0].time
        if parked and sim.shapes[body.model].category != PEDESTRIAN and _stands_in_lane(sim, body) and body.s < rear:
            rear = front = body.s
    grown = rear < INF
    while grown:
        grown = False
        for body in bodies:
            near = rear - _QUEUE_GAP < body.s + body.half_s and body.s - body.half_s < front + _QUEUE_GAP
            if near and not body.passed and _stands_in_lane(sim, body) and (body.s > 0 or body.actor >= 0):
                rear, front = min(rear, body.s - body.half_s), max(front, body.s + body.half_s)
                left, right = min(left, body.d - body.half_d), max(right, body.d + body.half_d)
                body.passed = grown = True
    return rear, front, left, right


@device
def _is_clear(sim: Sim, offset: float, distance: float, intruding: bool) -> bool:
    """Whether nothing in sight stands at that offset, or comes the other way, before the car has gone that far.

    Once the car is `intruding`, traffic that can stop for it does.
    """
    ego = sim.ego[0]
    lean = clamp(math.copysign(_VIEW, offset) - sim.car[0].path_offset, -_VIEW, _VIEW)
    lack = max(PASSING_SPEED - ego.speed, 0.0)
    seconds = (distance + lack * lack / 3) / PASSING_SPEED + 1.5
    for index in range(sim.expert[0].neighbours):
        body = sim.neighbours[index]
        in_line = abs(body.d - offset) < body.half_d + half_width(sim) + MARGIN / 2 + 0.01 * max(body.s, 0.0)
        if not body.seen or body.passed or not in_line or body.s + body.half_s < 0:
            continue
        closing = max(body.speed, 8.0) if body.speed > 0.1 and body.cos < 0 else 0.0
        comes = min(closing * seconds, body.speed**2 / 5 - 3) if intruding and body.actor < 0 else closing * seconds
        near = body.s - body.half_s < distance + ego.length / 2 + comes
        if near and (body.cos < 0.5 or body.speed < 1) and (body.actor >= 0 or is_visible(sim, index, lean)):
            return False
    return True


@inline
def _plan_pass(sim: Sim, rear: float, front: float, left: float, right: float) -> None:
    """Through a neighbouring lane or else the oncoming one, once that is clear. Until then it waits."""
    expert, car, ego = sim.expert[0], sim.car[0], sim.ego[0]
    middle, gap = ego.front - ego.length / 2, rear - ego.length / 2
    k = path_index(ego, middle + max(rear, 0.0))
    lane, centre = sim.lanes[ego.path[k]], 1.0 if sim.map_info[0].left_hand else -1.0
    inner, outer = (lane.right, lane.left) if centre > 0 else (lane.left, lane.right)
    other = inner if inner >= 0 else outer if outer >= 0 else lane.opposite
    side, oncoming = -centre if inner < 0 <= outer else centre, inner < 0 and outer < 0
    needed = (right if side > 0 else -left) + half_width(sim)
    across = (lane.width + sim.lanes[other].width) / 2 if other >= 0 else 0.0
    shift = min(needed + _CLEARANCE, max(across + 0.4, _PEEK)) if oncoming or needed < 0.2 else across
    expert.hold, expert.target_end = gap - _WAITING_GAP, front + ego.length / 2 + 1.0
    in_reach = gap < 10 + (2.2 if oncoming else 4.0) * ego.speed and middle > ego.starts[k] - ego.length
    if shift < needed + MARGIN + 0.05 or not (in_reach or expert.passing):
        expert.passing = False
        return
    intruding = side * car.path_offset + ego.length / 2 * abs(math.sin(car.path_angle)) > _PEEK + 0.25
    committed = side * car.path_offset > _COMMITTED
    begun = expert.passing
    expert.passing = shift <= _PEEK + 0.3 or (begun and committed and gap < _WAITING_GAP - 2)
    if not expert.passing and _is_clear(sim, side * shift, expert.target_end + _RETURN, intruding):
        has_time = gap > 2.2 * (ego.speed - 3) and expert.acceleration > -_HARD_BRAKING  # It brakes, and never swerves.
        expert.passing = committed or ((begun or has_time) and (oncoming or is_safe(sim, car.index, other)))
    expert.target = side * (shift if expert.passing else _PEEK * oncoming)
    if expert.passing:
        nose_out = committed and side * (car.path_offset - ego.length / 2 * math.sin(car.path_angle)) > needed
        expert.hold, expert.room = INF, gap if gap > 0 and not nose_out else INF
    elif intruding:
        expert.target, expert.hold = 0.0, gap - 1.0  # It has begun, and gets out of the way again.


@inline
def _plan_lane_change(sim: Sim) -> None:
    """It is over when the car crosses the marking, as its path is then the other lane."""
    expert, car, ego, time = sim.expert[0], sim.car[0], sim.ego[0], sim.world[0].time
    lane = sim.lanes[ego.path[path_index(ego, ego.front - ego.length / 2)]]
    if expert.changing and expert.target_lane != lane.left and expert.target_lane != lane.right:
        expert.changing, expert.next_change = False, time + (0.5 if car.has_route else _CHANGE_PAUSE)
    elif expert.changing and abs(car.path_offset) < 0.5 and time >= expert.next_change:
        expert.changing = False  # It has hardly begun, so the choice is made again.
    settled = not car.off_path and expert.acceleration > -_HARD_BRAKING
    if not expert.changing and lane.lane_count > 1 and time >= expert.next_change and settled:
        expert.target_lane, expert.next_change = choose_lane(sim, car.index)[0], time + 0.9
        expert.changing = expert.target_lane >= 0
    if expert.changing:
        offset = (
            (lane.width + sim.lanes[expert.target_lane].width) / 2 * (1 if expert.target_lane == lane.right else -1)
        )
        expert.changing = _is_clear(sim, offset, 25 + 5 * ego.speed, False) if sim.world[0].actors else True
        expert.target = offset * expert.changing


@inline
def _door_zone(sim: Sim) -> float:
    """A little away from cars that are parked close beside the lane. At a crawl it would take much steering."""
    left = right = False
    for body in sim.neighbours[: sim.expert[0].neighbours]:
        close = abs(body.d) < body.half_d + half_width(sim) + 1.2 and -8 < body.s < DOOR_RANGE - 4
        if close and body.parked and body.seen:
            left, right = left or body.d < 0, right or body.d > 0
    return _DOOR_ZONE * (left - right) * clamp(sim.ego[0].speed / 4 - 0.5, 0.0, 1.0)


@inline
def leaves_lane(sim: Sim) -> bool:
    """Whether the car is, or means to be, where the right of way no longer keeps traffic clear of it."""
    return sim.car[0].off_path or abs(sim.expert[0].target) > _DOOR_ZONE


@inline
def _keep_clear(sim: Sim) -> None:
    """It does not move sideways into a body that is beside it, or is about to be."""
    expert, ego, offset = sim.expert[0], sim.ego[0], sim.car[0].path_offset
    for body in sim.neighbours[: expert.neighbours]:
        behind = 1.0 + 1.5 * max(body.speed * body.cos - ego.speed, 0.0)
        beside = -behind < body.s + body.half_s + ego.length / 2 and body.s - body.half_s < ego.length / 2
        apart = body.half_d + half_width(sim)
        if body.seen and beside and abs(body.d - offset) > apart - 0.3 and abs(body.cos) > 0.7:
            if body.d > offset:
                expert.target = min(expert.target, max(body.d - apart - MARGIN, min(offset, 0.0), offset - 0.3))
            else:
                expert.target = max(expert.target, min(body.d + apart + MARGIN, max(offset, 0.0), offset + 0.3))


@device
def plan_offsets(sim: Sim) -> None:
    """Choose the target, and give each station the offset at which the car will pass it."""
    expert, car, ego = sim.expert[0], sim.car[0], sim.ego[0]
    expert.target, expert.target_end, expert.hold, expert.room = 0.0, INF, INF, INF
    rear, front, left, right = _find_obstruction(sim) if ego.overtakes else (INF, INF, INF, INF)
    if rear < 40 + 5 * ego.speed:
        expert.changing = False
        _plan_pass(sim, rear, front, left, right)
    else:
        expert.passing = False
        _plan_lane_change(sim)
    if expert.target == 0:
        expert.target = _door_zone(sim)
    if leaves_lane(sim):
        _keep_clear(sim)
    # The car takes a moment to turn, in which it drifts on.
    offset, delay = car.path_offset, 0.4 * ego.speed
    for index in range(expert.stations):
        sim.stations[index].offset, s = offset, index * expert.spacing
        drift = clamp(delay - s, 0.0, expert.spacing)
        offset = next_offset(sim, offset - drift * math.sin(car.path_angle), s, expert.spacing - drift)
