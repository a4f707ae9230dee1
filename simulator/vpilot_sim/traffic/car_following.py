"""Car following by the Intelligent Driver Model (Treiber, Hennecke and Helbing, 2000), and braking for a point."""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import HORIZON, INF, LARGE
from vpilot_sim.core.tables import Sim
from vpilot_sim.traffic.occupancy import is_driven
from vpilot_sim.traffic.paths import can_wait_in, change_progress

JAM_GAP = 2.0  # m
OBSTACLE_GAP = 4.0  # m extra behind an actor, to leave room for pulling out
_ONCOMING_GAP = 35.0  # m
FREE_ROAD = 15.0  # m to a leader, beyond which a driver has no reason to stand


@inline
def idm_free_road(agent: np.record, desired: float) -> float:
    """IDM's free-road term. Above the desired speed it brakes only gently."""
    return max(agent.max_acceleration * (1 - (agent.speed / max(desired, 0.01)) ** 4), -2.0)


@inline
def idm_acceleration(agent: np.record, gap: float, v_lead: float) -> float:
    """IDM's interaction term. The minimum of this and `idm_free_road` is IDM+ (Schakel et al., 2010).

    IDM overreacts to a close cut-in, however fast the leader is. So braking is capped by what the speeds require.
    """
    dv = agent.speed - v_lead
    desired_gap = JAM_GAP + max(agent.speed * (agent.headway + dv / (2 * math.sqrt(2.0 * agent.max_acceleration))), 0.0)
    needed = max(agent.speed**2 - max(v_lead, 0.0) ** 2, 0.0) / (2 * max(gap - 1.0, 0.05))
    interaction = agent.max_acceleration * (1 - (desired_gap / max(gap, 0.1)) ** 2)
    return max(interaction, -2.0 - 1.5 * needed if gap > 0.5 else -INF)


@inline
def arrival_acceleration(agent: np.record, distance: float, end_speed: float, braking: float) -> float:
    """The acceleration that covers a distance and ends at no more than a speed, easing into constant braking."""
    needed = (agent.speed * agent.speed - end_speed * end_speed) / (2 * max(distance, 0.05))
    if end_speed == 0 and distance < 0.3:
        return -max(needed, 1.0)
    if needed >= braking:
        return -needed
    eased = (agent.max_acceleration + braking) * (1 - needed / braking) / 0.55 - braking
    return min(eased, distance) if end_speed == 0 else eased


@inline
def in_conflict(zone: np.record, agent: np.record, other: np.record) -> bool:
    """Whether an occupant of a zone's other lane has yet to leave the zone, and could collide with this agent."""
    can_touch = zone.any_size or other.large or agent.size == LARGE
    return other.rear < zone.other_leave and not other.intruding and can_touch


@inline
def _leader_on_path(sim: Sim, index: int) -> tuple[float, float, int]:
    """The gap to the leader on an agent's path, its speed, and the path index of the first queue, or HORIZON."""
    agent = sim.agents[index]
    gap, v_lead, queue_index, agent.faces_ego = INF, 0.0, HORIZON, False
    for k in range(agent.count):
        lane, front = sim.lanes[agent.path[k]], agent.front - agent.starts[k]
        if -front > gap + 15:
            break
        row = sim.first_occupant[agent.path[k]]
        while row >= 0:
            other = sim.occupants[row]
            row = other.next
            if other.front > max(front, 0.0) and other.agent != index and agent.avoids[other.category]:
                distance = other.rear - front - (OBSTACLE_GAP if other.agent < 0 else 0.0)
                if other.aside and distance < agent.speed * (0.5 + agent.speed / 4):
                    continue  # Only a driver who can do so gently lets it in.
                if other.oncoming:  # It needs room to get back to its side.
                    distance = min(distance, max(distance - _ONCOMING_GAP, 1.5 + agent.speed**2 / 5))
                agent.faces_ego |= is_driven(sim, other) and other.intruding and distance < 2 * JAM_GAP
                if agent.driven and other.agent < 0:  # The expert minds only the actors that it can see.
                    agent.unimpeded &= distance > FREE_ROAD
                elif distance < gap:
                    gap, v_lead = distance, other.speed
                if other.reserved <= lane.length and can_wait_in(lane, agent):
                    queue_index = min(queue_index, k)
    return gap, v_lead, queue_index


@inline
def _leader_on_source_lane(sim: Sim, index: int, gap: float, v_lead: float) -> tuple[float, float]:
    """A leader on the source lane counts only if the agent would reach it before the lane change clears it."""
    agent = sim.agents[index]
    row, front = sim.first_occupant[agent.source_lane], agent.front - agent.source_start
    while row >= 0:
        other = sim.occupants[row]
        row = other.next
        remaining = (0.8 - change_progress(agent, agent.front)) * agent.change_length
        reached = other.rear - front + other.speed**2 / 16 < remaining
        if other.front > front and other.agent != index and other.rear - front < gap and reached:
            gap, v_lead = other.rear - front, other.speed
    return gap, v_lead


@device
def find_leader(sim: Sim, index: int) -> tuple[float, float, int, float, float]:
    """`_leader_on_path` with merges and diverges included; then the acceleration and the distance that merges allow.

    Before a merge, a driver either follows the vehicle that is nearer to it, or stays able to stop where it begins.
    """
    agent = sim.agents[index]
    gap, v_lead, queue_index = _leader_on_path(sim, index)
    merging, room = INF, INF
    for k in range(agent.wait_index + 1 if agent.avoids[0] else 0):
        lane, front = sim.lanes[agent.path[k]], agent.front - agent.starts[k]
        for zone in sim.zones[lane.zone_first : lane.zone_first + lane.parallel_count]:
            row, entry = sim.first_occupant[zone.lane], zone.enter - front
            if front - agent.length > zone.leave or agent.reserved - agent.starts[k] <= zone.enter:
                continue
            while row >= 0:
                other = sim.occupants[row]
                row = other.next
                ahead = other.front + zone.shift > front and other.reserved > zone.other_enter and other.agent != index
                if not ahead or not in_conflict(zone, agent, other):
                    continue
                distance = other.rear + zone.shift - front
                if entry > distance:
                    stopping = arrival_acceleration(agent, entry - 0.5, 0.0, sim.world[0].braking)
                    merging = min(merging, max(idm_acceleration(agent, distance, other.speed), stopping))
                    room = min(room, entry)
                elif distance < gap:
                    gap, v_lead = distance, other.speed
    if agent.source_lane >= 0 and change_progress(agent, agent.front) < 0.8:
        gap, v_lead = _leader_on_source_lane(sim, index, gap, v_lead)
    return gap, v_lead, queue_index, merging, room
