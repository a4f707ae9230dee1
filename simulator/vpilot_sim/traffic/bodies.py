"""Writes the world's bodies as a snapshot holds them: the ego car, parked cars, movers, then strays."""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline, wide
from vpilot_sim.core.records import MAX_PARKED
from vpilot_sim.core.snapshot import BRAKE, PARKED, TRAFFIC_IDS
from vpilot_sim.core.tables import Sim
from vpilot_sim.network.grid import COARSE, cells, listed
from vpilot_sim.network.places import point_on
from vpilot_sim.traffic.chance import fixed
from vpilot_sim.traffic.population import CARS
from vpilot_sim.traffic.strays import pace_of

_PARKED_RADIUS = 190.0  # m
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
def _pose(
    sim: Sim, body: np.record, place: tuple[float, float, float], facing: tuple[float, float, float], speed: float
) -> None:
    """`facing` is the unit direction in plan, and the slope that way."""
    (x, y, z), (ux, uy, climb), lift = place, facing, sim.shapes[body.model].lift
    body.position[0], body.position[1], body.position[2] = x - lift * climb * ux, y - lift * climb * uy, z + lift
    body.rotation[0], body.rotation[1], body.rotation[2] = (
        _atan(min(max(climb, -1.0), 1.0)) * _DEGREES,
        0,
        _heading(ux, uy),
    )
    body.velocity[0], body.velocity[1], body.velocity[2] = speed * ux, speed * uy, speed * climb


@device
def list_parked(sim: Sim) -> None:
    """Whether a bay is taken, and by what, follows from the seed alone: a street is the same at each visit."""
    now, car = sim.now[0], sim.car[0]
    if (car.x - now.parked_x) ** 2 + (car.y - now.parked_y) ** 2 < _RELIST_AFTER**2:
        return
    now.parked_x, now.parked_y, now.parked = car.x, car.y, 0
    taken = min(0.4 * math.sqrt(now.density), 0.85)
    for column in cells(car.x, _PARKED_RADIUS, COARSE):
        for row in cells(car.y, _PARKED_RADIUS, COARSE):
            for item in listed(sim.bay_grid, column, row):
                number = wide(sim.bay_grid[item])
                bay, luck = sim.bays[number], fixed(sim, number)
                here = luck < taken and (bay.x - car.x) ** 2 + (bay.y - car.y) ** 2 < _PARKED_RADIUS**2
                for stray in sim.strays[: now.strays if here else 0]:
                    apart = math.hypot(stray.home_x - bay.x, stray.home_y - bay.y)
                    here &= apart > 3.5 + sim.shapes[stray.model].length / 2
                if not here or now.parked == MAX_PARKED:
                    continue
                now.parked += 1
                body, look = sim.bodies[now.parked], int(fixed(sim, -1 - number) * 2**30)
                body.id, body.model, body.colour = TRAFFIC_IDS + number, CARS[(look >> 12) % len(CARS)], -1
                body.look, body.lamps, body.travelled = look, PARKED, 0
                s = bay.s + 0.6 * (luck / taken - 0.5)
                ax, ay, az, _, _ = point_on(sim, wide(bay.lane), s + 1.5)
                bx, by, bz, _, _ = point_on(sim, wide(bay.lane), s - 1.5)
                span = math.hypot(ax - bx, ay - by)
                facing = (ax - bx) / span, (ay - by) / span, (az - bz) / span
                _pose(sim, body, ((ax + bx) / 2, (ay + by) / 2, (az + bz) / 2), facing, 0.0)


@device
def write_bodies(sim: Sim) -> None:
    now, car, ego, body = sim.now[0], sim.car[0], sim.movers[0], sim.bodies[0]
    body.id, body.model, body.colour, body.look, body.travelled = 0, ego.model, -1, ego.look, 0
    body.lamps = (ego.lamps & ~BRAKE if car.style >= 0 else 0) | (BRAKE if car.brake > 0.02 else 0)
    _pose(sim, body, (car.x, car.y, car.z), (ego.ux, ego.uy, car.climb), car.forward)
    body.position[0], body.position[1], body.rotation[1] = car.x, car.y, math.atan(car.bank) * _DEGREES
    body.velocity[0] -= car.leftward * ego.uy
    body.velocity[1] += car.leftward * ego.ux
    count = 1 + now.parked
    for me in sim.movers[1 : now.movers]:
        if not me.gone:
            body = sim.bodies[count]
            body.id, body.model, body.colour, body.look = me.id, me.model, -1, me.look
            body.lamps, body.travelled = me.lamps, me.front + (me.look & 7) * 0.2
            _pose(sim, body, (me.x, me.y, me.z), (me.ux, me.uy, me.climb), me.speed)
            count += 1
    for stray in sim.strays[: now.strays]:
        if stray.visible:
            body = sim.bodies[count]
            body.id, body.model, body.colour, body.look = stray.id, stray.model, stray.colour, stray.look
            body.lamps, body.travelled = 0, stray.travelled
            facing = math.cos(stray.yaw), math.sin(stray.yaw), stray.climb
            _pose(sim, body, (stray.x, stray.y, stray.z), facing, pace_of(stray))
            body.position[0], body.position[1] = stray.x, stray.y
            count += 1
    now.bodies = count
