"""The `state` observation. docs/simulator.md lists its entries."""

import math

import numpy as np

from deepgtav.buffers import STATE_SIZE
from deepgtav.labels import STOP_LINE_RANGE
from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import AMBER, GREEN, ROAD
from vpilot_sim.network.queries import clamp, lane_point
from vpilot_sim.traffic.actor_motion import actor_speed
from vpilot_sim.traffic.paths import path_index

STATE_CAR = 12  # values about the car and its lane
# m along the lane, each giving a point (right, forward)
STATE_LOOKAHEAD = (3.0, 6.0, 10.0, 15.0, 22.0, 30.0, 45.0, 60.0)
STATE_BODIES = 6  # the nearest, each giving (present, right, forward, velocity right, velocity forward, length)
assert STATE_CAR + 2 * len(STATE_LOOKAHEAD) + 6 * STATE_BODIES == STATE_SIZE
_RANGE = 60.0  # m
_BODIES = STATE_CAR + 2 * len(STATE_LOOKAHEAD)


@device
def _insert_nearest(sim: Sim, position: tuple[float, float], velocity: tuple[float, float], length: float) -> None:
    """Sort a body into the nearest. Until the list is finished, each entry's first value is its proximity."""
    car, ego, state = sim.car[0], sim.ego[0], sim.state
    dx, dy = position[0] - car.x, position[1] - car.y
    proximity, slot = 1 - (dx * dx + dy * dy) / _RANGE**2, STATE_SIZE - 6
    if proximity <= state[slot]:
        return
    while slot > _BODIES and proximity > state[slot - 6]:
        for entry in range(slot, slot + 6):
            state[entry] = state[entry - 6]
        slot -= 6
    state[slot], state[slot + 5] = proximity, length / 15
    state[slot + 1], state[slot + 2] = (dx * ego.uy - dy * ego.ux) / 20, (dx * ego.ux + dy * ego.uy) / _RANGE
    state[slot + 3] = (velocity[0] * ego.uy - velocity[1] * ego.ux + car.v_lat) / 15
    state[slot + 4] = (velocity[0] * ego.ux + velocity[1] * ego.uy - car.v_long) / 40


@inline
def _nearest_bodies(sim: Sim) -> None:
    world, car, state = sim.world[0], sim.car[0], sim.state
    for entry in range(_BODIES, STATE_SIZE):
        state[entry] = 0
    for agent in sim.agents[: world.agents]:
        if (agent.x - car.x) ** 2 + (agent.y - car.y) ** 2 >= _RANGE**2 or abs(agent.z - car.z) >= 8 or agent.removed:
            continue
        lane = sim.lanes[agent.path[agent.current]]
        if agent.id != sim.ego[0].id and not (agent.walker and lane.wait_start < lane.wait_end):
            _insert_nearest(sim, (agent.x, agent.y), (agent.speed * agent.ux, agent.speed * agent.uy), agent.length)
    for actor in sim.actors[: world.actors]:
        if actor.visible:
            velocity = actor_speed(actor) * math.cos(actor.yaw), actor_speed(actor) * math.sin(actor.yaw)
            _insert_nearest(sim, (actor.x, actor.y), velocity, sim.shapes[actor.model].length)
    for index in range(STATE_BODIES):
        state[_BODIES + 6 * index] = state[_BODIES + 6 * index] > 0


@device
def write_state(sim: Sim) -> None:
    """After the labels, which it draws on."""
    car, ego, labels, state = sim.car[0], sim.ego[0], sim.labels[0], sim.state
    lane = sim.lanes[car.lane]
    state[0], state[1], state[2] = car.v_long / 30, -car.v_lat / 3, car.yaw_rate
    state[3], state[4] = car.steering, (car.throttle - car.brake) * (-1 if car.reverse else 1)
    state[5], state[6], state[7] = car.offset / labels.lane_width, car.angle / (math.pi / 4), math.cos(car.angle)
    state[8], state[9] = lane.left >= 0 and lane.kind == ROAD, lane.right >= 0 and lane.kind == ROAD
    state[10] = labels.stop_distance / STOP_LINE_RANGE if labels.stop_kind else 1.0
    must_stop = labels.stop_kind and labels.stop_state != GREEN
    state[11] = 0.0 if not must_stop else -1.0 if labels.stop_state < 0 else 0.5 if labels.stop_state == AMBER else 1.0
    for index, distance in enumerate(STATE_LOOKAHEAD):
        position = ego.front - ego.length / 2 + distance
        k = path_index(ego, position)
        along = (car.lane, car.s + distance) if labels.wrong_way else (ego.path[k], position - ego.starts[k])
        x, y, _, _, _ = lane_point(sim, along[0], along[1])
        state[STATE_CAR + 2 * index] = ((x - car.x) * ego.uy - (y - car.y) * ego.ux) / distance
        state[STATE_CAR + 2 * index + 1] = ((x - car.x) * ego.ux + (y - car.y) * ego.uy) / distance
    _nearest_bodies(sim)
    for entry in range(STATE_SIZE):
        state[entry] = clamp(np.float64(state[entry]), -1.0, 1.0)
