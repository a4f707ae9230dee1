"""Localises the ego car on the lane network.

It has the lane that it is in, for the labels, and its agent has the path that it ought to be on. That follows the car,
whoever drives, but stays on its side of the road, and on its route for as long as it can still take that.
"""

import math

import numpy as np

from vpilot_sim.core.jit import as_int64, device, inline
from vpilot_sim.core.records import INF
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import CONNECTOR, ROAD, STRAIGHT
from vpilot_sim.network.grid import FINE_CELL, cell_range, cell_slots
from vpilot_sim.network.queries import clamp, ground_height, lane_point, project, width_at
from vpilot_sim.traffic.paths import begin_path, path_index

# A path's cost is about the metres to it.
_PATH_RANGE = 10.0  # m
_OFF_ROUTE_COST, _WRONG_LANE_COST = 5.0, 12.0
_OWN_TURN_BONUS = 2.5  # for the way across a junction that the autopilot has chosen


@device
def _nearest_waypoint(sim: Sim) -> int:
    """Of the lane that the car is in, or else the nearest. Where lanes overlap, the one it follows best."""
    car, ego = sim.car[0], sim.ego[0]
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
                    outside = max(across - waypoint.width / 2, 0.0)
                    cost = math.hypot(outside, past) + max(abs(waypoint.z - car.z) - 2, 0.0)
                    misalignment = 1 - waypoint.ux * ego.ux - waypoint.uy * ego.uy
                    misfit = 0.3 * across + 4 * misalignment + 0.1 * (lane.turn != STRAIGHT)
                    cost = 100 * cost + misfit if lane.kind == ROAD else 100 * max(cost - 0.02, 0.0) + misfit + cost
                    if cost < best:
                        best, nearest = cost, sim.waypoint_grid[slot]
        if nearest >= 0:
            break
    return nearest


@inline
def _route_cost(sim: Sim, index: int, s: float) -> float:
    """A lane is wrong where the route needs another, and it is the last moment to change."""
    if not sim.car[0].has_route:
        return 0.0
    lane, route = sim.lanes[index], sim.route[index]
    if not route.planned:
        return _OFF_ROUTE_COST
    return _WRONG_LANE_COST if route.change_to >= 0 and lane.wait_end - s < 12 + 1.5 * lane.speed else 0.0


@inline
def _path_cost(sim: Sim, index: int, s: float, across: float, past: float, alignment: float) -> float:
    lane = sim.lanes[index]
    outside = math.hypot(max(across - width_at(sim, index, s) / 2, 0.0), past)
    return outside + 0.3 * across + 6 * (1 - alignment) + 0.1 * (lane.turn != STRAIGHT) + _route_cost(sim, index, s)


@device
def _best_path(sim: Sim, best: float) -> int:
    """The waypoint of the path with the least cost, or -1 if none has less than `best`."""
    car, ego, chosen = sim.car[0], sim.ego[0], -1
    for column in cell_range(car.x, _PATH_RANGE, FINE_CELL):
        for row in cell_range(car.y, _PATH_RANGE, FINE_CELL):
            for slot in cell_slots(sim.waypoint_grid, column, row):
                waypoint = sim.waypoints[sim.waypoint_grid[slot]]
                dx, dy = car.x - waypoint.x, car.y - waypoint.y
                along, across = dx * waypoint.ux + dy * waypoint.uy, abs(dx * waypoint.uy - dy * waypoint.ux)
                if abs(along) > 1.5 or across > _PATH_RANGE or abs(waypoint.z - car.z) > 2.5:
                    continue
                lane, s = sim.lanes[waypoint.lane], waypoint.s + along
                past = max(abs(along) - 0.6, -s, s - lane.length, 0.0)
                alignment = waypoint.ux * ego.ux + waypoint.uy * ego.uy
                cost = _path_cost(sim, as_int64(waypoint.lane), s, across, past, alignment)
                if lane.kind <= CONNECTOR and cost < best:
                    best, chosen = cost, sim.waypoint_grid[slot]
    return chosen


@device
def _project_onto_lane(sim: Sim, lane: int, guess: float) -> None:
    car, ego = sim.car[0], sim.ego[0]
    car.lane = lane
    car.s, car.offset = project(sim, lane, car.x, car.y, guess)
    _, _, _, ux, uy = lane_point(sim, lane, car.s)
    car.angle = math.atan2(ux * ego.uy - uy * ego.ux, ux * ego.ux + uy * ego.uy)


@inline
def _snap_to_ground(sim: Sim, within: bool) -> None:
    """Put the car on the ground."""
    car, ego = sim.car[0], sim.ego[0]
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


@inline
def _is_within(sim: Sim) -> bool:
    car = sim.car[0]
    half = width_at(sim, car.lane, car.s) / 2
    return -0.05 <= car.s <= sim.lanes[car.lane].length + 0.05 and abs(car.offset) <= half


@inline
def _choose_path(sim: Sim, nearest: int, bonus: float) -> None:
    """The car is projected onto its path, and ends up projected onto the waypoint `nearest`'s lane, if there is one."""
    car, ego = sim.car[0], sim.ego[0]
    lane, s = car.lane, car.s
    past = max(-s, s - sim.lanes[lane].length, 0.0)
    best = _best_path(sim, _path_cost(sim, lane, s, abs(car.offset), past, math.cos(car.angle)) - bonus)
    best = nearest if best < 0 and math.hypot(car.offset, past) > _PATH_RANGE else best
    for k in range(ego.count):
        best = -1 if best >= 0 and ego.path[k] == sim.waypoints[best].lane and past == 0 else best
    if best >= 0:
        _project_onto_lane(sim, as_int64(sim.waypoints[best].lane), np.float64(sim.waypoints[best].s))
        car.path_offset, car.path_angle = car.offset, car.angle
        begin_path(sim, ego, car.lane, car.s + ego.length / 2)
    if nearest >= 0:
        lane, s = as_int64(sim.waypoints[nearest].lane), np.float64(sim.waypoints[nearest].s)
    _project_onto_lane(sim, lane, s)


@device
def localise(sim: Sim, moved: float) -> None:
    """Find the car's lane and height, after it has gone about that far."""
    car, ego = sim.car[0], sim.ego[0]
    middle = ego.front - ego.length / 2 + moved * math.cos(car.path_angle)
    k = path_index(ego, middle)
    for _ in range(3):
        _project_onto_lane(sim, ego.path[k], middle - ego.starts[k])
        middle = ego.starts[k] + car.s
        k, previous = path_index(ego, middle), k
        if k == previous:
            break
    ego.front, car.path_offset, car.path_angle = middle + ego.length / 2, car.offset, car.angle
    in_junction, has_chosen = sim.lanes[car.lane].kind != ROAD, car.has_route or car.style >= 0
    # In a junction the car may be taking another turn.
    closely = not in_junction or (
        abs(car.angle) < 0.7 if has_chosen else abs(car.offset) < 0.5 and abs(car.angle) < 0.25
    )
    following = closely and _is_within(sim) and abs(car.angle) < math.pi / 2
    if not following or _route_cost(sim, car.lane, car.s) > 0:
        nearest = -1 if following else _nearest_waypoint(sim)
        _choose_path(sim, nearest, _OWN_TURN_BONUS if in_junction and car.style >= 0 and not car.has_route else 0.02)
    lane = sim.lanes[ego.path[path_index(ego, ego.front - ego.length / 2)]]
    tolerance = (lane.width - sim.shapes[ego.model].width) / 2 + 0.2
    car.off_path = abs(car.path_offset) > tolerance or abs(car.path_angle) > (0.5 if has_chosen else 0.15)
    within = _is_within(sim) and abs(car.path_offset) <= lane.width / 2 and abs(car.angle) < math.pi / 2
    _snap_to_ground(sim, within)
    ego.x, ego.y, ego.z = car.x, car.y, car.z
