"""Bodies that keep to no lane: scripted actors, and the deer that now and then cross a country road."""

import math

import numpy as np

from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import FAR, VEHICLE
from vpilot_sim.core.tables import Sim
from vpilot_sim.network.places import ground
from vpilot_sim.traffic.chance import draw

_DEER = MODEL_NUMBERS["deer"]
_DEER_SPEED = 2.2  # m/s
_VERGE = 4.5  # m from a road's edge, where a deer waits


@device
def move_stray(sim: Sim, number: int, dt: float) -> None:
    """In straight lines through the points of its path."""
    me = sim.strays[number]
    left, moved = me.speed * dt, False
    while me.speed > 0 and me.at < me.count:
        dx, dy = me.path[me.at, 0] - me.x, me.path[me.at, 1] - me.y
        distance = math.sqrt(dx * dx + dy * dy)
        if distance > 1e-6:
            me.yaw = math.atan2(dy, dx)
        step = min(left, distance)
        me.x, me.y = me.x + step * math.cos(me.yaw), me.y + step * math.sin(me.yaw)
        me.travelled, left, moved = me.travelled + step, left - step, moved or step > 0
        if step < distance:
            break
        me.at += 1
    if moved or me.placed:
        floor = ground(sim, me.x, me.y, FAR if me.placed and not me.level else me.z - (0.0 if me.placed else me.above))[
            0
        ]
        if me.placed:
            me.above = me.z - floor if me.level else 0.0
        me.z, me.climb, me.placed, shape = floor + me.above, 0.0, False, sim.shapes[me.model]
        if shape.sort == VEHICLE:
            dx, dy = 0.35 * shape.length * math.cos(me.yaw), 0.35 * shape.length * math.sin(me.yaw)
            rise = ground(sim, me.x + dx, me.y + dy, floor)[0] - ground(sim, me.x - dx, me.y - dy, floor)[0]
            me.climb = rise / (0.7 * shape.length)


@inline
def pace_of(me: np.record) -> float:
    return me.speed if me.at < me.count else 0.0


@inline
def add_deer(sim: Sim, spot: np.record) -> None:
    """Beside the road at that spot, facing it, unless there is a deer already."""
    now, lane = sim.now[0], sim.lanes[spot.lane]
    for number in range(now.strays):
        if sim.strays[number].wild:
            return
    me, out = sim.strays[now.strays], 1.0 if not sim.land[0].left_hand else -1.0
    near, far = out * (lane.width / 2 + _VERGE), -out * (1.5 * lane.width + 3 * _VERGE)
    me.id, me.model, me.colour, me.look = now.next_id, _DEER, -1, int(draw(sim) * 2**30)
    me.x, me.y, me.yaw = spot.x + near * spot.uy, spot.y - near * spot.ux, math.atan2(out * spot.ux, -out * spot.uy)
    me.path[0, 0], me.path[0, 1], me.at, me.count = spot.x + far * spot.uy, spot.y - far * spot.ux, 0, 1
    me.z, me.above, me.climb, me.speed, me.travelled, me.home_x, me.home_y = 0.0, 0.0, 0.0, 0.0, 0.0, FAR, FAR
    me.visible, me.placed, me.level, me.wild = True, True, False, True
    now.strays += 1
    now.next_id += 1
    move_stray(sim, now.strays - 1, 0.0)


@inline
def tend_deer(sim: Sim, radius: float) -> None:
    """A deer sets off when all who come could still stop for it, and is forgotten once it is far behind."""
    now, car = sim.now[0], sim.car[0]
    for number in range(now.strays):
        me = sim.strays[number]
        if not me.wild:
            continue
        distance = math.hypot(me.x - car.x, me.y - car.y)
        if distance > radius:
            now.strays -= 1
            sim.strays[number] = sim.strays[now.strays]
            return
        safe = me.speed == 0 and distance < 150
        for other in sim.movers[: now.movers]:
            dx, dy = me.x - other.x, me.y - other.y
            needed = other.speed * (other.speed / (2 * now.braking) + 1.0) + 15
            safe &= dx * other.ux + dy * other.uy < -10 or dx * dx + dy * dy > needed * needed
        if safe:
            me.speed = _DEER_SPEED
