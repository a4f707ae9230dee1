"""Changing lanes by MOBIL (Kesting, Treiber and Helbing, 2007), with a bias to the kerb side and towards a route."""

import numpy as np

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import INF
from vpilot_sim.core.tables import Sim, with_ego
from vpilot_sim.maps.roadmap import ROAD
from vpilot_sim.network.queries import lane_point, project
from vpilot_sim.traffic.car_following import JAM_GAP, idm_acceleration, idm_free_road
from vpilot_sim.traffic.occupancy import occupy_path
from vpilot_sim.traffic.paths import advance_path, begin_path, can_wait_in

_POLITENESS = 0.3
_THRESHOLD = 0.35  # m/s², the least incentive for a lane change
_KERB_BIAS = 0.2  # m/s²
_SAFE_BRAKING = 1.5  # m/s², the most that a lane change may impose on anyone
_ROUTE_BIAS = 3.0  # m/s²
_DURATION = 3.2  # s


@inline
def _neighbours(sim: Sim, index: int, lane: int, front: float) -> tuple[float, float, int]:
    """The gap to the leader on a lane, its speed, and the follower's row in `occupants`, or -1."""
    gap, v_lead, follower, nearest = INF, 0.0, -1, -INF
    row = sim.first_occupant[lane]
    while row >= 0:
        other = sim.occupants[row]
        if other.agent != index and other.front > front and other.rear - front < gap:
            gap, v_lead = other.rear - front, other.speed
        elif other.agent != index and nearest < other.front <= front:
            follower, nearest = row, other.front
        row = other.next
    return gap, v_lead, follower


@inline
def _preferred(sim: Sim, index: int, lane: int) -> int:
    """The neighbour that a driven car's route calls for. Traffic has no route."""
    if not sim.agents[index].driven:
        return -1
    route = with_ego(sim, index).route[lane]
    routed = sim.cars[index].has_route and route.cost < INF
    return route.change_to if routed else sim.lanes[lane].change_to[sim.agents[index].size]


@device
def _mobil_incentive(sim: Sim, index: int, target: int, front: float, desired: float) -> float:
    """The acceleration on another lane, less the politeness term for its follower. -INF if it is unsafe."""
    agent = sim.agents[index]
    gap, v_lead, row = _neighbours(sim, index, target, front)
    own = min(idm_free_road(agent, desired), idm_acceleration(agent, gap, v_lead))
    too_close = gap < JAM_GAP + 0.4 * agent.speed + (agent.length + 4 if v_lead < 2 else 0.0)
    if too_close or idm_acceleration(agent, gap, v_lead) < -_SAFE_BRAKING:
        return -INF
    if row < 0:
        return own
    other = sim.occupants[row]
    rear_gap = front - agent.length - other.front
    if other.agent >= 0:
        follower = idm_acceleration(sim.agents[other.agent], rear_gap, agent.speed)
    else:
        follower = -(max(other.speed, 0.0) ** 2) / rear_gap
    return -INF if rear_gap < JAM_GAP or follower < -_SAFE_BRAKING else own + _POLITENESS * min(follower, 0.0)


@inline
def _span(agent: np.record) -> float:
    return max(_DURATION * agent.speed, 6.0 + 0.8 * agent.length)


@device
def is_safe(sim: Sim, index: int, target: int) -> bool:
    """Whether an agent could move to a neighbouring lane now without anyone braking hard."""
    agent, k = sim.agents[index], sim.agents[index].current
    share = (agent.front - agent.starts[k]) / sim.lanes[agent.path[k]].length
    middle = project(sim, target, agent.x, agent.y, share * sim.lanes[target].length)[0]
    return _mobil_incentive(sim, index, target, middle + agent.length / 2, agent.max_speed) > -INF


@device
def choose_lane(sim: Sim, index: int) -> tuple[int, float, float]:
    """A neighbour that is safe and has enough incentive, or -1; and where the agent's front is along it, and aside.

    The change must lie within both lanes' waiting areas.
    """
    agent, world = sim.agents[index], sim.world[0]
    here, front = agent.path[0], agent.front - agent.starts[0]
    lane = sim.lanes[here]
    if agent.current > 0 or agent.source_lane >= 0 or lane.kind != ROAD or front - agent.length < lane.wait_start:
        return -1, 0.0, 0.0
    span = _span(agent)
    needed = max(span + agent.length + 1, agent.speed * agent.speed / (2 * world.braking) + 0.5 * agent.speed + 4)
    gap, v_lead, _ = _neighbours(sim, index, here, front)
    desired = min(agent.max_speed, agent.speed_factor * world.speed_factor * lane.speed)
    preferred = _preferred(sim, index, here)
    if lane.wait_end - front < needed or gap + v_lead * span / max(agent.speed, 2.0) < 0.6 * span:
        return -1, 0.0, 0.0
    x, y, _, _, _ = lane_point(sim, here, front)
    best = min(idm_free_road(agent, desired), idm_acceleration(agent, gap, v_lead)) + _THRESHOLD
    chosen, chosen_front, offset = -1, 0.0, 0.0
    for side in range(2):
        target = lane.right if side else lane.left
        if target < 0 or not (agent.overtakes or target == preferred):
            continue
        other = sim.lanes[target]
        wrong = (preferred >= 0 and target != preferred) or (
            (v_lead > 0.1 or gap > 40) and _preferred(sim, index, target) == here
        )
        if wrong or not other.allowed[agent.size] or not can_wait_in(other, agent):
            continue
        s, lateral = project(sim, target, x, y, front * other.length / lane.length)
        if s - agent.length < other.wait_start or other.wait_end - s < needed or abs(lateral) > 6:
            continue
        # No kerb bias for a driven car, whose driving is imitated and should be steady.
        to_the_kerb = (side == 1) != sim.map_info[0].left_hand
        bias = 0.0 if agent.driven else _KERB_BIAS + _THRESHOLD if to_the_kerb else -_KERB_BIAS
        gain = _mobil_incentive(sim, index, target, s, desired) + (_ROUTE_BIAS if target == preferred else bias)
        if gain > best:
            best, chosen, chosen_front, offset = gain, target, s, lateral
    return chosen, chosen_front, offset


@inline
def try_lane_change(sim: Sim, index: int) -> None:
    agent = sim.agents[index]
    chosen, chosen_front, offset = choose_lane(sim, index)
    if chosen >= 0:
        source_lane, source_start = agent.path[0], agent.starts[0]
        begin_path(sim, agent, chosen, chosen_front)
        agent.source_lane, agent.source_start = source_lane, source_start
        agent.change_start, agent.change_length, agent.change_offset = agent.front, _span(agent), offset
        agent.next_check += 2 * _DURATION
        advance_path(sim, index)
        occupy_path(sim, index)
