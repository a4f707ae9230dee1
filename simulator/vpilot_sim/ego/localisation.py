"""Localises the ego car on the lane network. Its agent's path follows it, in manual driving too."""

import math

import numpy as np

from vpilot_sim.core.jit import as_int64, device, inline
from vpilot_sim.core.records import INF
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import CONNECTOR, ROAD, STRAIGHT
from vpilot_sim.network.grid import FINE_CELL, cell_range, cell_slots
from vpilot_sim.network.queries import clamp, ground_height, lane_point, project
from vpilot_sim.traffic.paths import begin_path, offset_at, path_index


@device
def _nearest_waypoint(sim: Sim) -> int:
    """Of the lane that the car is in, or else the nearest. Where lanes overlap, the one it follows best."""
    car, ego = sim.car[0], sim.agents[0]
    best, nearest = INF, -1
    for radius in (5.0, 20.0, 80.0):
        for column in cell_range(car.x, radius, FINE_CELL):
            for row in cell_range(car.y, radius, FINE_CELL):
                for slot in cell_slots(sim.waypoint_grid, column, row):
                    waypoint = sim.waypoints[sim.waypoint_grid[slot]]
                    lane, dx, dy = sim.lanes[waypoint.lane], car.x - waypoint.x, car.y - waypoint.y
                    if lane.kind > CONNECTOR or dx * dx + dy * dy > radius * radius:
                        continue
                    along, across = dx * waypoint.ux + dy * waypoint.uy, abs(dx * waypoint.uy - dy * waypoint.ux)
                    past = max(abs(along) - 0.6, -waypoint.s - along, waypoint.s + along - lane.length, 0.0)
                    cost = math.hypot(max(across - lane.width / 2, 0.0), past) + max(abs(waypoint.z - car.z) - 2, 0.0)
                    misalignment = 1 - waypoint.ux * ego.ux - waypoint.uy * ego.uy
                    misfit = 0.3 * across + 4 * misalignment + 0.1 * (lane.turn != STRAIGHT)
                    cost = 100 * cost + misfit if lane.kind == ROAD else 100 * max(cost - 0.02, 0.0) + misfit + cost
                    if cost < best:
                        best, nearest = cost, sim.waypoint_grid[slot]
        if nearest >= 0:
            break
    return nearest


@device
def _project_onto_lane(sim: Sim, lane: int, guess: float) -> None:
    car, ego = sim.car[0], sim.agents[0]
    car.lane = lane
    car.s, car.offset = project(sim, lane, car.x, car.y, guess)
    _, _, _, ux, uy = lane_point(sim, lane, car.s)
    car.angle = math.atan2(ux * ego.uy - uy * ego.ux, ux * ego.ux + uy * ego.uy)


@inline
def _snap_to_ground(sim: Sim, within: bool) -> None:
    """Put the car on the ground."""
    car, ego = sim.car[0], sim.agents[0]
    if within:
        k, s = path_index(ego, ego.front - 0.2 * ego.length), ego.front - 0.2 * ego.length
        j, t = path_index(ego, ego.front - 0.8 * ego.length), ego.front - 0.8 * ego.length
        fore = lane_point(sim, ego.path[k], s - ego.starts[k])[2]
        aft = lane_point(sim, ego.path[j], t - ego.starts[j])[2]
        slope = (fore - aft) / (min(s, ego.starts[ego.count]) - max(t, ego.starts[0]) + 1e-3)
        car.z, car.on_road = lane_point(sim, car.lane, car.s)[2], True
        car.grade, car.bank = slope * math.cos(car.angle), -slope * math.sin(car.angle)
    else:
        car.z, car.on_road = ground_height(sim, car.x, car.y, car.z)
        fore = ground_height(sim, car.x + 1.4 * ego.ux, car.y + 1.4 * ego.uy, car.z)[0]
        aft = ground_height(sim, car.x - 1.4 * ego.ux, car.y - 1.4 * ego.uy, car.z)[0]
        left = ground_height(sim, car.x - 0.8 * ego.uy, car.y + 0.8 * ego.ux, car.z)[0]
        car.grade, car.bank = (fore - aft) / 2.8, (left - car.z) / 1.6
    car.grade, car.bank = clamp(car.grade, -0.7, 0.7), clamp(car.bank, -0.7, 0.7)


@device
def localise(sim: Sim, moved: float) -> None:
    """Find the car's lane and height, after it has gone about that far."""
    car, ego = sim.car[0], sim.agents[0]
    middle = ego.front - ego.length / 2 + moved * math.cos(car.angle)
    k = path_index(ego, middle)
    for _ in range(3):
        _project_onto_lane(sim, ego.path[k], middle - ego.starts[k])
        middle = ego.starts[k] + car.s
        k, previous = path_index(ego, middle), k
        if k == previous:
            break
    lane, deviation = sim.lanes[car.lane], abs(car.offset - offset_at(ego, middle))
    within = -0.05 <= car.s <= lane.length + 0.05 and abs(car.offset) <= lane.width / 2
    if car.style >= 0:
        following = deviation < 2.5 and car.s > -ego.length
    else:  # In a junction the car may be taking another turn.
        following = within and (lane.kind == ROAD or (deviation < 0.5 and abs(car.angle) < 0.25))
    ego.front = middle + ego.length / 2
    if not following or not within:
        nearest, on_path = _nearest_waypoint(sim), car.lane
        changing = ego.source_lane >= 0 and nearest >= 0 and sim.waypoints[nearest].lane == ego.source_lane
        if nearest >= 0 and (changing or not following):
            _project_onto_lane(sim, as_int64(sim.waypoints[nearest].lane), np.float64(sim.waypoints[nearest].s))
            lane = sim.lanes[car.lane]
            within = -0.05 <= car.s <= lane.length + 0.05 and abs(car.offset) <= lane.width / 2
        if not following and car.lane != on_path:
            begin_path(sim, ego, car.lane, car.s + ego.length / 2)
            deviation = abs(car.offset)
    tolerance = (lane.width - sim.shapes[ego.model].width) / 2 + 0.2
    car.off_path = deviation > tolerance or (car.style < 0 and abs(car.angle) > 0.15)
    _snap_to_ground(sim, within)
    ego.x, ego.y, ego.z = car.x, car.y, car.z
