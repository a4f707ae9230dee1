"""The lanes that a mover is on and has chosen, and its pose on them."""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import ENDLESS, FAR, PATH, RECENT, SMALL
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import CROSSING, ROAD, STRAIGHT, U_TURN
from vpilot_sim.network.places import clamp, point_on
from vpilot_sim.traffic.chance import draw

_CIRCLE = 15.0, 250.0  # m; to come to a road again after this far is to go round a roundabout
_DESPAIR = 20.0  # s at a standstill
_DRAWN_BEYOND = 70.0  # m; further from the ego car than this, traffic tends to turn towards it


@inline
def is_refuge(lane: np.record, me: np.record) -> bool:
    """Whether a claim can end in this lane."""
    return lane.hold - lane.clear >= me.length + 0.8 or (lane.zone_count == 0 and lane.clear == 0 and me.walker)


@device
def begin_path(sim: Sim, me: np.record, lane: int, s: float) -> None:
    """Put a mover's front `s` metres along a lane, with a claim as far as that lane's hold."""
    start = me.front - s
    me.path[0], me.starts[0], me.starts[1] = lane, start, start + sim.lanes[lane].length
    me.count, me.at, me.gate, me.limit, me.wish = 1, 0, 0, start + sim.lanes[lane].hold, FAR
    me.ended, me.beside, me.since, me.blocked = False, -1, FAR, False


@inline
def _circles(me: np.record, lane: np.record) -> bool:
    """Whether a connector leads to a road that the mover has just been on."""
    start = me.starts[me.count] + lane.length
    for k in range(min(me.chosen, RECENT)):
        if me.recent[k] == lane.onward and _CIRCLE[0] < start - me.recent_starts[k] < _CIRCLE[1]:
            return True
    return False


@inline
def _appeal(sim: Sim, me: np.record, ego: bool, number: int) -> float:
    """How likely a mover is to take a lane, next to the others that it could."""
    lane, car = sim.lanes[number], sim.car[0]
    if me.walker:
        return 0.4 if lane.kind == CROSSING else 1.0
    if not lane.open[me.size]:  # The ego car may have been put where it has no better way.
        return 0.0 if not ego or lane.turn == U_TURN else 1e-12 if lane.open[SMALL] else 1e-18
    if me.stood > _DESPAIR and not ego:  # Any way out will do, which unlocks a ring of full streets.
        return 1.0
    if _circles(me, lane):
        return 1e-15
    reach = lane.reach[me.size] / ENDLESS
    if ego:
        return (1.0 if lane.turn != STRAIGHT else 1e6 if car.style < 0 else 1.5) * max(reach**8, 1e-9 * reach)
    appeal = (2.0 if lane.turn == STRAIGHT else 1.0) * clamp(6 * reach, 0.01, 1.0) ** (2.0 + 2.0 * me.size)
    end = sim.samples[lane.first + lane.count - 1]
    dx, dy = car.x - end.x, car.y - end.y
    distance = math.sqrt(dx * dx + dy * dy)
    return appeal * (3.0 if distance > _DRAWN_BEYOND and dx * end.ux + dy * end.uy > 0.5 * distance else 1.0)


@device
def extend_path(sim: Sim, number: int) -> bool:
    """Choose one more lane, if there is one and room for it."""
    me = sim.movers[number]
    if me.ended or me.count == PATH:
        return False
    last, chosen, total, shortest = sim.lanes[me.path[me.count - 1]], -1, 0.0, FAR
    for link in range(last.next_first, last.next_first + last.next_count):
        lane = sim.links[link]
        if number == 0 and sim.car[0].routed and sim.plan[lane].to_go < shortest:
            chosen, shortest = lane, sim.plan[lane].to_go
        elif shortest == FAR:
            appeal = _appeal(sim, me, number == 0, lane)
            total += appeal
            if draw(sim) * total < appeal:
                chosen = lane
    if chosen < 0:
        me.ended = True
        return False
    if sim.lanes[chosen].kind == ROAD:
        me.recent[me.chosen % RECENT], me.recent_starts[me.chosen % RECENT] = chosen, me.starts[me.count]
        me.chosen += 1
    me.path[me.count] = chosen
    me.starts[me.count + 1] = me.starts[me.count] + sim.lanes[chosen].length
    me.count += 1
    return True


@device
def follow_path(sim: Sim, number: int) -> None:
    """Forget the lanes that the mover has left, and choose those that it needs to know about."""
    me = sim.movers[number]
    while me.count > 1 and me.front - me.length > me.starts[1]:
        for k in range(me.count - 1):
            me.path[k], me.starts[k] = me.path[k + 1], me.starts[k + 1]
        me.starts[me.count - 1] = me.starts[me.count]
        me.count, me.at, me.gate = me.count - 1, max(me.at - 1, 0), max(me.gate - 1, 0)
    ahead = 6.0 if me.walker else me.speed * (me.speed / (2 * sim.now[0].braking) + 4) + (80.0 if number == 0 else 25.0)
    while me.starts[me.count] - me.front < ahead or (me.gate == me.count - 1 and me.limit - me.front < ahead):
        if not extend_path(sim, number):
            break
    while me.at < me.count - 1 and me.front > me.starts[me.at + 1]:
        me.at += 1


@inline
def place_in_path(me: np.record, distance: float) -> int:
    """Which of the path's lanes holds that odometer reading."""
    k = 0
    while k < me.count - 1 and distance > me.starts[k + 1]:
        k += 1
    return k


@inline
def changed(me: np.record, distance: float) -> float:
    """How much of a lane change lies before that odometer reading, from 0 to 1."""
    return clamp((distance - me.change_start) / me.change_length, 0.0, 1.0)


@inline
def offset_at(me: np.record, distance: float) -> float:
    """How far right of its path's centre line a mover means to be there."""
    if me.beside < 0:
        return me.side
    done = changed(me, distance)
    return me.side + me.change_offset * (1 - done * done * (3 - 2 * done))


@inline
def path_point(sim: Sim, me: np.record, distance: float) -> tuple[float, float, float]:
    k = place_in_path(me, distance)
    x, y, z, ux, uy = point_on(sim, me.path[k], distance - me.starts[k])
    offset = offset_at(me, distance)
    return x + offset * uy, y - offset * ux, z


@inline
def pose_vehicle(sim: Sim, me: np.record) -> None:
    """Both axles are on the path."""
    ax, ay, az = path_point(sim, me, me.front - 0.15 * me.length)
    bx, by, bz = path_point(sim, me, me.front - 0.85 * me.length)
    scale = 1 / math.sqrt((ax - bx) ** 2 + (ay - by) ** 2 + 1e-9)
    me.x, me.y, me.z = (ax + bx) / 2, (ay + by) / 2, (az + bz) / 2
    me.ux, me.uy, me.climb = (ax - bx) * scale, (ay - by) * scale, (az - bz) * scale


@inline
def pose_walker(sim: Sim, me: np.record, moved: float) -> None:
    """A walker heads for a point of its path just ahead, which rounds off the corners between its lanes."""
    x, y, z = path_point(sim, me, me.front)
    dx, dy = x - me.x, y - me.y
    distance = math.sqrt(dx * dx + dy * dy + 1e-9)
    share = min(moved / (me.length / 2), 1.0)
    ux, uy = me.ux + 2 * share * (dx / distance - me.ux), me.uy + 2 * share * (dy / distance - me.uy)
    scale = 1 / math.sqrt(ux * ux + uy * uy + 1e-12)
    share = min(moved / (me.length / 2 + moved), 1.0)
    me.x, me.y, me.z, me.ux, me.uy = (
        me.x + share * dx,
        me.y + share * dy,
        me.z + share * (z - me.z),
        ux * scale,
        uy * scale,
    )
