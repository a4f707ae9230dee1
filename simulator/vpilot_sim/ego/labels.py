"""The labels that need no camera, as docs/labels.md defines them."""

import math

import numpy as np

from deepgtav.labels import AFFORDANCE_RANGE, STOP_LINE_RANGE
from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import INF, VEHICLE
from vpilot_sim.core.snapshot import StopKind
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import CONNECTOR, LIGHT, STOP
from vpilot_sim.network.queries import project, signal_state, width_at
from vpilot_sim.traffic.paths import path_index

STALL_AFTER = 20.0  # s
_EDGE_RANGE = 12.0  # m from the front bumper
_NARROWEST = 0.5  # m; at the tip of a lane that opens or closes, as offsets are divided by its width
_NO_LINE, _SIGN_LINE, _LIGHT_LINE = int(StopKind.NONE), int(StopKind.SIGN), int(StopKind.LIGHT)


@device
def _vehicle_ahead(sim: Sim, lane: int) -> float:
    """From bumper to bumper, along a lane and what follows it. NaN if there is no such lane, or nothing in range."""
    car, ego = sim.car[0], sim.ego[0]
    if lane < 0 or abs(car.angle) > math.pi / 2:
        return np.nan
    k, middle = path_index(ego, ego.front - ego.length / 2), car.s
    if lane != car.lane:
        middle = project(sim, lane, car.x, car.y, car.s * sim.lanes[lane].length / sim.lanes[car.lane].length)[0]
    gap = np.inf
    while lane >= 0 and -middle < AFFORDANCE_RANGE + 20:
        row, length = sim.first_occupant[lane], sim.lanes[lane].length
        while row >= 0:
            other = sim.occupants[row]
            row = other.next
            on_lane = other.front > 0 and other.rear < length and other.in_lane
            is_ahead = other.agent != car.index and other.front + other.rear > 2 * middle
            if on_lane and other.category == VEHICLE and is_ahead:
                gap = min(gap, max(other.rear - middle - ego.length / 2, 0.0))
        on_path = k + 1 < ego.count and ego.path[k] == lane
        lane, middle, k = ego.path[k + 1] if on_path else sim.lanes[lane].successor, middle - length, k + 1
    return gap if gap <= AFFORDANCE_RANGE else np.nan


@inline
def _width_beside(sim: Sim, lane: int) -> float:
    car = sim.car[0]
    return width_at(sim, lane, car.s * sim.lanes[lane].length / sim.lanes[car.lane].length)


@inline
def _stop_line(sim: Sim, out: np.record) -> None:
    ego = sim.ego[0]
    out.stop_distance, out.stop_kind, out.stop_state, out.stop_lane = np.nan, _NO_LINE, -1, -1
    for k in range(1, 0 if out.against_path else ego.count):
        lane, distance = sim.lanes[ego.path[k]], ego.starts[k] - ego.front
        lit = lane.control == LIGHT and lane.signal >= 0
        if 0 <= distance <= STOP_LINE_RANGE and (lit or lane.control == STOP):
            out.stop_distance, out.stop_kind = distance, _LIGHT_LINE if lit else _SIGN_LINE
            out.stop_state = signal_state(sim, lane.signal)[0] if lit else -1
            out.stop_lane = ego.path[k - 1]
            return


@device
def write_labels(sim: Sim) -> None:
    car, ego, out = sim.car[0], sim.ego[0], sim.labels[0]
    lane, world = sim.lanes[car.lane], sim.world[0]
    out.time, out.signal_start, out.clock_start = world.time, world.signal_start, world.clock_start
    out.throttle, out.brake, out.steering = -car.throttle if car.reverse else car.throttle, car.brake, car.steering
    out.speed, out.yaw_rate = math.sqrt(car.v_long**2 + car.v_lat**2), math.degrees(car.yaw_rate)
    out.lane, out.s, out.speed_limit, out.in_junction = car.lane, car.s, lane.speed, lane.kind == CONNECTOR
    width = max(width_at(sim, car.lane, car.s), _NARROWEST)
    out.lane_offset, out.lane_width = car.offset, width
    out.lane_index, out.lane_count = lane.index, lane.lane_count
    out.lane_angle = out.angle = math.degrees(car.angle)
    out.on_road, out.wrong_way = car.on_road, abs(car.angle) > math.pi / 2
    out.collision, out.hit_id, out.hit_model = car.collision, car.hit_id, car.hit_model
    out.stalled = car.stall_time > STALL_AFTER
    k = path_index(ego, ego.front - ego.length / 2)
    out.path_lane, out.path_s = ego.path[k], ego.front - ego.length / 2 - ego.starts[k]
    cost = sim.route[out.path_lane].cost
    out.to_go = np.inf if not car.has_route else 0.0 if cost >= INF else cost - out.path_s
    out.against_path = abs(car.path_angle) > math.pi / 2
    ends = ego.path_ended and ego.starts[ego.count] - ego.front < _EDGE_RANGE
    out.at_edge = ends and not out.wrong_way and (car.style >= 0 or sim.lanes[ego.path[ego.count - 1]].dead_end)

    out.lane_L, out.lane_R = abs(width / 2 + car.offset), abs(width / 2 - car.offset)
    out.lane_LL = abs(width / 2 + car.offset + _width_beside(sim, lane.left)) if lane.left >= 0 else np.nan
    out.lane_RR = abs(width / 2 - car.offset + _width_beside(sim, lane.right)) if lane.right >= 0 else np.nan
    out.car_L, out.car_M = _vehicle_ahead(sim, lane.left), _vehicle_ahead(sim, car.lane)
    out.car_R = _vehicle_ahead(sim, lane.right)
    _stop_line(sim, out)
