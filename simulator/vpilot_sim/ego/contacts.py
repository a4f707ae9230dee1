"""The ego car's collisions. Whatever it meets is immovable: the car is pushed out, and slides along it."""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline, wide
from vpilot_sim.core.records import FAR
from vpilot_sim.core.tables import Sim
from vpilot_sim.network.grid import FINE, listed

Box = tuple[
    float, float, float, float, float, float
]  # x, y, the unit direction of its length, half its length and width
_REACH = 12.0  # m between the origins of the longest bodies that can touch
_SCRAPE = 0.4  # the friction coefficient along what it touches


@device
def _overlap(a: Box, b: Box, from_x: float, from_y: float) -> tuple[float, float, float]:
    """How deep `a` is in `b`, 0 if they are apart, and the way out. It leaves the way that it came."""
    least, depth, out_x, out_y = FAR, 0.0, 0.0, 0.0
    for nx, ny in ((a[2], a[3]), (-a[3], a[2]), (b[2], b[3]), (-b[3], b[2])):
        reach = a[4] * abs(a[2] * nx + a[3] * ny) + a[5] * abs(a[2] * ny - a[3] * nx)
        reach += b[4] * abs(b[2] * nx + b[3] * ny) + b[5] * abs(b[2] * ny - b[3] * nx)
        apart = (a[0] - b[0]) * nx + (a[1] - b[1]) * ny
        if abs(apart) >= reach:
            return 0.0, 0.0, 0.0
        was = (from_x - b[0]) * nx + (from_y - b[1]) * ny
        side = math.copysign(1.0, was)
        # The shortest way out would take a fast car round the side of what it hit head on.
        cost = reach - side * apart + 4 * max(reach - abs(was), 0.0)
        if cost < least:
            least, depth, out_x, out_y = cost, reach - side * apart, side * nx, side * ny
    return depth, out_x, out_y


@device
def _meet(sim: Sim, other: Box, hit: int, before: tuple[float, float]) -> None:
    car, me = sim.car[0], sim.movers[0]
    mine = car.x, car.y, me.ux, me.uy, me.length / 2, sim.shapes[me.model].width / 2
    depth, nx, ny = _overlap(mine, other, before[0], before[1])
    if depth == 0:
        return
    car.hit = max(car.hit, hit)
    car.collision = car.crashed = True
    car.x, car.y = car.x + nx * depth, car.y + ny * depth
    ahead, left = nx * me.ux + ny * me.uy, ny * me.ux - nx * me.uy
    closing = max(-(car.forward * ahead + car.leftward * left), 0.0)
    forward, leftward = car.forward + closing * ahead, car.leftward + closing * left
    kept = max(1 - _SCRAPE * closing / max(math.hypot(forward, leftward), 1e-6), 0.0)
    car.forward, car.leftward, car.yaw_rate = max(forward * kept, 0.0), leftward * kept, car.yaw_rate * kept


@inline
def _near(car: np.record, x: float, y: float) -> bool:
    return (x - car.x) ** 2 + (y - car.y) ** 2 < _REACH**2


@device
def _meet_body(sim: Sim, hit: int, model: int, pose: tuple[float, ...], before: tuple[float, float]) -> None:
    car, shape, (x, y, base, ux, uy) = sim.car[0], sim.shapes[model], pose
    if base < car.z + sim.shapes[sim.movers[0].model].height and base + shape.height > car.z - 0.5:
        _meet(sim, (x, y, ux, uy, shape.length / 2, shape.width / 2), hit, before)


@device
def collide(sim: Sim, before: tuple[float, float]) -> None:
    """With scenery, parked cars, traffic and strays. `before` is where the car was a tick ago."""
    car, me = sim.car[0], sim.movers[0]
    top = car.z + sim.shapes[me.model].height
    for item in listed(sim.solid_grid, math.floor(car.x / FINE), math.floor(car.y / FINE)):
        solid = sim.solids[sim.solid_grid[item]]
        if solid.low < top and solid.high > car.z + 0.2:
            _meet(sim, (solid.x, solid.y, solid.ux, solid.uy, solid.half_length, solid.half_width), wide(0), before)
    now = sim.now[0]
    for body in sim.bodies[1 : 1 + now.parked]:
        x, y, z = np.float64(body.position[0]), np.float64(body.position[1]), np.float64(body.position[2])
        if _near(car, x, y):
            heading, z = math.radians(np.float64(body.rotation[2])), z - sim.shapes[body.model].lift
            _meet_body(sim, wide(body.id), wide(body.model), (x, y, z, -math.sin(heading), math.cos(heading)), before)
    for other in sim.movers[1 : now.movers]:
        if _near(car, other.x, other.y):
            _meet_body(sim, other.id, other.model, (other.x, other.y, other.z, other.ux, other.uy), before)
    for stray in sim.strays[: now.strays]:
        if stray.visible and _near(car, stray.x, stray.y):
            pose = stray.x, stray.y, stray.z, math.cos(stray.yaw), math.sin(stray.yaw)
            _meet_body(sim, stray.id, stray.model, pose, before)
