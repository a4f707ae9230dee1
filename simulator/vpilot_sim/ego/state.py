"""The `state` observation. docs/simulator.md lists its entries."""

import math

import numpy as np

from deepgtav.buffers import STATE_SIZE
from deepgtav.labels import STOP_LINE_RANGE
from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import AMBER, GREEN, ROAD
from vpilot_sim.network.places import clamp, point_on
from vpilot_sim.traffic.paths import place_in_path
from vpilot_sim.traffic.strays import pace_of

STATE_CAR = 12  # values about the car and its lane
STATE_AHEAD = (3.0, 6.0, 10.0, 15.0, 22.0, 30.0, 45.0, 60.0)  # m along the lane, each giving a point (right, forward)
STATE_BODIES = 6  # the nearest, each giving (present, right, forward, velocity right, velocity forward, length)
assert STATE_CAR + 2 * len(STATE_AHEAD) + 6 * STATE_BODIES == STATE_SIZE
_RANGE = 60.0  # m
_BODIES = STATE_CAR + 2 * len(STATE_AHEAD)


@device
def _offer(sim: Sim, place: tuple[float, float], velocity: tuple[float, float], length: float) -> None:
    """Sort a body into the nearest. Until the list is finished, each entry's first value is its nearness."""
    car, me, state = sim.car[0], sim.movers[0], sim.state
    dx, dy = place[0] - car.x, place[1] - car.y
    nearness, slot = 1 - (dx * dx + dy * dy) / _RANGE**2, STATE_SIZE - 6
    if nearness <= state[slot]:
        return
    while slot > _BODIES and nearness > state[slot - 6]:
        for entry in range(slot, slot + 6):
            state[entry] = state[entry - 6]
        slot -= 6
    state[slot], state[slot + 5] = nearness, length / 15
    state[slot + 1], state[slot + 2] = (dx * me.uy - dy * me.ux) / 20, (dx * me.ux + dy * me.uy) / _RANGE
    state[slot + 3] = (velocity[0] * me.uy - velocity[1] * me.ux + car.leftward) / 15
    state[slot + 4] = (velocity[0] * me.ux + velocity[1] * me.uy - car.forward) / 40


@inline
def _nearest_bodies(sim: Sim) -> None:
    now, car, state = sim.now[0], sim.car[0], sim.state
    for entry in range(_BODIES, STATE_SIZE):
        state[entry] = 0
    for me in sim.movers[1 : now.movers]:
        near = (me.x - car.x) ** 2 + (me.y - car.y) ** 2 < _RANGE**2 and abs(me.z - car.z) < 8 and not me.gone
        if near and not (me.walker and sim.lanes[me.path[me.at]].clear < sim.lanes[me.path[me.at]].hold):
            _offer(sim, (me.x, me.y), (me.speed * me.ux, me.speed * me.uy), me.length)
    for stray in sim.strays[: now.strays]:
        if stray.visible:
            velocity = pace_of(stray) * math.cos(stray.yaw), pace_of(stray) * math.sin(stray.yaw)
            _offer(sim, (stray.x, stray.y), velocity, sim.shapes[stray.model].length)
    for number in range(STATE_BODIES):
        state[_BODIES + 6 * number] = state[_BODIES + 6 * number] > 0


@device
def write_state(sim: Sim) -> None:
    """After the labels, which it draws on."""
    car, me, labels, state = sim.car[0], sim.movers[0], sim.labels[0], sim.state
    lane = sim.lanes[car.lane]
    state[0], state[1], state[2] = car.forward / 30, -car.leftward / 3, car.yaw_rate
    state[3], state[4] = car.steering, car.throttle - car.brake
    state[5], state[6], state[7] = car.offset / lane.width, car.angle / (math.pi / 4), math.cos(car.angle)
    state[8], state[9] = lane.left >= 0 and lane.kind == ROAD, lane.right >= 0 and lane.kind == ROAD
    state[10] = labels.stop_distance / STOP_LINE_RANGE if labels.stop_kind else 1.0
    must_stop = labels.stop_kind and labels.stop_state != GREEN
    state[11] = 0.0 if not must_stop else -1.0 if labels.stop_state < 0 else 0.5 if labels.stop_state == AMBER else 1.0
    for number, distance in enumerate(STATE_AHEAD):
        place = me.front - me.length / 2 + distance
        k = place_in_path(me, place)
        x, y, _, _, _ = point_on(sim, me.path[k], place - me.starts[k])
        state[STATE_CAR + 2 * number] = ((x - car.x) * me.uy - (y - car.y) * me.ux) / distance
        state[STATE_CAR + 2 * number + 1] = ((x - car.x) * me.ux + (y - car.y) * me.uy) / distance
    _nearest_bodies(sim)
    for entry in range(STATE_SIZE):
        state[entry] = clamp(np.float64(state[entry]), -1.0, 1.0)
