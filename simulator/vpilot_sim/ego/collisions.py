"""The ego car's collisions. The other body is immovable: the car is pushed out, and slides along it.

Another driven car is not moved either, but it is told of the contact.
"""

import math

import numpy as np

from vpilot_sim.core.jit import as_int64, device, inline
from vpilot_sim.core.records import INF, PARKED_REACH
from vpilot_sim.core.snapshot import CAR_IDS, TRAFFIC_IDS
from vpilot_sim.core.tables import Sim
from vpilot_sim.network.grid import FINE_CELL, cell_slots
from vpilot_sim.traffic.population import pram_of

# x, y, the unit direction of its length, half its length and width
Box = tuple[float, float, float, float, float, float]
_BROAD_PHASE_RANGE = 12.0  # m between the origins of the longest bodies that can touch
_FRICTION = 0.4  # the friction coefficient along what it touches


@device
def penetration(a: Box, b: Box, from_x: float, from_y: float) -> tuple[float, float, float]:
    """Separating axis test: the depth of `a` in `b`, 0 if apart, and the normal towards the side that it came from."""
    best, depth, out_x, out_y = INF, 0.0, 0.0, 0.0
    for nx, ny in ((a[2], a[3]), (-a[3], a[2]), (b[2], b[3]), (-b[3], b[2])):
        extent = a[4] * abs(a[2] * nx + a[3] * ny) + a[5] * abs(a[2] * ny - a[3] * nx)
        extent += b[4] * abs(b[2] * nx + b[3] * ny) + b[5] * abs(b[2] * ny - b[3] * nx)
        separation = (a[0] - b[0]) * nx + (a[1] - b[1]) * ny
        if abs(separation) >= extent:
            return 0.0, 0.0, 0.0
        start = (from_x - b[0]) * nx + (from_y - b[1]) * ny
        side = math.copysign(1.0, start)
        # The minimum translation would take a fast car round the side of what it hit head on.
        cost = extent - side * separation + 4 * max(extent - abs(start), 0.0)
        if cost < best:
            best, depth, out_x, out_y = cost, extent - side * separation, side * nx, side * ny
    return depth, out_x, out_y


@inline
def _note_contact(car: np.record, hit: tuple[int, int]) -> None:
    """`hit` is the id and the model of what it touched."""
    if hit[0] >= car.hit_id:
        car.hit_id, car.hit_model = hit
    car.collision = car.crashed = True


@device
def _resolve_contact(sim: Sim, other: Box, hit: tuple[int, int]) -> None:
    car, ego = sim.car[0], sim.ego[0]
    own = car.x, car.y, ego.ux, ego.uy, ego.length / 2, sim.shapes[ego.model].width / 2
    depth, nx, ny = penetration(own, other, car.last_x, car.last_y)
    if depth == 0:
        return
    _note_contact(car, hit)
    if CAR_IDS <= hit[0] < TRAFFIC_IDS:
        _note_contact(sim.cars[hit[0] - CAR_IDS], (ego.id, ego.model))
    car.x, car.y = car.x + nx * depth, car.y + ny * depth
    ahead, left = nx * ego.ux + ny * ego.uy, ny * ego.ux - nx * ego.uy
    closing = max(-(car.v_long * ahead + car.v_lat * left), 0.0)
    forward, leftward = car.v_long + closing * ahead, car.v_lat + closing * left
    kept = max(1 - _FRICTION * closing / max(math.hypot(forward, leftward), 1e-6), 0.0)
    car.v_long = max(forward * kept, 0.0) if car.v_long >= 0 else min(forward * kept, 0.0)
    car.v_lat, car.yaw_rate = leftward * kept, car.yaw_rate * kept


@inline
def _near(car: np.record, x: float, y: float, reach: float) -> bool:
    return (x - car.x) ** 2 + (y - car.y) ** 2 < reach * reach


@device
def _collide_body(sim: Sim, hit: tuple[int, int], model: int, pose: tuple[float, ...]) -> None:
    car, shape, (x, y, base, ux, uy) = sim.car[0], sim.shapes[model], pose
    if base < car.z + sim.shapes[sim.ego[0].model].height and base + shape.height > car.z - 0.5:
        _resolve_contact(sim, (x, y, ux, uy, shape.length / 2, shape.width / 2), hit)


@device
def collide(sim: Sim) -> None:
    """With scenery, parked cars, the other driven cars, traffic and actors."""
    car, ego = sim.car[0], sim.ego[0]
    top = car.z + sim.shapes[ego.model].height
    for slot in cell_slots(sim.obstacle_grid, math.floor(car.x / FINE_CELL), math.floor(car.y / FINE_CELL)):
        obstacle = sim.obstacles[sim.obstacle_grid[slot]]
        if obstacle.low < top and obstacle.high > car.z + 0.2:
            box = obstacle.x, obstacle.y, obstacle.ux, obstacle.uy, obstacle.half_length, obstacle.half_width
            _resolve_contact(sim, box, (as_int64(0), as_int64(0)))
    world = sim.world[0]
    for row in car.touchable_rows[: car.touchable]:
        body = sim.bodies[row]
        x, y, z = np.float64(body.position[0]), np.float64(body.position[1]), np.float64(body.position[2])
        if _near(car, x, y, PARKED_REACH):
            heading, z = math.radians(np.float64(body.rotation[2])), z - sim.shapes[body.model].lift
            pose = x, y, z, -math.sin(heading), math.cos(heading)
            _collide_body(sim, (as_int64(body.id), as_int64(body.model)), as_int64(body.model), pose)
    for other in sim.agents[: world.agents]:
        if _near(car, other.x, other.y, _BROAD_PHASE_RANGE) and other.id != ego.id and not other.removed:
            hit = other.id, other.model
            _collide_body(sim, hit, other.model, (other.x, other.y, other.z, other.ux, other.uy))
            if sim.shapes[other.model].pushes_pram:  # To hit the pram is to hit a pedestrian.
                model, place = pram_of(sim, other)
                _collide_body(sim, hit, model, (place[0], place[1], place[2], other.ux, other.uy))
    for actor in sim.actors[: world.actors]:
        if actor.visible and _near(car, actor.x, actor.y, _BROAD_PHASE_RANGE):
            pose = actor.x, actor.y, actor.z, math.cos(actor.yaw), math.sin(actor.yaw)
            _collide_body(sim, (actor.id, actor.model), actor.model, pose)
