"""Motion that follows no lane: scripted actors, and the deer that occasionally cross a country road."""

import math

import numpy as np

from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import INF, VEHICLE
from vpilot_sim.core.tables import Sim
from vpilot_sim.network.queries import ground_height
from vpilot_sim.traffic.population import nearest_car
from vpilot_sim.traffic.rng import uniform

_DEER = MODEL_NUMBERS["deer"]
_DEER_SPEED = 2.2  # m/s
_SPEED_STEP = 0.26  # s; changes of speed that are closer together are one manoeuvre
_BRAKE_HOLD = 7.0  # s for which an actor that has stopped keeps its brake lights on
_VERGE = 4.5  # m from a road's edge, where a deer waits


@inline
def _observe_speed(sim: Sim, actor: np.record) -> None:
    """A client changes it in steps, from which its acceleration and its brake lights follow."""
    time, change = sim.world[0].time, actor_speed(actor) - actor.last_speed
    held = time - actor.speed_since
    if change != 0:
        actor.acceleration = change / (held if held < _SPEED_STEP else 0.1)
        actor.last_speed, actor.speed_since = actor_speed(actor), time
        braking = actor.acceleration < -0.7 or actor.last_speed == 0
        actor.brake_until = time + (_SPEED_STEP if actor.last_speed > 1 else _BRAKE_HOLD) if braking else 0.0
    elif held > _SPEED_STEP:
        actor.acceleration = 0.0


@device
def move_actor(sim: Sim, index: int, dt: float) -> None:
    """In straight lines through the points of its path."""
    actor = sim.actors[index]
    remaining, moved = actor.speed * dt, False
    if dt > 0:
        _observe_speed(sim, actor)
    while actor.speed > 0 and actor.current < actor.count:
        dx, dy = actor.path[actor.current, 0] - actor.x, actor.path[actor.current, 1] - actor.y
        distance = math.sqrt(dx * dx + dy * dy)
        if distance > 1e-6:
            actor.yaw = math.atan2(dy, dx)
        step = min(remaining, distance)
        actor.x, actor.y = actor.x + step * math.cos(actor.yaw), actor.y + step * math.sin(actor.yaw)
        actor.travelled, remaining, moved = actor.travelled + step, remaining - step, moved or step > 0
        if step < distance:
            break
        actor.current += 1
    if moved or actor.teleported:
        level = actor.z - actor.altitude if not actor.teleported else actor.z if actor.fixed_z else INF
        floor = ground_height(sim, actor.x, actor.y, level)[0]
        if actor.teleported:
            actor.altitude = actor.z - floor if actor.fixed_z else 0.0
        actor.z, actor.grade, actor.teleported, shape = floor + actor.altitude, 0.0, False, sim.shapes[actor.model]
        if shape.category == VEHICLE:
            dx, dy = 0.35 * shape.length * math.cos(actor.yaw), 0.35 * shape.length * math.sin(actor.yaw)
            front = ground_height(sim, actor.x + dx, actor.y + dy, floor)[0]
            rise = front - ground_height(sim, actor.x - dx, actor.y - dy, floor)[0]
            actor.grade = rise / (0.7 * shape.length)


@inline
def actor_speed(actor: np.record) -> float:
    return actor.speed if actor.current < actor.count else 0.0


@inline
def spawn_deer(sim: Sim, spawn: np.record) -> None:
    """Beside the road at that spawn point, facing it, unless there is a deer already."""
    world, lane = sim.world[0], sim.lanes[spawn.lane]
    for index in range(world.actors):
        if sim.actors[index].is_deer:
            return
    actor, out = sim.actors[world.actors], 1.0 if not sim.map_info[0].left_hand else -1.0
    near, far = out * (lane.width / 2 + _VERGE), -out * (1.5 * lane.width + 3 * _VERGE)
    actor.id, actor.model, actor.colour, actor.appearance = world.next_id, _DEER, -1, int(uniform(sim) * 2**30)
    actor.x, actor.y = spawn.x + near * spawn.uy, spawn.y - near * spawn.ux
    actor.yaw = math.atan2(out * spawn.ux, -out * spawn.uy)
    actor.path[0, 0] = spawn.x + far * spawn.uy
    actor.path[0, 1], actor.current, actor.count = spawn.y - far * spawn.ux, 0, 1
    actor.z, actor.altitude, actor.grade, actor.speed = 0.0, 0.0, 0.0, 0.0
    actor.travelled, actor.spawn_x, actor.spawn_y = 0.0, INF, INF
    actor.visible, actor.teleported, actor.fixed_z, actor.is_deer = True, True, False, True
    actor.last_speed, actor.speed_since, actor.acceleration = 0, -INF, 0
    actor.brake_until, actor.seen_until, actor.joins_traffic = 0, 0, False
    world.actors += 1
    world.next_id += 1
    move_actor(sim, world.actors - 1, 0.0)


@inline
def update_deer(sim: Sim, radius: float) -> None:
    """A deer starts to cross when all approaching traffic can still stop, and is removed outside the radius."""
    world = sim.world[0]
    for index in range(world.actors):
        actor = sim.actors[index]
        if not actor.is_deer:
            continue
        car = sim.cars[nearest_car(sim, actor.x, actor.y)]
        distance = math.hypot(actor.x - car.x, actor.y - car.y)
        if distance > radius:
            world.actors -= 1
            sim.actors[index] = sim.actors[world.actors]
            return
        safe = actor.speed == 0 and distance < 150
        for other in sim.agents[: world.agents]:
            dx, dy = actor.x - other.x, actor.y - other.y
            needed = other.speed * (other.speed / (2 * world.braking) + 1.0) + 15
            safe &= dx * other.ux + dy * other.uy < -10 or dx * dx + dy * dy > needed * needed
        if safe:
            actor.speed = _DEER_SPEED
