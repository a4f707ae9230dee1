"""The driver model, shared by traffic and the driven cars' expert."""

import math

import numpy as np

from vpilot_sim.core.jit import as_int64, device, inline
from vpilot_sim.core.records import HORIZON, INF
from vpilot_sim.core.snapshot import BLINK_LEFT, BLINK_RIGHT, BRAKE
from vpilot_sim.core.tables import Sim, with_ego
from vpilot_sim.maps.roadmap import AMBER, LIGHT, RED, STOP, TURN_LEFT, TURN_RIGHT, YIELD
from vpilot_sim.network.lanes import CURVE_BRAKING
from vpilot_sim.network.queries import curve_speed_at, signal_state
from vpilot_sim.traffic.car_following import (
    FREE_ROAD,
    JAM_GAP,
    arrival_acceleration,
    find_leader,
    idm_acceleration,
    idm_free_road,
)
from vpilot_sim.traffic.occupancy import occupy_path
from vpilot_sim.traffic.paths import can_wait_in, change_progress, path_index
from vpilot_sim.traffic.reservations import BLOCKED, FREE, FULL, check_reservation, replan, reserve

STOP_MARGIN = 0.6  # m before a stop line or the end of a reservation that a driver aims to stop
AT_THE_LINE = 3.0  # m; the ego car is taken to stand at a line, if it stands no further before it
_STOP_TOLERANCE = 6.0  # m; a stop at the end of a waiting area this near to a stop sign's line counts for the sign
_AMBER_BRAKING = 1.3  # times the comfortable deceleration
_LOOK_DISTANCES = 18.0, 9.0  # m before a give-way line at which traffic, and the ego car, can see who is coming
_EGO_TURN = 1.5  # s that the ego car keeps its turn once its way is free, as it may have no mind to go


@inline
def _stops_for_light(sim: Sim, agent: np.record, lane: np.record, line: float) -> bool:
    colour, remaining = signal_state(sim, lane.signal)
    if colour == RED:  # A client can turn it red at any moment. Traffic that is too near then goes on.
        return agent.driven or agent.reserved - agent.front <= line + 0.01 or agent.speed**2 <= 12 * max(line, 0.1)
    late = line > (remaining - 0.6) * max((agent.speed + min(agent.speed, lane.entry_speed)) / 2, 1.0)
    if colour == AMBER:
        distance = max(line - STOP_MARGIN, 0.02)
        return late or agent.speed * agent.speed < 2 * _AMBER_BRAKING * sim.world[0].braking * distance
    return late and remaining < 3.0 + agent.speed / (2 * sim.world[0].braking)


@inline
def _next_stop_line(sim: Sim, agent: np.record) -> tuple[float, int]:
    """The distance to the first line that the driver must stop at, and the path index at which to wait for it."""
    wait_index = HORIZON
    for k in range(agent.current, agent.count - 1):
        lane, ahead, line = sim.lanes[agent.path[k]], sim.lanes[agent.path[k + 1]], agent.starts[k + 1] - agent.front
        if k == agent.wait_index or can_wait_in(lane, agent):
            wait_index = k
        if ahead.control == LIGHT and ahead.signal >= 0:
            if _stops_for_light(sim, agent, ahead, line):
                return line, wait_index
            wait_index = HORIZON
        elif ahead.control == STOP and agent.served_stop != agent.starts[k + 1]:
            setback = lane.length - lane.wait_end
            near = wait_index == k and setback < _STOP_TOLERANCE
            if agent.stop_time < 0.5 or line > (setback if near else 0.0) + (AT_THE_LINE if agent.driven else 2.0):
                return line, k if near else HORIZON
            agent.served_stop = agent.starts[k + 1]
    return INF, HORIZON


@inline
def _update_reservation(sim: Sim, index: int, stop_index: int, dt: float) -> None:
    """Release the part of a reservation that cannot be used yet, or request the next one as its end comes near."""
    agent, braking, time = sim.agents[index], sim.world[0].braking, sim.world[0].time
    agent.requested = INF
    if stop_index < HORIZON:
        agent.requested = agent.starts[stop_index] + sim.lanes[agent.path[stop_index]].wait_end
        room = agent.requested - agent.front
        can_stop = room >= 0 and agent.speed * agent.speed <= 2 * _AMBER_BRAKING * braking * max(room - 0.1, 0.001)
        if agent.wait_index > stop_index and can_stop:
            agent.wait_index, agent.reserved = stop_index, agent.requested
    car = sim.cars[agent.nearest_car]  # its own, if it is driven
    parked = agent.driven and agent.speed < 0.3 and car.throttle <= car.brake
    while True:
        distance = agent.reserved - agent.front
        near = agent.speed * (agent.speed / (2 * braking) / 0.6 + 0.3) + 4.0
        ahead = sim.lanes[agent.path[min(agent.wait_index + 1, agent.count - 1)]]
        if ahead.control == YIELD and ahead.speed < 15 and not agent.spawning:
            near = min(near, _LOOK_DISTANCES[as_int64(agent.driven)])  # A driver who must give way slows down to look.
        overrun = distance < (0.0 if agent.driven else -0.3)
        if not overrun and (agent.wait_index >= stop_index or distance > near):
            # A red light pauses a driver's waiting time, and does not reset it.
            agent.wait_since, agent.blocked = min(agent.wait_since + dt, INF) if distance < 2 else INF, False
            return
        status, last = check_reservation(sim, index)
        if overrun or (status == FREE and not parked):
            previous = agent.reserved
            if agent.driven and status != FREE:
                car.trespass = agent.starts[last] + sim.lanes[agent.path[last]].wait_start - agent.front + agent.length
            reserve(sim, agent, last)
            occupy_path(sim, index)
            if agent.reserved > previous and agent.spawning:
                continue
            return
        waits = agent.speed < 2 and (not agent.driven or car.stall_time < _EGO_TURN)
        agent.wait_since = min(agent.wait_since, time) if waits and (status != FREE or agent.wait_since < INF) else INF
        car.may_go |= status == FREE and agent.driven
        agent.blocked, agent.awaited = status in (BLOCKED, FULL), agent.path[last] if status == FULL else -1
        agent.unimpeded &= status == FREE
        if agent.blocked and agent.stop_time % 8 > (agent.stop_time + dt) % 8:
            replan(agent)
        return


@inline
def indicators(sim: Sim, agent: np.record) -> int:
    if agent.source_lane >= 0 and change_progress(agent, agent.front) < 0.7:
        return BLINK_LEFT if agent.change_offset > 0 else BLINK_RIGHT
    for k in range(agent.current, agent.count):
        turn = sim.lanes[agent.path[k]].turn
        if agent.starts[k] - agent.front < 30 and turn in (TURN_LEFT, TURN_RIGHT):
            return BLINK_LEFT if turn == TURN_LEFT else BLINK_RIGHT
    return 0


@inline
def route_end(sim: Sim, agent: np.record) -> float:
    """The distance to where the ego car's drive ends: its destination, or the end of the road."""
    if sim.car[0].has_route:
        for k in range(agent.count):
            goal = sim.route[agent.path[k]].goal
            distance = agent.starts[k] + goal - agent.front + agent.length / 2
            if goal >= 0 and distance > -8:
                return distance + STOP_MARGIN
    return agent.starts[agent.count] - agent.front - 2.0 if agent.path_ended else INF


@inline
def desired_speed(sim: Sim, agent: np.record) -> float:
    """What the driver, the limit and the curve allow here."""
    world, k = sim.world[0], path_index(agent, agent.front - agent.length / 2)
    curve = min(
        curve_speed_at(sim, agent.path[k], agent.front - agent.length / 2 - agent.starts[k]),
        curve_speed_at(sim, agent.path[agent.current], agent.front + 0.8 * agent.speed - agent.starts[agent.current]),
    )
    limit = agent.speed_factor * world.speed_factor * sim.lanes[agent.path[agent.current]].speed
    return min(agent.max_speed, limit, world.curve_factor * curve)


@inline
def road_acceleration(sim: Sim, agent: np.record, stop: float) -> float:
    """The most that allows a stop that far ahead, and the speeds of the lanes to come."""
    world = sim.world[0]
    acceleration = arrival_acceleration(agent, stop - STOP_MARGIN, 0.0, world.braking)
    for k in range(agent.current + 1, agent.count):
        lane, distance = sim.lanes[agent.path[k]], max(agent.starts[k] - agent.front, 2.0)
        limit = 1.1 * agent.speed_factor * world.speed_factor * lane.speed
        end_speed = min(world.curve_factor * lane.entry_speed, limit)
        if agent.spawning:
            agent.speed = min(agent.speed, math.sqrt(end_speed * end_speed + 2 * CURVE_BRAKING * distance))
        acceleration = min(acceleration, max(arrival_acceleration(agent, distance, end_speed, CURVE_BRAKING), -3.0))
    return acceleration


@device
def update_driver(sim: Sim, index: int, dt: float) -> None:
    """Update a driver's reservation, and choose its acceleration. A driven car's is left to the expert."""
    agent, world = sim.agents[index], sim.world[0]
    agent.unimpeded, car = True, sim.cars[agent.nearest_car]
    if agent.driven:
        car.may_go, car.trespass = False, car.trespass - agent.speed * dt
    gap, v_lead, queue_index, merging, room = find_leader(sim, index)
    stop, stop_index = _next_stop_line(sim, agent) if agent.obeys_signals else (INF, HORIZON)
    if agent.driven and car.style >= 0:
        agent.unimpeded &= route_end(with_ego(sim, index), agent) > 25
    manual = agent.driven and car.style < 0
    agent.unimpeded &= min(gap, room) > FREE_ROAD and (stop > 25 or (manual and not _red_ahead(sim, agent)))
    requested = agent.starts[stop_index] + sim.lanes[agent.path[stop_index]].wait_end if stop_index < HORIZON else INF
    _update_reservation(sim, index, min(stop_index, queue_index if queue_index >= agent.current else HORIZON), dt)
    # A moving queue still has its priority.
    agent.requested = requested if agent.speed > 1 or queue_index == HORIZON else agent.requested
    if agent.driven:
        car.gap, car.v_lead, car.merging = gap, v_lead, merging
        car.stop = stop if car.may_go else min(stop, agent.reserved - agent.front)
        return

    stop, desired = min(stop, agent.reserved - agent.front), desired_speed(sim, agent)
    if agent.spawning:
        safe = min(
            2 * world.braking * (min(stop, room) - STOP_MARGIN), v_lead * v_lead + world.braking * (gap - JAM_GAP)
        )
        agent.speed = min(agent.speed, desired, math.sqrt(max(safe, 0.0)), max(gap - JAM_GAP, 0.0) / agent.headway)
    acceleration = min(idm_acceleration(agent, gap, v_lead), merging, road_acceleration(sim, agent, stop))
    agent.acceleration = max(min(acceleration, idm_free_road(agent, desired)), -9.0)
    agent.max_advance = max(min(gap - 0.3, room - 0.05, stop - 0.05), 0.0)
    braking = agent.acceleration < -0.7 or (agent.speed < 0.3 and agent.acceleration <= 0)
    agent.lights = indicators(sim, agent) | BRAKE * braking


@inline
def _red_ahead(sim: Sim, agent: np.record) -> bool:
    for k in range(agent.current + 1, agent.count):
        lane = sim.lanes[agent.path[k]]
        if lane.control == LIGHT and lane.signal >= 0:
            return signal_state(sim, lane.signal)[0] <= AMBER
    return False
