"""Writes the bodies around the ego car as a snapshot holds them: itself, what is parked or stands, agents, actors."""

import math

import numpy as np

from vpilot_sim.core.jit import as_int64, device, inline
from vpilot_sim.core.records import (
    KERBSIDE,
    MAX_PARKED,
    MAX_PRAMS,
    OFF_STREET,
    PARKED_REACH,
    SEATED,
    STANDING,
    TRAM_STOP,
)
from vpilot_sim.core.snapshot import BRAKE, PARKED, TRAFFIC_IDS
from vpilot_sim.core.tables import Sim
from vpilot_sim.network.grid import COARSE_CELL, cell_range, cell_slots
from vpilot_sim.traffic.actor_motion import actor_speed
from vpilot_sim.traffic.population import BYSTANDERS, CARS, SITTERS, TRAMS, draw_model, pram_of
from vpilot_sim.traffic.rng import hash_uniform

_PARKED_RADIUS, _BYSTANDER_RADIUS = 190.0, 140.0  # m
_LISTED_RADIUS = 300.0  # m, which takes in all the traffic that exists for one car
_PARKED_SHARES = (0.4, 0.62)  # of the bays at density 1, by region
_BYSTANDER_SHARE = 0.3  # of the groups
_RELIST_AFTER = 20.0  # m of the ego car's travel
_DEGREES = 180 / math.pi


@inline
def _atan(ratio: float) -> float:
    """For ratios from -1 to 1, within 2e-6 (a minimax polynomial)."""
    r2 = ratio * ratio
    return ratio * (
        0.99997726 + r2 * (-0.33262347 + r2 * (0.19354346 + r2 * (-0.11643287 + r2 * (0.05265332 - r2 * 0.0117212))))
    )


@inline
def _heading(ux: float, uy: float) -> float:
    """Degrees anticlockwise from north, from -180 to 180."""
    if abs(ux) > abs(uy):
        return _atan(uy / ux) * _DEGREES + (-90.0 if ux > 0 else 90.0)
    return -_atan(ux / uy) * _DEGREES + (0.0 if uy > 0 else -180.0 if ux > 0 else 180.0)


@inline
def _set_pose(
    sim: Sim, body: np.record, position: tuple[float, float, float], facing: tuple[float, float, float], speed: float
) -> None:
    """`facing` is the unit direction in plan, and the slope that way."""
    (x, y, z), (ux, uy, grade), lift = position, facing, sim.shapes[body.model].lift
    body.position[0], body.position[1], body.position[2] = x - lift * grade * ux, y - lift * grade * uy, z + lift
    body.rotation[0] = _atan(min(max(grade, -1.0), 1.0)) * _DEGREES
    body.rotation[1], body.rotation[2] = 0, _heading(ux, uy)
    body.velocity[0], body.velocity[1], body.velocity[2] = speed * ux, speed * uy, speed * grade


@inline
def _is_taken(sim: Sim, bay: np.record, index: int) -> bool:
    """Some streets are lined with cars and others nearly empty, and people stand in groups."""
    busy, crowd = math.sqrt(sim.world[0].density), hash_uniform(sim, len(sim.bays) + bay.group)
    if bay.kind >= STANDING:
        return crowd < _BYSTANDER_SHARE * busy and hash_uniform(sim, index) < 0.7
    return hash_uniform(sim, index) < min(_PARKED_SHARES[sim.map_info[0].region] * busy * (0.1 + 1.8 * crowd), 0.95)


@inline
def _occupant(sim: Sim, bay: np.record, chance: float) -> int:
    if bay.kind == KERBSIDE or bay.kind == OFF_STREET:
        return draw_model(sim, CARS, chance)
    if bay.kind == TRAM_STOP:
        return draw_model(sim, TRAMS, chance)
    return draw_model(sim, SITTERS, chance) if bay.kind == SEATED else draw_model(sim, BYSTANDERS, chance)


@device
def update_parked(sim: Sim) -> None:
    """Whether a bay is taken, and by what, follows from the seed alone: a street is the same at each visit."""
    world, car = sim.world[0], sim.car[0]
    if (car.x - car.parked_x) ** 2 + (car.y - car.parked_y) ** 2 < _RELIST_AFTER**2:
        return
    car.parked_x, car.parked_y, car.parked, car.touchable = car.x, car.y, 0, 0
    for column in cell_range(car.x, _PARKED_RADIUS, COARSE_CELL):
        for row in cell_range(car.y, _PARKED_RADIUS, COARSE_CELL):
            for slot in cell_slots(sim.bay_grid, column, row):
                index = as_int64(sim.bay_grid[slot])
                bay = sim.bays[index]
                radius = _BYSTANDER_RADIUS if bay.kind >= STANDING else _PARKED_RADIUS
                occupied = (bay.x - car.x) ** 2 + (bay.y - car.y) ** 2 < radius**2 and _is_taken(sim, bay, index)
                for actor in sim.actors[: world.actors if occupied else 0]:
                    distance = math.hypot(actor.spawn_x - bay.x, actor.spawn_y - bay.y)
                    occupied &= distance > 3.5 + sim.shapes[actor.model].length / 2
                if not occupied or car.parked == MAX_PARKED:
                    continue
                car.parked += 1
                body, appearance = sim.bodies[car.parked], int(hash_uniform(sim, -1 - index) * 2**30)
                body.id, body.model = TRAFFIC_IDS + index, _occupant(sim, bay, (appearance >> 10) / 2**20)
                body.colour, body.appearance, body.lights, body.travelled = -1, appearance, PARKED, 0
                shift = max(bay.length - sim.shapes[body.model].length - 0.2, 0.0) * ((appearance & 63) / 63 - 0.5)
                ux, uy, grade = np.float64(bay.ux), np.float64(bay.uy), np.float64(bay.grade)
                position = bay.x + shift * ux, bay.y + shift * uy, bay.z + shift * grade
                way = -1.0 if bay.kind == OFF_STREET and appearance & 64 else 1.0
                _set_pose(sim, body, position, (way * ux, way * uy, way * grade), 0.0)
                if (position[0] - car.x) ** 2 + (position[1] - car.y) ** 2 < (_RELIST_AFTER + PARKED_REACH) ** 2:
                    car.touchable_rows[car.touchable] = car.parked
                    car.touchable += 1


@device
def _write_car(sim: Sim, body: np.record, index: int) -> None:
    car, agent = sim.cars[index], sim.agents[index]
    body.id, body.model, body.colour, body.appearance, body.travelled = agent.id, agent.model, -1, agent.appearance, 0
    body.lights = (agent.lights if car.style >= 0 else 0) | (BRAKE if car.brake > 0.02 else 0)
    _set_pose(sim, body, (car.x, car.y, car.z), (agent.ux, agent.uy, car.grade), car.v_long)
    body.position[0], body.position[1], body.rotation[1] = car.x, car.y, math.atan(car.bank) * _DEGREES
    body.velocity[0] -= car.v_lat * agent.uy
    body.velocity[1] += car.v_lat * agent.ux


@device
def write_bodies(sim: Sim) -> None:
    world, car = sim.world[0], sim.car[0]
    _write_car(sim, sim.bodies[0], car.index)
    sim.bodies[0].id = 0
    count, prams = 1 + car.parked, 0
    for index in range(0 if world.unwatched else world.agents):
        agent = sim.agents[index]
        near = (agent.x - car.x) ** 2 + (agent.y - car.y) ** 2 < _LISTED_RADIUS**2
        if index == car.index or agent.removed or not near or count + 2 + world.actors > len(sim.bodies):
            continue
        if agent.driven:
            _write_car(sim, sim.bodies[count], index)
            count += 1
        else:
            body = sim.bodies[count]
            body.id, body.model, body.colour, body.appearance = agent.id, agent.model, agent.colour, agent.appearance
            body.lights, body.travelled = agent.lights, agent.front + (agent.appearance & 7) * 0.2
            _set_pose(sim, body, (agent.x, agent.y, agent.z), (agent.ux, agent.uy, agent.grade), agent.speed)
            count += 1
            if agent.walker and sim.shapes[agent.model].pushes_pram and prams < MAX_PRAMS:
                body, (model, position) = sim.bodies[count], pram_of(sim, agent)
                body.id, body.model, body.colour, body.appearance = agent.id + 1, model, -1, agent.appearance >> 3
                body.lights, body.travelled = 0, 0
                _set_pose(sim, body, position, (agent.ux, agent.uy, agent.grade), agent.speed)
                count, prams = count + 1, prams + 1
    for actor in sim.actors[: world.actors]:
        if actor.visible:
            body = sim.bodies[count]
            body.id, body.model, body.colour, body.appearance = actor.id, actor.model, actor.colour, actor.appearance
            body.lights, body.travelled = BRAKE * (world.time < actor.brake_until), actor.travelled
            facing = math.cos(actor.yaw), math.sin(actor.yaw), actor.grade
            _set_pose(sim, body, (actor.x, actor.y, actor.z), facing, actor_speed(actor))
            body.position[0], body.position[1] = actor.x, actor.y
            count += 1
    sim.labels[0].bodies = count
