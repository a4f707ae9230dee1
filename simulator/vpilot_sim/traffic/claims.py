"""Right of way, in the manner of a railway: nobody enters a zone without a claim to it.

A claim runs from one refuge to the next and is granted whole. So whoever has one can always finish it, and whoever
waits for one is in nobody's way. The map's priorities decide who goes first, until someone has waited too long.
"""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import FAR
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import STOP
from vpilot_sim.traffic.following import JAM_GAP, matters
from vpilot_sim.traffic.paths import extend_path, is_refuge

# A way ahead is free, is in use for now, is shut by something that stands, or leads to a refuge with no room.
OPEN, TAKEN, BLOCKED, FULL = 0, 1, 2, 3
PATIENCE = 9.0  # s at a gate, after which others let a driver go


@inline
def _can_merge(me: np.record, front: float, mark: np.record, zone: np.record) -> bool:
    """Whether a mover and someone with a claim could fall in line, one behind the other, without hard braking."""
    if mark.front + zone.shift > front:
        gap = mark.rear + zone.shift - front
        in_line = gap > max(me.speed**2 - mark.speed**2, 0.0) / 6 + 0.3 * me.speed
        return in_line or (mark.speed > 3 and me.speed**2 < 3 * (zone.enter - front - 10))
    gap, closing = front - me.length - mark.front - zone.shift, max(mark.speed - me.speed, 0.0)
    far_off = closing < 8 and mark.speed**2 < 3 * (zone.other_enter - mark.front - 40)
    # Less than a queue's gap will do at a standstill, or a driver would wait for the one who waits behind.
    return far_off or gap > min(0.5 + mark.speed, JAM_GAP) + 0.8 * mark.speed + closing * closing / 3


@inline
def _gives_way(sim: Sim, me: np.record, distance: float, refuge: int, zone: np.record, mark: np.record) -> bool:
    """Whether to wait for someone who has no claim yet. `distance` takes this mover clear of the zone.

    Whoever waits for room keeps a place only among those bound for the same refuge: to hold up the others could
    lock a ring of queues.
    """
    other, time = sim.movers[mark.who], sim.now[0].time
    if (other.blocked and other.wants != refuge) or mark.wish <= zone.other_enter:
        return False
    if time - min(other.since, me.since) > PATIENCE:
        return other.since < me.since
    if not zone.yields or other.walker:
        return False
    if other.since < FAR:
        all_way_stop = sim.lanes[zone.owner].control == STOP and sim.lanes[zone.lane].control == STOP
        return other.since < me.since if all_way_stop else time - me.since < 3.0
    needed = (math.sqrt(me.speed**2 + 3.0 * distance) - me.speed) / 1.5  # s, gaining 1.5 m/s in each
    return zone.other_enter - mark.front < mark.speed * (min(needed, 6.0) + 1.0)


@inline
def _has_room(sim: Sim, number: int, k: int) -> bool:
    """Whether the mover will fit in that refuge behind those who may stop there."""
    me = sim.movers[number]
    lane, end, taken = sim.lanes[me.path[k]], sim.lanes[me.path[k]].hold, 0.0
    for counting in range(2):
        row = sim.heads[me.path[k]]
        while row >= 0:
            mark = sim.marks[row]
            row = mark.next
            if mark.who == number or mark.claim <= 0:
                continue
            if not counting and mark.front > 0 and mark.speed < 1.0:
                end = min(end, mark.rear - JAM_GAP + 0.7)
            elif counting and mark.rear < end and mark.claim <= lane.length:
                taken += mark.front - mark.rear + JAM_GAP + 0.2
    return end - taken - lane.clear >= me.length + 0.75


@device
def survey(sim: Sim, number: int) -> tuple[int, int]:
    """The state of the way from a mover's gate to the next refuge, and that refuge's place in its path."""
    me, verdict, crosses = sim.movers[number], OPEN, False
    last = me.gate
    while last + 1 < me.count or extend_path(sim, number):
        last += 1
        if is_refuge(sim.lanes[me.path[last]], me):
            break
    reach = me.starts[last] + sim.lanes[me.path[last]].hold if last > me.gate else FAR
    for k in range(me.gate, last + 1):
        lane, front = sim.lanes[me.path[k]], me.front - me.starts[k]
        row = sim.heads[me.path[k]] if k > me.gate and not me.walker else -1
        while row >= 0:
            mark = sim.marks[row]
            row = mark.next
            if mark.who == number or mark.claim <= 0 or not me.heeds[mark.sort]:
                continue
            if k < last and mark.front > 0 and (mark.loose or mark.who == 0) and abs(mark.speed) < 0.1:
                return BLOCKED, last
        for zone in sim.zones[lane.zone_first : lane.zone_first + lane.zone_count]:
            if me.starts[k] + zone.leave <= me.limit or me.starts[k] + zone.enter >= reach:
                continue
            crosses |= not zone.follow
            row = sim.heads[zone.lane]
            while row >= 0:
                mark = sim.marks[row]
                row = mark.next
                if mark.who == number or not me.heeds[mark.sort] or not matters(zone, me, mark):
                    continue
                if mark.claim <= zone.other_enter:
                    distance = zone.leave - front + me.length
                    if verdict == OPEN and _gives_way(sim, me, distance, me.path[last], zone, mark):
                        verdict = TAKEN
                elif not (zone.follow and _can_merge(me, front, mark, zone)):
                    if sim.movers[mark.who].stood > 3.0:
                        return BLOCKED, last
                    verdict = TAKEN
    if crosses and not me.walker and me.heeds[0] and is_refuge(sim.lanes[me.path[last]], me):
        return (verdict if _has_room(sim, number, last) else FULL), last
    return verdict, last


@inline
def claim(sim: Sim, me: np.record, last: int) -> None:
    """Take the way as far as that place in the path. The caller marks it at once, so that nobody else can."""
    lane = sim.lanes[me.path[last]]
    to_the_end = me.ended and last == me.count - 1 and (last == me.gate or not is_refuge(lane, me))
    me.gate, me.limit = last, FAR if to_the_end else me.starts[last] + lane.hold
    me.since, me.blocked = FAR, False


@inline
def think_again(me: np.record) -> None:
    """Forget the way beyond the gate, so that another may be chosen."""
    me.count, me.ended = me.gate + 1, False
