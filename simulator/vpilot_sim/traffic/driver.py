"""What a driver does next: the same rules for traffic and for the ego car's autopilot."""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import FAR, PATH
from vpilot_sim.core.snapshot import BLINK_LEFT, BLINK_RIGHT, BRAKE
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import AMBER, LIGHT, RED, STOP, TURN_LEFT, TURN_RIGHT, YIELD
from vpilot_sim.network.lanes import BEND_BRAKING
from vpilot_sim.network.places import bend_speed, light
from vpilot_sim.traffic.claims import BLOCKED, FULL, OPEN, claim, survey, think_again
from vpilot_sim.traffic.following import JAM_GAP, approach, behind, find_leader, free_road
from vpilot_sim.traffic.marks import mark_path
from vpilot_sim.traffic.paths import changed, is_refuge, place_in_path

_SHORT = 0.6  # m before a line or a gate that a driver aims to stop
_AT_THE_LINE = 6.0  # m; a stop at a hold this near to a stop sign's line counts for the sign
_FIRM = 1.3  # times the usual braking, which a driver accepts for an amber light


@inline
def _stops_for_light(sim: Sim, me: np.record, lane: np.record, line: float) -> bool:
    colour, left = light(sim, lane.signal)
    if colour == RED:
        return True
    late = line > (left - 0.6) * max((me.speed + min(me.speed, lane.entry_speed)) / 2, 1.0)
    if colour == AMBER:
        return late or me.speed * me.speed < 2 * _FIRM * sim.now[0].braking * max(line - _SHORT, 0.02)
    return late and left < 3.0 + me.speed / (2 * sim.now[0].braking)


@inline
def _controls(sim: Sim, me: np.record) -> tuple[float, int]:
    """The distance to the first line that the driver must stop at, and the place in its path to hold its claim at."""
    refuge = PATH
    for k in range(me.at, me.count - 1):
        lane, ahead, line = sim.lanes[me.path[k]], sim.lanes[me.path[k + 1]], me.starts[k + 1] - me.front
        if k == me.gate or is_refuge(lane, me):
            refuge = k
        if ahead.control == LIGHT and ahead.signal >= 0:
            if _stops_for_light(sim, me, ahead, line):
                return line, refuge
            refuge = PATH
        elif ahead.control == STOP and me.served != me.starts[k + 1]:
            setback = lane.length - lane.hold
            near = refuge == k and setback < _AT_THE_LINE
            if me.stood < 0.5 or line > (setback if near else 0.0) + 2.0:
                return line, k if near else PATH
            me.served = me.starts[k + 1]
    return FAR, PATH


@inline
def _right_of_way(sim: Sim, number: int, barred: int, dt: float) -> None:
    """Give up the part of a claim that cannot be used yet, or ask for more when the gate comes near."""
    me, braking, time = sim.movers[number], sim.now[0].braking, sim.now[0].time
    me.wish = FAR
    if barred < PATH:
        me.wish = me.starts[barred] + sim.lanes[me.path[barred]].hold
        if me.gate > barred and me.speed * me.speed <= 2 * _FIRM * braking * (me.wish - me.front - 0.1):
            me.gate, me.limit = barred, me.wish
    commanded = number == 0 and sim.car[0].style < 0
    while True:
        distance = me.limit - me.front
        near = me.speed * (me.speed / (2 * braking) / 0.6 + 0.3) + 4.0
        ahead = sim.lanes[me.path[min(me.gate + 1, me.count - 1)]]
        if ahead.control == YIELD and ahead.speed < 15 and not me.fresh:
            near = min(near, 18.0)  # A driver who must give way slows down to look.
        overrun = distance < (0.0 if commanded else -0.3)
        if not overrun and (me.gate >= barred or distance > near):
            # A red light stops the clock of a driver who is waiting, and does not reset it.
            me.since, me.blocked = min(me.since + dt, FAR) if distance < 2 else FAR, False
            return
        verdict, last = survey(sim, number)
        if overrun or (verdict == OPEN and not (commanded and me.speed < 0.3)):
            before = me.limit
            claim(sim, me, last)
            mark_path(sim, number)
            if me.limit > before and me.fresh:
                continue
            return
        me.since = min(me.since, time) if verdict != OPEN and me.speed < 2 and not commanded else FAR
        me.blocked, me.wants = verdict in (BLOCKED, FULL), me.path[last] if verdict == FULL else -1
        me.free &= verdict == OPEN
        if me.blocked and me.stood % 8 > (me.stood + dt) % 8:
            think_again(me)
        return


@inline
def _lamps(sim: Sim, me: np.record) -> int:
    lamps = BRAKE if me.acceleration < -0.7 or (me.speed < 0.3 and me.acceleration <= 0) else 0
    if me.beside >= 0 and changed(me, me.front) < 0.7:
        return lamps | (BLINK_LEFT if me.change_offset > 0 else BLINK_RIGHT)
    for k in range(me.at, me.count):
        turn = sim.lanes[me.path[k]].turn
        if me.starts[k] - me.front < 30 and turn in (TURN_LEFT, TURN_RIGHT):
            return lamps | (BLINK_LEFT if turn == TURN_LEFT else BLINK_RIGHT)
    return lamps


@inline
def _ego_stop(sim: Sim, me: np.record) -> float:
    """The distance to where the autopilot's drive ends: its destination, or the end of the road."""
    if sim.car[0].routed:
        for k in range(me.count):
            goal = sim.plan[me.path[k]].goal
            distance = me.starts[k] + goal - me.front + me.length / 2
            if goal >= 0 and distance > -8:
                return distance + _SHORT
    return me.starts[me.count] - me.front - 2.0 if me.ended else FAR


@device
def drive(sim: Sim, number: int, dt: float) -> None:
    """Choose a driver's acceleration, and keep up its claim."""
    me, now = sim.movers[number], sim.now[0]
    gap, pace, waits, merging, room = find_leader(sim, number)
    stop, barred = _controls(sim, me) if me.lawful else (FAR, PATH)
    if number == 0 and sim.car[0].style >= 0:
        stop = min(stop, _ego_stop(sim, me))
    me.free = min(gap, room) > 15 and (stop > 25 or (number == 0 and sim.car[0].style < 0 and not _red_ahead(sim, me)))
    wish = me.starts[barred] + sim.lanes[me.path[barred]].hold if barred < PATH else FAR
    _right_of_way(sim, number, min(barred, waits if waits >= me.at else PATH), dt)
    me.wish = wish if me.speed > 1 or waits == PATH else me.wish  # A moving queue still has its priority.
    stop = min(stop, me.limit - me.front)

    k = place_in_path(me, me.front - me.length / 2)
    bend = min(
        bend_speed(sim, me.path[k], me.front - me.length / 2 - me.starts[k]),
        bend_speed(sim, me.path[me.at], me.front + 0.8 * me.speed - me.starts[me.at]),
    )
    desired = min(me.top_speed, me.haste * now.caution * sim.lanes[me.path[me.at]].speed, now.cornering * bend)
    if me.fresh:
        safe = min(2 * now.braking * (min(stop, room) - _SHORT), pace * pace + now.braking * (gap - JAM_GAP))
        me.speed = min(me.speed, desired, math.sqrt(max(safe, 0.0)), max(gap - JAM_GAP, 0.0) / me.headway)
    acceleration = min(behind(me, gap, pace), merging, approach(me, stop - _SHORT, 0.0, now.braking))
    for k in range(me.at + 1, me.count):
        lane, distance = sim.lanes[me.path[k]], max(me.starts[k] - me.front, 2.0)
        final = min(now.cornering * lane.entry_speed, 1.1 * me.haste * now.caution * lane.speed)
        if me.fresh:
            me.speed = min(me.speed, math.sqrt(final * final + 2 * BEND_BRAKING * distance))
        acceleration = min(acceleration, max(approach(me, distance, final, BEND_BRAKING), -3.0))
    me.acceleration = max(min(acceleration, free_road(me, desired)), -9.0)
    me.room, me.lamps = max(min(gap - 0.3, room - 0.05, stop - 0.05), 0.0), _lamps(sim, me)


@inline
def _red_ahead(sim: Sim, me: np.record) -> bool:
    for k in range(me.at + 1, me.count):
        lane = sim.lanes[me.path[k]]
        if lane.control == LIGHT and lane.signal >= 0:
            return light(sim, lane.signal)[0] <= AMBER
    return False
