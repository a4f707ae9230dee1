"""Keeping a distance: the Intelligent Driver Model (Treiber, Hennecke and Helbing, 2000), and braking for a place."""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import FAR, LARGE, PATH
from vpilot_sim.core.tables import Sim
from vpilot_sim.traffic.paths import changed, is_refuge

JAM_GAP = 2.0  # m
_OBSTACLE_GAP = 4.0  # m more behind what is not traffic, which may call for pulling out


@inline
def free_road(me: np.record, desired: float) -> float:
    """IDM's acceleration with nobody ahead. Above the desired speed it slows no more than gently."""
    return max(me.vigour * (1 - (me.speed / max(desired, 0.01)) ** 4), -2.0)


@inline
def behind(me: np.record, gap: float, pace: float) -> float:
    """IDM's acceleration behind a leader. Taking the lesser of this and `free_road` makes IDM+ (Schakel et al., 2010).

    IDM panics when someone cuts in close, however fast they go. So braking is capped by what the speeds call for.
    """
    wanted = JAM_GAP + max(me.speed * (me.headway + (me.speed - pace) / (2 * math.sqrt(2.0 * me.vigour))), 0.0)
    needed = max(me.speed**2 - max(pace, 0.0) ** 2, 0.0) / (2 * max(gap - 1.0, 0.05))
    return max(me.vigour * (1 - (wanted / max(gap, 0.1)) ** 2), -2.0 - 1.5 * needed if gap > 0.5 else -FAR)


@inline
def approach(me: np.record, distance: float, final: float, braking: float) -> float:
    """The acceleration that arrives somewhere at no more than a speed, easing from driving on into steady braking."""
    needed = (me.speed * me.speed - final * final) / (2 * max(distance, 0.05))
    if final == 0 and distance < 0.3:
        return -max(needed, 1.0)
    if needed >= braking:
        return -needed
    eased = (me.vigour + braking) * (1 - needed / braking) / 0.55 - braking
    return min(eased, distance) if final == 0 else eased


@inline
def matters(zone: np.record, me: np.record, mark: np.record) -> bool:
    """Whether a mark on a zone's other lane is of someone who has yet to leave the zone, and could touch this mover."""
    return mark.rear < zone.other_leave and not mark.loose and (zone.small or mark.large or me.size == LARGE)


@inline
def _on_path(sim: Sim, number: int) -> tuple[float, float, int]:
    """The gap to the next body on a mover's path and its speed; and the place in the path where it waits, or PATH."""
    me = sim.movers[number]
    gap, pace, waits = FAR, 0.0, PATH
    for k in range(me.count):
        lane, front = sim.lanes[me.path[k]], me.front - me.starts[k]
        if -front > gap + 15:
            break
        row = sim.heads[me.path[k]]
        while row >= 0:
            mark = sim.marks[row]
            row = mark.next
            if mark.front > max(front, 0.0) and mark.who != number and me.heeds[mark.sort]:
                distance = mark.rear - front - (_OBSTACLE_GAP if mark.who < 0 else 0.0)
                if distance < gap:
                    gap, pace = distance, mark.speed
                if mark.claim <= lane.length and is_refuge(lane, me):
                    waits = min(waits, k)
    return gap, pace, waits


@inline
def _left_behind(sim: Sim, number: int, gap: float, pace: float) -> tuple[float, float]:
    """A leader on the lane being left matters only if the mover would reach it before it has moved over."""
    me = sim.movers[number]
    row, front = sim.heads[me.beside], me.front - me.beside_start
    while row >= 0:
        mark = sim.marks[row]
        row = mark.next
        reached = mark.rear - front + mark.speed**2 / 16 < (0.8 - changed(me, me.front)) * me.change_length
        if mark.front > front and mark.who != number and mark.rear - front < gap and reached:
            gap, pace = mark.rear - front, mark.speed
    return gap, pace


@device
def find_leader(sim: Sim, number: int) -> tuple[float, float, int, float, float]:
    """What `_on_path` gives, counting forks and merges too; then the acceleration and the room that merges leave.

    Before a merge, a driver may either fall in behind whoever is nearer to it, or be ready to stop where it begins.
    """
    me = sim.movers[number]
    gap, pace, waits = _on_path(sim, number)
    merging, room = FAR, FAR
    for k in range(me.gate + 1 if me.heeds[0] else 0):
        lane, front = sim.lanes[me.path[k]], me.front - me.starts[k]
        for zone in sim.zones[lane.zone_first : lane.zone_first + lane.follow_count]:
            row, entry = sim.heads[zone.lane], zone.enter - front
            if front - me.length > zone.leave or me.limit - me.starts[k] <= zone.enter:
                continue
            while row >= 0:
                mark = sim.marks[row]
                row = mark.next
                ahead = mark.front + zone.shift > front and mark.claim > zone.other_enter and mark.who != number
                if not ahead or not matters(zone, me, mark):
                    continue
                distance = mark.rear + zone.shift - front
                if entry > distance:
                    holding = approach(me, entry - 0.5, 0.0, sim.now[0].braking)
                    merging, room = min(merging, max(behind(me, distance, mark.speed), holding)), min(room, entry)
                elif distance < gap:
                    gap, pace = distance, mark.speed
    if me.beside >= 0 and changed(me, me.front) < 0.8:
        gap, pace = _left_behind(sim, number, gap, pace)
    return gap, pace, waits, merging, room
