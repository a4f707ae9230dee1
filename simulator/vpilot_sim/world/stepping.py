"""The one kernel that advances worlds. Each tick moves all bodies, rebuilds the occupancy, and lets agents decide."""

import math

import numpy as np

from vpilot_sim.core.jit import as_int64, inline, kernel
from vpilot_sim.core.records import INF
from vpilot_sim.core.tables import Sim, open_sim, with_ego
from vpilot_sim.ego.collisions import collide
from vpilot_sim.ego.dynamics import integrate
from vpilot_sim.ego.labels import write_labels
from vpilot_sim.ego.localisation import localise
from vpilot_sim.ego.state import write_state
from vpilot_sim.expert.controller import run_expert
from vpilot_sim.traffic.actor_motion import actor_speed, move_actor
from vpilot_sim.traffic.bodies import update_parked, write_bodies
from vpilot_sim.traffic.driver import update_driver
from vpilot_sim.traffic.lane_changes import try_lane_change
from vpilot_sim.traffic.occupancy import clear_occupancy, occupy_footprint, occupy_path
from vpilot_sim.traffic.paths import advance_path, begin_path, change_progress, pose_vehicle, pose_walker
from vpilot_sim.traffic.spawning import SPAWN_INTERVAL, adopt_actor, compact_agents, update_population
from vpilot_sim.traffic.walkers import CHECK_INTERVAL, update_walker

EXPERT_ONLY = -1.0  # a `dt` with which the expert labels the present instant, and nothing else happens
OUTPUTS_ONLY = -2.0  # one with which the outputs are written again

_TICK = 0.1  # s at most
_MAX_TICK_TRAVEL = 3.5  # m, so that a driven car cannot tunnel through another body
_NEAR = 80.0  # m from a driven car; drivers further off decide less often
_FAR_TICK = 0.2  # s at most
_DELAY_RECOVERY = 3.0  # m of driving for each second of delay
_WARM_UP_TICKS = 3  # in which new traffic settles on its speed, before an episode begins


@kernel
def step_worlds(
    descriptors: np.ndarray, active: np.ndarray, controls: np.ndarray, dt: float, first: int, stop: int
) -> None:
    """Advance the active worlds of a range. With no time to pass it brings them up to date, and see the above.

    The arrays have a row for each driven car, and a world's rows follow each other. Its first says if it is active.
    """
    for row in range(first, stop):
        if not active[row]:
            continue
        sim = open_sim(descriptors[row])
        if sim.car[0].index:
            continue
        world, fastest = sim.world[0], 0.0
        for car in sim.cars:
            if dt > 0:
                _apply_controls(car, controls[row + car.index])
            fastest = max(fastest, 0.0 if sim.agents[car.index].removed else abs(car.v_long))
        closing = max(fastest, 1.0)
        for actor in sim.actors[: world.actors]:
            closing = max(closing, fastest + actor_speed(actor))
        ticks = max(math.ceil(dt / min(_TICK, _MAX_TICK_TRAVEL / closing) - 1e-6), 1)
        for remaining in range(ticks if world.started else _WARM_UP_TICKS, 0, -1):
            if dt >= 0:
                _tick(sim, dt / ticks)
            for car in sim.cars:
                plans = (car.style >= 0 or world.labels_expert) and (world.started or remaining == 1)
                if plans and dt != OUTPUTS_ONLY and not sim.agents[car.index].removed:
                    run_expert(with_ego(sim, car.index), dt / ticks if world.started and dt >= 0 else _TICK)
        world.started = True
        for index in range(len(sim.cars)):
            if not sim.agents[index].removed:
                own = with_ego(sim, index)
                write_bodies(own)
                write_labels(own)
                write_state(own)


@inline
def _clamp_control(command: float, low: float) -> float:
    return min(max(command, low), 1.0) if command == command else 0.0


@inline
def _apply_controls(car: np.record, controls: np.ndarray) -> None:
    car.collision, car.hit_id = False, 0
    if car.style < 0:
        car.throttle, car.brake = _clamp_control(controls[0], 0.0), _clamp_control(controls[1], 0.0)
        car.steering, car.reverse = _clamp_control(controls[2], -1.0), controls[3] > 0


@inline
def _tick(sim: Sim, dt: float) -> None:
    world = sim.world[0]
    world.time += dt
    _move_traffic(sim, dt)
    for index in range(world.actors - 1, -1, -1):
        move_actor(sim, index, dt)
        if sim.actors[index].joins_traffic:
            adopt_actor(sim, index)
    for index in range(len(sim.cars)):
        if not sim.agents[index].removed:
            _move_car(with_ego(sim, index), dt)

    _update_occupancy(sim)
    if world.time >= world.next_spawn and world.density > 0:
        world.next_spawn = world.time + SPAWN_INTERVAL - 1e-6
        for index in range(0 if world.started else len(sim.cars)):
            update_driver(sim, index, dt)  # The driven cars have the first reservations.
        update_population(sim)
    _decide(sim, dt)
    for car in sim.cars:
        car.stall_time = car.stall_time + dt if abs(car.v_long) < 0.3 and sim.agents[car.index].unimpeded else 0.0


@inline
def _move_car(sim: Sim, dt: float) -> None:
    car, ego = sim.car[0], sim.ego[0]
    car.last_x, car.last_y = car.x, car.y
    if dt > 0:
        integrate(car, sim.world[0].friction * (1.0 if car.on_road else 0.6), dt)
    ego.ux, ego.uy = math.cos(car.yaw), math.sin(car.yaw)
    if car.teleported:
        begin_path(sim, ego, car.lane, car.s + ego.length / 2)
        car.teleported, car.trespass = False, 0.0
    update_parked(sim)
    if dt > 0:
        collide(sim)
    localise(sim, car.v_long * dt)
    ego.speed, ego.stop_time = max(car.v_long, 0.0), ego.stop_time + dt if abs(car.v_long) < 0.1 else 0.0


@inline
def _move_traffic(sim: Sim, dt: float) -> None:
    for agent in sim.agents[len(sim.cars) : sim.world[0].agents if dt > 0 else 0]:
        speed = max(agent.speed + agent.acceleration * dt, 0.0)
        moved = (agent.speed + speed) / 2 * dt
        if moved > agent.max_advance:
            moved, speed = agent.max_advance, min(speed, agent.max_advance / dt)
        agent.front, agent.max_advance = agent.front + moved, agent.max_advance - moved
        agent.speed, agent.spawning = speed, False
        agent.stop_time = agent.stop_time + dt if speed < 0.1 else 0.0
        agent.delay = max(agent.delay + dt * (speed < 1) - moved / _DELAY_RECOVERY, 0.0)
        if moved > 0 and agent.walker:
            pose_walker(sim, agent, moved)
        elif moved > 0:
            pose_vehicle(sim, agent)
        agent.removed |= agent.reserved == INF and agent.front > agent.starts[agent.count] - 0.5
    compact_agents(sim)


@inline
def _update_occupancy(sim: Sim) -> None:
    world = sim.world[0]
    clear_occupancy(sim)
    for actor in sim.actors[: world.actors]:  # first, so that traffic can choose its way round them
        if actor.visible:
            facing = math.cos(actor.yaw), math.sin(actor.yaw)
            occupy_footprint(sim, as_int64(-1), actor.model, (actor.x, actor.y, actor.z), facing, actor_speed(actor))
    for index in range(world.agents):
        agent = sim.agents[index]
        if agent.driven and agent.removed:
            continue
        if agent.source_lane >= 0 and change_progress(agent, agent.front - agent.length) == 1:
            agent.source_lane = -1
        advance_path(sim, index)
        car = sim.cars[agent.nearest_car]
        if not agent.driven or (car.on_road and abs(car.path_angle) < 1.0):
            occupy_path(sim, index)
        if agent.driven and car.off_path:
            occupy_footprint(sim, index, agent.model, (car.x, car.y, car.z), (agent.ux, agent.uy), agent.speed)


@inline
def _decide(sim: Sim, dt: float) -> None:
    world = sim.world[0]
    for index in range(world.agents):
        agent = sim.agents[index]
        due = world.time >= agent.next_check
        if agent.walker:
            if due or agent.spawning:
                agent.next_check += CHECK_INTERVAL * due
                update_walker(sim, index)
            continue
        if agent.driven and agent.removed:
            continue
        car = sim.cars[agent.nearest_car]
        far = (agent.x - car.x) ** 2 + (agent.y - car.y) ** 2 > _NEAR**2
        if far and not agent.spawning and world.time - agent.last_decision + dt < _FAR_TICK + 1e-6:
            continue
        if due and dt > 0:
            agent.next_check = world.time + 0.9
            if sim.lanes[agent.path[0]].lane_count > 1 and not agent.driven:
                try_lane_change(sim, index)
        speed, elapsed = agent.speed, 0.0 if agent.spawning else world.time - agent.last_decision
        agent.last_decision = world.time
        update_driver(sim, index, elapsed)
        spawned_badly = agent.spawning and world.started and agent.speed < 0.7 * speed and agent.max_advance < 60
        agent.removed |= spawned_badly and not agent.driven
