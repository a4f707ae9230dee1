"""Spawns and removes traffic far from the driven cars. None exists beyond, so a large map costs no more."""

import math

import numpy as np

from vpilot_sim.core.jit import NumbaValue, as_int64, device, inline
from vpilot_sim.core.records import INF, LARGE, SMALL, SPAWN_SPACING, VEHICLE
from vpilot_sim.core.tables import Sim, with_ego
from vpilot_sim.network.grid import COARSE_CELL, FINE_CELL, cell_range, cell_slots
from vpilot_sim.network.queries import clamp, lane_point, project
from vpilot_sim.traffic.actor_motion import spawn_deer, update_deer
from vpilot_sim.traffic.car_following import JAM_GAP
from vpilot_sim.traffic.occupancy import occupy_path
from vpilot_sim.traffic.paths import BLOCKED_RANGE, advance_path, begin_path, blocked_at, pose_vehicle
from vpilot_sim.traffic.population import IS_BICYCLE, PRAM_AHEAD, SEDANS, VEHICLES, WALKERS, draw_model, nearest_car
from vpilot_sim.traffic.rng import uniform
from vpilot_sim.traffic.walkers import CHECK_INTERVAL

SPAWN_INTERVAL = 1.0  # s
# Jams are thinned where that is hard to see: an agent delayed this long (s) and this far away (m) is removed.
_JAM_REMOVAL = ((40.0, 150.0), (75.0, 85.0), (240.0, 30.0))
_BLOCKED_REMOVAL = 85.0  # m, likewise, for one that is bound to queue behind an actor
_STANDOFF = 20.0  # s that it and the ego car may stand in each other's way, as neither can back up
_JAM_DELAY = 30.0  # s of delay; such a vehicle counts as three, so that fewer join it

# For vehicles, then for walkers:
_RADII = (230.0, 140.0)  # m from a driven car within which they exist
_SPAWN_BANDS = (50.0, 35.0)  # m inside that, where they may spawn
_SPACINGS = (95.0, 75.0)  # m of lane for each at density 1; a pavement is a lane each way
_ENTRY_BEYOND = 90.0  # m; traffic also enters at the map's edge, if that is this far away
_GAP_AFTER, _GAP_RANGE = 20.0, 30.0  # s that the ego car stands within these metres of an actor in its lane
_ADOPT_RANGE = 4.0  # m from a lane
_DEER_SPACING = 3000.0  # m of country road


@inline
def _lane_length(sim: Sim, model: int) -> float:
    """The metres of a lane that it takes up, about its middle."""
    return sim.shapes[model].length + 2 * PRAM_AHEAD * sim.shapes[model].pushes_pram


@inline
def _init_agent(sim: Sim, agent: NumbaValue, model: int) -> None:
    """Initialise an agent as a lawful driver at rest, with habits of its own."""
    agent.model, agent.length, agent.size = model, _lane_length(sim, model), sim.shapes[model].size
    agent.front = agent.speed = agent.acceleration = agent.max_advance = 0.0
    agent.stop_time = agent.delay = agent.offset = agent.grade = 0.0
    agent.road_count, agent.colour, agent.nearest_car = 0, -1, sim.car[0].index
    agent.served_stop, agent.awaited, agent.lights, agent.appearance = -INF, -1, 0, int(uniform(sim) * 2**30)
    agent.driven = agent.walker = agent.faces_ego = agent.removed = agent.unimpeded = False
    agent.spawning = agent.obeys_signals = agent.overtakes = True
    agent.avoids[0] = agent.avoids[1] = agent.avoids[2] = 1
    agent.speed_factor, agent.headway = 0.85 + 0.25 * uniform(sim), 1.1 + 0.6 * uniform(sim)
    agent.max_acceleration, agent.max_speed = (1.1, 24.0) if agent.size == LARGE else (1.5 + 0.8 * uniform(sim), 45.0)
    aggression = sim.world[0].aggression
    agent.speed_factor, agent.headway = (
        agent.speed_factor * (1 + 0.3 * aggression),
        agent.headway * (1 - 0.55 * aggression),
    )
    agent.max_acceleration *= 1 + 0.5 * aggression


@inline
def _make_cyclist(sim: Sim, agent: np.record) -> None:
    agent.max_speed, agent.max_acceleration, agent.overtakes = 5.0 + 2 * uniform(sim), 1.2, False
    agent.offset = -0.7 if sim.map_info[0].left_hand else 0.7


@inline
def _has_space(sim: Sim, spawn: np.record, length: float, speed: float) -> bool:
    """Whether a body fits here, without making anyone brake hard."""
    row, front = sim.first_occupant[spawn.lane], spawn.s + length / 2
    while row >= 0:
        other = sim.occupants[row]
        row = other.next
        if other.agent < 0 and other.speed == 0 and not spawn.walkable and abs(other.front - front) < BLOCKED_RANGE:
            return False
        if other.front > front:
            if other.rear - front < (0.5 if spawn.walkable else JAM_GAP + 1) + (30.0 if other.intruding else 0.0):
                return False
            continue
        settled = other.agent < 0 or not sim.agents[other.agent].spawning
        needed = other.speed + max(other.speed**2 - speed**2, 0.0) / 4 if settled else 0.5 * other.speed
        if front - length - other.front < (0.5 if spawn.walkable else JAM_GAP + 1 + needed):
            return False
    return True


@inline
def _owes_gap(sim: Sim) -> bool:
    """Whether the ego car has long waited to pass. No vehicle spawns then, so the oncoming stream has an end."""
    ego = sim.ego[0]
    if ego.stop_time < _GAP_AFTER:
        return False
    return abs(ego.starts[ego.current] + blocked_at(sim, ego.path[ego.current]) - ego.front) < _GAP_RANGE


@device
def _spawn(sim: Sim, spawn: np.record) -> None:
    world, lane = sim.world[0], sim.lanes[spawn.lane]
    chance = uniform(sim)
    model = draw_model(sim, WALKERS, chance) if spawn.walkable else draw_model(sim, VEHICLES, chance)
    too_large = sim.shapes[model].size == LARGE and lane.reach[LARGE] < 0.5 * lane.reach[SMALL]
    if too_large or (IS_BICYCLE[model] and lane.speed > 14.5):
        model = draw_model(sim, SEDANS, chance * 1024 % 1)
    length = _lane_length(sim, model)
    fits = lane.wait_start <= spawn.s - length / 2 and spawn.s + length / 2 <= lane.wait_end - 0.5
    # Near the end of its waiting area, a new agent may have to start from rest.
    safe_speed = min(0.7 * world.speed_factor * lane.speed, math.sqrt(max(lane.wait_end - spawn.s - length, 0.0) * 4))
    speed = safe_speed if world.started else 0.0
    if not spawn.walkable and _owes_gap(sim):
        return
    if world.agents == len(sim.agents) or not fits or not _has_space(sim, spawn, length, speed):
        return
    agent = sim.agents[world.agents]
    _init_agent(sim, agent, model)
    agent.id = world.next_id
    agent.next_check = world.time + uniform(sim) * (CHECK_INTERVAL if spawn.walkable else 2.0)
    if spawn.walkable:
        agent.walker, agent.max_speed, agent.offset = True, 1.0 + 0.55 * uniform(sim), 0.3 + 0.15 * uniform(sim)
    elif IS_BICYCLE[model]:
        _make_cyclist(sim, agent)
    limit = agent.speed_factor * world.speed_factor * lane.speed
    agent.speed = agent.max_speed if spawn.walkable else min(agent.max_speed, limit)
    begin_path(sim, agent, as_int64(spawn.lane), spawn.s + length / 2)
    if spawn.walkable:
        x, y, agent.z, agent.ux, agent.uy = lane_point(sim, as_int64(spawn.lane), np.float64(spawn.s))
        agent.x, agent.y = x + agent.offset * agent.uy, y - agent.offset * agent.ux
    else:
        pose_vehicle(sim, agent)
    world.agents += 1
    world.next_id += 1 + sim.shapes[model].pushes_pram
    advance_path(sim, world.agents - 1)
    occupy_path(sim, world.agents - 1)


@device
def adopt_actor(sim: Sim, index: int) -> None:
    """Turn an actor into a driver on the lane that it follows. If there is none, it stays what it is."""
    world, actor = sim.world[0], sim.actors[index]
    actor.joins_traffic, best, nearest = False, _ADOPT_RANGE, -1
    for column in cell_range(actor.x, _ADOPT_RANGE, FINE_CELL):
        for row in cell_range(actor.y, _ADOPT_RANGE, FINE_CELL):
            for slot in cell_slots(sim.waypoint_grid, column, row):
                point = sim.waypoints[sim.waypoint_grid[slot]]
                misalignment = 1 - point.ux * math.cos(actor.yaw) - point.uy * math.sin(actor.yaw)
                cost = math.hypot(point.x - actor.x, point.y - actor.y) + abs(point.z - actor.z) + 10 * misalignment
                if cost < best and sim.lanes[point.lane].allowed[SMALL]:
                    best, nearest = cost, sim.waypoint_grid[slot]
    if nearest < 0 or world.agents == len(sim.agents) or sim.shapes[actor.model].category != VEHICLE:
        return
    agent, lane = sim.agents[world.agents], as_int64(sim.waypoints[nearest].lane)
    _init_agent(sim, agent, actor.model)
    s, offset = project(sim, lane, actor.x, actor.y, np.float64(sim.waypoints[nearest].s))
    agent.id, agent.colour, agent.appearance = actor.id, actor.colour, actor.appearance
    agent.speed, agent.spawning, agent.next_check = actor.speed, False, world.time + 5
    agent.last_decision, agent.max_advance = world.time - 1, INF
    if IS_BICYCLE[actor.model]:
        _make_cyclist(sim, agent)
    begin_path(sim, agent, lane, s + agent.length / 2)
    # It comes to the lane's centre as in a lane change.
    agent.source_lane, agent.source_start, agent.change_offset = lane, agent.starts[0], offset - agent.offset
    agent.change_start, agent.change_length = agent.front, 12.0
    world.agents, world.actors = world.agents + 1, world.actors - 1
    advance_path(sim, world.agents - 1)
    pose_vehicle(sim, agent)
    sim.actors[index] = sim.actors[world.actors]


@inline
def compact_agents(sim: Sim) -> None:
    world = sim.world[0]
    for index in range(world.agents - 1, len(sim.cars) - 1, -1):
        if sim.agents[index].removed:
            world.agents -= 1
            sim.agents[index] = sim.agents[world.agents]


@inline
def _bucket(sim: Sim, dx: float, dy: float, walker: bool) -> int:
    """Vehicles and walkers are counted apart, ahead of the ego car and behind, so that a queue starves no other."""
    return 2 * walker + (dx * sim.ego[0].ux + dy * sim.ego[0].uy > 0)


@inline
def _count_or_remove(sim: Sim, agent: np.record) -> None:
    """The ego car is the nearest to it."""
    world, car, ego = sim.world[0], sim.car[0], sim.ego[0]
    dx, dy = agent.x - car.x, agent.y - car.y
    radius = _RADII[as_int64(agent.walker)] + 10
    for delay, beyond in _JAM_REMOVAL:
        radius = min(radius, beyond) if agent.delay > delay else radius
    for k in range(agent.current, agent.count if world.actors and not agent.walker else 0):
        ahead = agent.starts[k] + blocked_at(sim, agent.path[k]) - agent.front
        radius = min(radius, _BLOCKED_REMOVAL) if 0 < ahead < BLOCKED_RANGE else radius
    agent.removed |= agent.faces_ego and min(agent.stop_time, ego.stop_time) > _STANDOFF
    agent.removed |= dx * dx + dy * dy > radius * radius
    car.deficit[_bucket(sim, dx, dy, agent.walker)] -= 3 if agent.delay > _JAM_DELAY and not agent.walker else 1


@inline
def _distance_to_cell(car: np.record, column: int, row: int) -> float:
    east = max(abs((column + 0.5) * COARSE_CELL - car.x) - COARSE_CELL / 2, 0.0)
    north = max(abs((row + 0.5) * COARSE_CELL - car.y) - COARSE_CELL / 2, 0.0)
    return math.sqrt(east * east + north * north)


@inline
def _owns_cell(sim: Sim, column: int, row: int) -> bool:
    """Whether no other car is nearer to a cell's middle than the ego car."""
    car, x, y = sim.car[0], (column + 0.5) * COARSE_CELL, (row + 0.5) * COARSE_CELL
    own = (car.x - x) ** 2 + (car.y - y) ** 2
    for other in sim.cars:
        nearer = (other.x - x) ** 2 + (other.y - y) ** 2 < own
        if nearer and other.index != car.index and not sim.agents[other.index].removed:
            return False
    return True


@inline
def _is_near_another_car(sim: Sim, spawn: np.record, radius: float) -> bool:
    """Whether another car is within a radius, though the ego car is not."""
    car = sim.cars[nearest_car(sim, np.float64(spawn.x), np.float64(spawn.y))]
    return car.index != sim.car[0].index and (spawn.x - car.x) ** 2 + (spawn.y - car.y) ** 2 < radius * radius


@inline
def _visit_spawn_point(sim: Sim, spawn: np.record, spawning: bool) -> None:
    """Add what it should hold to the ego car's deficit or, once that is known, perhaps spawn there."""
    world, car, ego = sim.world[0], sim.car[0], sim.ego[0]
    kind, dx, dy = as_int64(spawn.walkable), spawn.x - car.x, spawn.y - car.y
    squared, hidden = dx * dx + dy * dy, _RADII[kind] - _SPAWN_BANDS[kind]
    if squared > _RADII[kind] ** 2:
        return
    entry = spawn.source and squared > _ENTRY_BEYOND**2
    if spawning and world.started and squared < hidden * hidden and not entry:
        return
    rate = world.density * spawn.weight * SPAWN_SPACING / _SPACINGS[kind]
    bucket = _bucket(sim, dx, dy, spawn.walkable)
    if not spawning:
        car.deficit[bucket] += 1.15 * rate
        return
    if world.started:
        if len(sim.cars) > 1 and _is_near_another_car(sim, spawn, _ENTRY_BEYOND if entry else hidden):
            return
        # The flow across the band since the last update, with a margin.
        speed = 1.3 if spawn.walkable else sim.lanes[spawn.lane].speed
        vx, vy = speed * spawn.ux - ego.speed * ego.ux, speed * spawn.uy - ego.speed * ego.uy
        inward = -(vx * dx + vy * dy) / math.sqrt(squared) / _SPAWN_BANDS[kind]
        rate *= SPAWN_INTERVAL * (speed / SPAWN_SPACING if entry else 1.5 * max(inward, 0.0))
    if squared > hidden * hidden and not spawn.walkable and sim.lanes[spawn.lane].rural:
        passed = SPAWN_INTERVAL * ego.speed / _SPAWN_BANDS[0] if bucket == 1 else 0.0
        if uniform(sim) < passed * min(world.density, 2.0) * SPAWN_SPACING / (2 * _DEER_SPACING):
            spawn_deer(sim, spawn)
    if uniform(sim) < rate * (clamp(car.deficit[bucket], 0.0, 1.0) if world.started else 1.0):
        previous = world.agents
        _spawn(sim, spawn)
        car.deficit[bucket] -= world.agents - previous


@device
def update_population(sim: Sim) -> None:
    """Remove distant agents and spawn the missing ones: everywhere in a new episode, and later in the outer band.

    Each driven car sees to the agents and the places that are nearer to it than to any other.
    """
    world = sim.world[0]
    for car in sim.cars:
        for bucket in range(4):
            car.deficit[bucket] = 0.0
    for agent in sim.agents[len(sim.cars) : world.agents]:
        agent.nearest_car = nearest_car(sim, agent.x, agent.y)
        _count_or_remove(with_ego(sim, agent.nearest_car), agent)
    update_deer(sim, _RADII[0] + 10)
    for car in sim.cars:
        own = with_ego(sim, car.index)
        for spawning in range(0 if own.ego[0].removed else 2):
            for column in cell_range(car.x, _RADII[0], COARSE_CELL):
                for row in cell_range(car.y, _RADII[0], COARSE_CELL):
                    slots, gap = cell_slots(sim.spawn_grid, column, row), _distance_to_cell(car, column, row)
                    if len(slots) and gap <= _RADII[0] and _owns_cell(own, column, row):
                        for slot in slots:
                            spawn = sim.spawns[sim.spawn_grid[slot]]
                            if gap <= _RADII[1] or not spawn.walkable:
                                _visit_spawn_point(own, spawn, spawning > 0)
