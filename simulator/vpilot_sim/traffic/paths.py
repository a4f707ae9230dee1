"""An agent's path, which is the lanes that it is on and has chosen, and its pose on that path."""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import HORIZON, INF, MAX_REACH, PEDESTRIAN, RECENT_ROADS, SMALL
from vpilot_sim.core.tables import Sim, with_ego
from vpilot_sim.maps.roadmap import CROSSING, ROAD, STRAIGHT, U_TURN
from vpilot_sim.network.queries import clamp, lane_point
from vpilot_sim.traffic.rng import uniform

BLOCKED_RANGE = 150.0  # m of a lane around an actor that stands in it, which traffic keeps out of

_LOOP_LENGTH = 15.0, 250.0  # m; to come to a road again after this far is to go round a roundabout
_DEADLOCK_TIME = 20.0  # s at a standstill
_RECALL_DISTANCE = 70.0  # m; further from the nearest driven car, traffic tends to turn towards it


@inline
def can_wait_in(lane: np.record, agent: np.record) -> bool:
    """Whether a reservation can end in this lane."""
    free_walkway = lane.zone_count == 0 and lane.wait_start == 0 and agent.walker
    return lane.wait_end - lane.wait_start >= agent.length + 0.8 or free_walkway


@device
def begin_path(sim: Sim, agent: np.record, lane: int, s: float) -> None:
    """Put an agent's front `s` metres along a lane, with a reservation to the end of that lane's waiting area."""
    start = agent.front - s
    agent.path[0], agent.starts[0], agent.starts[1] = lane, start, start + sim.lanes[lane].length
    agent.count, agent.current, agent.wait_index = 1, 0, 0
    agent.reserved, agent.requested = start + sim.lanes[lane].wait_end, INF
    agent.path_ended, agent.source_lane, agent.wait_since, agent.blocked = False, -1, INF, False


@inline
def _closes_loop(agent: np.record, lane: np.record) -> bool:
    """Whether a connector leads to a road that the agent has just been on."""
    start = agent.starts[agent.count] + lane.length
    for k in range(min(agent.road_count, RECENT_ROADS)):
        if agent.recent[k] == lane.successor and _LOOP_LENGTH[0] < start - agent.recent_starts[k] < _LOOP_LENGTH[1]:
            return True
    return False


@device
def blocked_at(sim: Sim, lane: int) -> float:
    """Where along a lane the first actor stands, behind which traffic would queue. INF if none does."""
    row, first = sim.first_occupant[lane] if lane >= 0 else -1, INF
    while row >= 0:
        other = sim.occupants[row]
        row = other.next
        if other.agent < 0 and other.speed == 0 and other.category != PEDESTRIAN:
            first = min(first, other.rear)
    return first


@inline
def _is_blocked(sim: Sim, index: int) -> bool:
    """Whether an actor stands near a lane's start, or in the single lane that comes the other way."""
    lane = sim.lanes[index]
    oncoming = lane.length - blocked_at(sim, lane.opposite) if lane.lane_count == 1 else -INF
    return blocked_at(sim, index) < BLOCKED_RANGE or -1 < oncoming < BLOCKED_RANGE


@inline
def _turn_weight(sim: Sim, agent: np.record, index: int) -> float:
    """The relative probability that an agent takes a lane."""
    lane, car, is_ego = sim.lanes[index], sim.cars[agent.nearest_car], agent.driven
    if agent.walker:
        return 0.4 if lane.kind == CROSSING else 1.0
    if not lane.allowed[agent.size]:  # The ego car may have been put where it has no better way.
        return 0.0 if not is_ego or lane.turn == U_TURN else 1e-12 if lane.allowed[SMALL] else 1e-18
    if agent.stop_time > _DEADLOCK_TIME and not is_ego:  # Take any exit, to break a gridlock.
        return 1.0
    if _closes_loop(agent, lane):
        return 1e-15
    reach = lane.reach[agent.size] / MAX_REACH
    if not is_ego and sim.world[0].actors and lane.successor >= 0 and _is_blocked(sim, lane.successor):
        return 1e-9
    if is_ego:
        return (1.0 if lane.turn != STRAIGHT else 1e6 if car.style < 0 else 1.5) * max(reach**8, 1e-9 * reach)
    weight = (2.0 if lane.turn == STRAIGHT else 1.0) * clamp(6 * reach, 0.01, 1.0) ** (2.0 + 2.0 * agent.size)
    end = sim.waypoints[lane.first + lane.count - 1]
    dx, dy = car.x - end.x, car.y - end.y
    distance = math.sqrt(dx * dx + dy * dy)
    return weight * (3.0 if distance > _RECALL_DISTANCE and dx * end.ux + dy * end.uy > 0.5 * distance else 1.0)


@device
def extend_path(sim: Sim, index: int) -> bool:
    """Choose one more lane, if there is one and room for it."""
    agent = sim.agents[index]
    if agent.path_ended or agent.count == HORIZON:
        return False
    last, chosen, total, shortest = sim.lanes[agent.path[agent.count - 1]], -1, 0.0, INF
    route = with_ego(sim, agent.nearest_car).route
    for link in range(last.next_first, last.next_first + last.next_count):
        lane = sim.links[link]
        routed = agent.driven and sim.cars[index].has_route and sim.lanes[lane].allowed[agent.size]
        if routed and route[lane].cost < shortest:
            chosen, shortest = lane, route[lane].cost
        elif shortest == INF:
            weight = _turn_weight(sim, agent, lane)
            total += weight
            if uniform(sim) * total < weight:
                chosen = lane
    if chosen < 0:
        agent.path_ended = True
        return False
    if sim.lanes[chosen].kind == ROAD:
        agent.recent[agent.road_count % RECENT_ROADS] = chosen
        agent.recent_starts[agent.road_count % RECENT_ROADS] = agent.starts[agent.count]
        agent.road_count += 1
    agent.path[agent.count] = chosen
    agent.starts[agent.count + 1] = agent.starts[agent.count] + sim.lanes[chosen].length
    agent.count += 1
    return True


@device
def advance_path(sim: Sim, index: int) -> None:
    """Drop the lanes that the agent has left, and extend its path as far as it must look ahead."""
    agent = sim.agents[index]
    while agent.count > 1 and agent.front - agent.length > agent.starts[1]:
        for k in range(agent.count - 1):
            agent.path[k], agent.starts[k] = agent.path[k + 1], agent.starts[k + 1]
        agent.starts[agent.count - 1] = agent.starts[agent.count]
        agent.count, agent.current = agent.count - 1, max(agent.current - 1, 0)
        agent.wait_index = max(agent.wait_index - 1, 0)
    stopping = agent.speed * (agent.speed / (2 * sim.world[0].braking) + 4)
    ahead = 6.0 if agent.walker else stopping + (80.0 if agent.driven else 25.0)
    while agent.starts[agent.count] - agent.front < ahead or (
        agent.wait_index == agent.count - 1 and agent.reserved - agent.front < ahead
    ):
        if not extend_path(sim, index):
            break
    while agent.current < agent.count - 1 and agent.front > agent.starts[agent.current + 1]:
        agent.current += 1


@inline
def path_index(agent: np.record, distance: float) -> int:
    """Which of the path's lanes holds that odometer reading."""
    k = 0
    while k < agent.count - 1 and distance > agent.starts[k + 1]:
        k += 1
    return k


@inline
def change_progress(agent: np.record, distance: float) -> float:
    """The fraction of a lane change that is complete at that odometer reading."""
    return clamp((distance - agent.change_start) / agent.change_length, 0.0, 1.0)


@inline
def offset_at(agent: np.record, distance: float) -> float:
    """The agent's intended offset to the right of its path's centre line there."""
    if agent.source_lane < 0:
        return agent.offset
    done = change_progress(agent, distance)
    return agent.offset + agent.change_offset * (1 - done * done * (3 - 2 * done))


@inline
def path_point(sim: Sim, agent: np.record, distance: float) -> tuple[float, float, float]:
    k = path_index(agent, distance)
    x, y, z, ux, uy = lane_point(sim, agent.path[k], distance - agent.starts[k])
    offset = offset_at(agent, distance)
    return x + offset * uy, y - offset * ux, z


@inline
def pose_vehicle(sim: Sim, agent: np.record) -> None:
    """Both axles are on the path."""
    ax, ay, az = path_point(sim, agent, agent.front - 0.15 * agent.length)
    bx, by, bz = path_point(sim, agent, agent.front - 0.85 * agent.length)
    scale = 1 / math.sqrt((ax - bx) ** 2 + (ay - by) ** 2 + 1e-9)
    agent.x, agent.y, agent.z = (ax + bx) / 2, (ay + by) / 2, (az + bz) / 2
    agent.ux, agent.uy, agent.grade = (ax - bx) * scale, (ay - by) * scale, (az - bz) * scale


@inline
def pose_walker(sim: Sim, agent: np.record, moved: float) -> None:
    """A walker heads for a point of its path just ahead, which rounds off the corners between its lanes."""
    x, y, z = path_point(sim, agent, agent.front)
    dx, dy = x - agent.x, y - agent.y
    distance = math.sqrt(dx * dx + dy * dy + 1e-9)
    fraction = min(moved / (agent.length / 2), 1.0)
    ux, uy = agent.ux + 2 * fraction * (dx / distance - agent.ux), agent.uy + 2 * fraction * (dy / distance - agent.uy)
    scale = 1 / math.sqrt(ux * ux + uy * uy + 1e-12)
    fraction = min(moved / (agent.length / 2 + moved), 1.0)
    agent.x, agent.y = agent.x + fraction * dx, agent.y + fraction * dy
    agent.z, agent.ux, agent.uy = agent.z + fraction * (z - agent.z), ux * scale, uy * scale
