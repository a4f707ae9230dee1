"""Reservation-based right of way: nobody enters a conflict zone without a reservation for it.

A reservation runs from one waiting area to the next and is granted whole. So its holder can always complete it, and an
agent that waits for one obstructs nobody. The map's priorities decide who goes first, until someone has waited
MAX_WAIT.
"""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import INF
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import LIGHT, STOP
from vpilot_sim.traffic.car_following import JAM_GAP, in_conflict
from vpilot_sim.traffic.occupancy import is_driven
from vpilot_sim.traffic.paths import can_wait_in, extend_path

# A path is free, reserved by another, blocked by something stationary, or leads to a full waiting area.
FREE, RESERVED, BLOCKED, FULL = 0, 1, 2, 3
MAX_WAIT = 9.0  # s of waiting, after which an agent has priority
_STARVED = 60.0, 150.0  # s of standing, between which a foe is let through a second light; the end prevents gridlock


@inline
def _can_merge(agent: np.record, front: float, other: np.record, zone: np.record) -> bool:
    """Gap acceptance: whether an agent can merge ahead of or behind a reservation's holder without hard braking."""
    if other.front + zone.shift > front:
        gap = other.rear + zone.shift - front
        in_line = gap > max(agent.speed**2 - other.speed**2, 0.0) / 6 + 0.3 * agent.speed
        return in_line or (other.speed > 3 and agent.speed**2 < 3 * (zone.enter - front - 10))
    gap, closing = front - agent.length - other.front - zone.shift, max(other.speed - agent.speed, 0.0)
    distant = closing < 8 and other.speed**2 < 3 * (zone.other_enter - other.front - 40)
    # Less than a queue's gap will do at a standstill, or a driver would wait for the one who waits behind.
    return distant or gap > min(0.5 + other.speed, JAM_GAP) + 0.8 * other.speed + closing * closing / 3


@inline
def _must_yield(sim: Sim, agent: np.record, distance: float, wait_lane: int, zone: np.record, other: np.record) -> bool:
    """Whether to yield to a foe that has no reservation yet. `distance` takes this agent clear of the zone.

    A foe that waits for space keeps its priority only over agents bound for the same waiting area: holding up the
    others could cause gridlock.
    """
    foe, time = sim.agents[other.agent], sim.world[0].time
    if (foe.blocked and foe.awaited != wait_lane) or other.requested <= zone.other_enter:
        return False
    if time - min(foe.wait_since, agent.wait_since) > MAX_WAIT:
        return foe.wait_since < agent.wait_since
    if not zone.yields or foe.walker:
        return False
    if foe.wait_since < INF:
        all_way_stop = sim.lanes[zone.owner].control == STOP and sim.lanes[zone.lane].control == STOP
        return foe.wait_since < agent.wait_since if all_way_stop else time - agent.wait_since < 3.0
    needed = (math.sqrt(agent.speed**2 + 3.0 * distance) - agent.speed) / 1.5  # s, at 1.5 m/s²
    margin = 1.0 if agent.driven else 1.0 - 2.5 * sim.world[0].aggression  # s; below 0 the foe has to brake
    return zone.other_enter - other.front < other.speed * (min(needed, 6.0) + margin)


@inline
def _starves(sim: Sim, agent: np.record, other: np.record) -> bool:
    """An agent that stands at a light within its reservation blocks the green of those who cross beyond that light."""
    return other.agent >= 0 and max(_STARVED[0], agent.stop_time) < sim.agents[other.agent].stop_time < _STARVED[1]


@inline
def _has_room(sim: Sim, index: int, k: int) -> bool:
    """Whether the agent will fit in that waiting area behind those who may stop there."""
    agent = sim.agents[index]
    lane, end, taken = sim.lanes[agent.path[k]], sim.lanes[agent.path[k]].wait_end, 0.0
    for second_pass in range(2):
        row = sim.first_occupant[agent.path[k]]
        while row >= 0:
            other = sim.occupants[row]
            row = other.next
            if other.agent == index or other.reserved <= 0:
                continue
            if not second_pass and other.front > 0 and other.speed < 1.0:
                end = min(end, other.rear - JAM_GAP + 0.7)
            elif second_pass and other.rear < end and other.reserved <= lane.length:
                taken += other.front - other.rear + JAM_GAP + 0.2
    return end - taken - lane.wait_start >= agent.length + 0.75


@device
def check_reservation(sim: Sim, index: int) -> tuple[int, int]:
    """The status of an agent's path from its reservation's end to the next waiting area, and that area's path index."""
    agent, status, crosses, inner_light = sim.agents[index], FREE, False, False
    last = agent.wait_index
    while last + 1 < agent.count or extend_path(sim, index):
        last += 1
        if can_wait_in(sim.lanes[agent.path[last]], agent):
            break
    end = agent.starts[last] + sim.lanes[agent.path[last]].wait_end if last > agent.wait_index else INF
    for k in range(agent.wait_index, last + 1):
        lane, front = sim.lanes[agent.path[k]], agent.front - agent.starts[k]
        inner_light |= lane.control == LIGHT and k > agent.wait_index + 1
        row = sim.first_occupant[agent.path[k]] if k > agent.wait_index and not agent.walker else -1
        while row >= 0:
            other = sim.occupants[row]
            row = other.next
            if other.agent == index or other.reserved <= 0 or not agent.avoids[other.category]:
                continue
            unruly = other.intruding or is_driven(sim, other)
            if k < last and other.front > 0 and unruly and abs(other.speed) < 0.1:
                return BLOCKED, last
        for zone in sim.zones[lane.zone_first : lane.zone_first + lane.zone_count]:
            if agent.starts[k] + zone.leave <= agent.reserved or agent.starts[k] + zone.enter >= end:
                continue
            crosses |= not zone.parallel
            row = sim.first_occupant[zone.lane]
            while row >= 0:
                other = sim.occupants[row]
                row = other.next
                if other.agent == index or not agent.avoids[other.category] or not in_conflict(zone, agent, other):
                    continue
                if other.reserved <= zone.other_enter:
                    distance = zone.leave - front + agent.length
                    if status == FREE and _must_yield(sim, agent, distance, agent.path[last], zone, other):
                        status = RESERVED
                    if inner_light and _starves(sim, agent, other):
                        status = RESERVED
                elif not (zone.parallel and _can_merge(agent, front, other, zone)):
                    if sim.agents[other.agent].stop_time > 3.0:
                        return BLOCKED, last
                    status = RESERVED
    if crosses and not agent.walker and agent.avoids[0] and can_wait_in(sim.lanes[agent.path[last]], agent):
        return (status if _has_room(sim, index, last) else FULL), last
    return status, last


@inline
def reserve(sim: Sim, agent: np.record, last: int) -> None:
    """Reserve up to that path index. The caller updates the occupancy at once, so that nobody else can."""
    lane = sim.lanes[agent.path[last]]
    is_last = agent.path_ended and last == agent.count - 1
    to_the_end = is_last and (last == agent.wait_index or not can_wait_in(lane, agent))
    agent.wait_index, agent.reserved = last, INF if to_the_end else agent.starts[last] + lane.wait_end
    agent.wait_since, agent.blocked = INF, False


@inline
def replan(agent: np.record) -> None:
    """Drop the path beyond the reservation, so that another may be chosen."""
    agent.count, agent.path_ended = agent.wait_index + 1, False
