"""What the expert knows: its path as a row of stations, and the bodies around it in that path's frame."""

import math

import numpy as np

from vpilot_sim.core.jit import as_int64, device, inline
from vpilot_sim.core.records import INF, MAX_NEIGHBOURS, MAX_STATIONS
from vpilot_sim.core.tables import Sim
from vpilot_sim.ego.collisions import penetration
from vpilot_sim.network.grid import FINE_CELL, cell_slots
from vpilot_sim.network.queries import clamp, lane_point
from vpilot_sim.traffic.actor_motion import actor_speed

SIGHT = 260.0  # m
TALL = 2.0  # m; a driver cannot see people over a body of this height
DOOR_RANGE = 24.0  # m within which it keeps away from parked cars
_CROSSING_RANGE = 50.0  # m within which it watches others, where it has no right of way
_BEHIND = 18.0  # m, in the mirrors
_MEMORY = 4.0  # s for which an actor counts as seen once it is hidden again
_PATIENCE = 6.0  # s in a queue, far from any stop line
_CABIN = 0.42  # of a vehicle's length, to either side of its middle; one can see over its ends
_EYE_HEIGHT = 1.3  # m
_SIDE_RANGE = 0.25  # m


@device
def _add_neighbour(sim: Sim, pose: tuple[float, ...], speed: float, model: int, actor: int, parked: bool) -> None:
    expert = sim.expert[0]
    if expert.neighbours < MAX_NEIGHBOURS:
        body = sim.neighbours[expert.neighbours]
        body.x, body.y, body.z, body.ux, body.uy = pose
        body.speed, body.model, body.actor, body.parked = speed, model, actor, parked
        body.seen, body.passed = True, False
        expert.neighbours += 1


@inline
def _in_range(sim: Sim, x: float, y: float, reach: float) -> bool:
    car, ego = sim.car[0], sim.ego[0]
    dx, dy = x - car.x, y - car.y
    return dx * dx + dy * dy < reach * reach and dx * ego.ux + dy * ego.uy > -_BEHIND


@device
def _gather(sim: Sim, reach: float, everything: bool) -> None:
    """Actors come first. Unless `everything` is needed, only the bodies that a car on its path must slow for."""
    world = sim.world[0]
    sim.expert[0].neighbours = 0
    for index in range(world.actors):
        actor = sim.actors[index]
        if actor.visible and _in_range(sim, actor.x, actor.y, SIGHT):
            pose = actor.x, actor.y, actor.z, math.cos(actor.yaw), math.sin(actor.yaw)
            _add_neighbour(sim, pose, actor_speed(actor), actor.model, index, False)
    for agent in sim.agents[: world.agents]:
        matters = agent.id != sim.ego[0].id and not agent.removed and (everything or not agent.walker)
        if matters and _in_range(sim, agent.x, agent.y, min(reach, 25.0) if agent.walker else reach):
            pose = agent.x, agent.y, agent.z, agent.ux, agent.uy
            _add_neighbour(sim, pose, agent.speed, agent.model, as_int64(-1), False)
    for body in sim.bodies[1 : 1 + sim.car[0].parked]:
        x, y, shape = np.float64(body.position[0]), np.float64(body.position[1]), sim.shapes[body.model]
        if _in_range(sim, x, y, min(reach, 70.0) if everything or shape.height > TALL else DOOR_RANGE):
            heading = math.radians(np.float64(body.rotation[2]))
            pose = x, y, body.position[2] - shape.lift, -math.sin(heading), math.cos(heading)
            _add_neighbour(sim, pose, 0.0, as_int64(body.model), as_int64(-1), True)


@inline
def _crossing(box: tuple[float, ...], x: float, y: float, dx: float, dy: float) -> float:
    """The share of the way from (x, y) along (dx, dy) at which a box is met, or INF."""
    first, last = 0.0, 1.0
    for ax, ay, half in ((box[2], box[3], box[4]), (-box[3], box[2], box[5])):
        start, run = (x - box[0]) * ax + (y - box[1]) * ay, dx * ax + dy * ay + 1e-9
        first = max(first, min((-half - start) / run, (half - start) / run))
        last = min(last, max((-half - start) / run, (half - start) / run))
    return first if first <= last else INF


@device
def _is_in_sight(sim: Sim, target: int, x: float, y: float, z: float, lean: float) -> bool:
    """Whether no wall and no other body lies between the driver's eyes and a point."""
    car, ego = sim.car[0], sim.ego[0]
    ex, ey, ez = car.x + 0.5 * ego.ux + lean * ego.uy, car.y + 0.5 * ego.uy - lean * ego.ux, car.z + _EYE_HEIGHT
    dx, dy, dz = x - ex, y - ey, z - ez
    for index in range(sim.expert[0].neighbours):
        body = sim.neighbours[index]
        shape = sim.shapes[body.model]
        share = _crossing((body.x, body.y, body.ux, body.uy, _CABIN * shape.length, shape.width / 2), ex, ey, dx, dy)
        if share < INF and index != target and shape.width > 1 and ez + share * dz < body.z + shape.height:
            return False
    steps = int(math.sqrt(dx * dx + dy * dy) / 7) + 1  # An obstacle is listed in the cells within 4 m of it.
    for step in range(steps):
        at = (step + 0.5) / steps
        column, row = math.floor((ex + at * dx) / FINE_CELL), math.floor((ey + at * dy) / FINE_CELL)
        for slot in cell_slots(sim.obstacle_grid, column, row):
            wall = sim.obstacles[sim.obstacle_grid[slot]]
            if wall.half_width == 0:
                share = _crossing((wall.x, wall.y, wall.ux, wall.uy, wall.half_length, 0.05), ex, ey, dx, dy)
                if share < INF and wall.low < ez + share * dz < wall.high:
                    return False
    return True


@device
def is_visible(sim: Sim, index: int, lean: float) -> bool:
    """Whether a neighbour shows, by the top of its middle or of a corner. The head turns, and leans to the right."""
    body = sim.neighbours[index]
    shape = sim.shapes[body.model]
    for along, across in ((0.0, 0.0), (0.5, 0.5), (0.5, -0.5), (-0.5, 0.5), (-0.5, -0.5)):
        x = body.x + along * shape.length * body.ux + across * shape.width * body.uy
        y = body.y + along * shape.length * body.uy - across * shape.width * body.ux
        if _is_in_sight(sim, index, x, y, body.z + 0.9 * shape.height, lean):
            return True
    return False


@device
def side_clearance(sim: Sim, right: float, share: float) -> float:
    """On the car's right (1) or left (-1), along that share of its length from the tail. INF if nothing is close."""
    car, ego, shape, depth = sim.car[0], sim.ego[0], sim.shapes[sim.ego[0].model], 0.0
    back, out = (1 - share) * ego.length / 2, right * _SIDE_RANGE / 2
    x, y = car.x - back * ego.ux + out * ego.uy, car.y - back * ego.uy - out * ego.ux
    own = x, y, ego.ux, ego.uy, share * ego.length / 2, (shape.width + _SIDE_RANGE) / 2
    for slot in cell_slots(sim.obstacle_grid, math.floor(car.x / FINE_CELL), math.floor(car.y / FINE_CELL)):
        thing = sim.obstacles[sim.obstacle_grid[slot]]
        if thing.low < car.z + shape.height and thing.high > car.z + 0.2:
            box = thing.x, thing.y, thing.ux, thing.uy, thing.half_length, thing.half_width
            depth = max(depth, penetration(own, box, x, y)[0])
    for body in sim.neighbours[: sim.expert[0].neighbours]:
        if body.seen:
            box = body.x, body.y, body.ux, body.uy, sim.shapes[body.model].length / 2, sim.shapes[body.model].width / 2
            depth = max(depth, penetration(own, box, x, y)[0])
    return max(_SIDE_RANGE - depth, 0.0) if depth > 0 else INF


@inline
def _look_for_actors(sim: Sim) -> bool:
    """Whether any is seen."""
    time, any_seen = sim.world[0].time, False
    for index in range(sim.expert[0].neighbours):
        body = sim.neighbours[index]
        if body.actor < 0:
            break
        actor = sim.actors[body.actor]
        # What holds up the queue that it stands in can be guessed.
        near = body.speed == 0 and _in_range(sim, body.x, body.y, 45.0)
        guessed = near and sim.ego[0].stop_time > _PATIENCE and sim.car[0].gap < 8 and sim.car[0].stop > 25
        if actor.seen_until < time + _MEMORY - 0.5 and (guessed or is_visible(sim, index, 0.0)):
            actor.seen_until = time + _MEMORY
        body.seen = actor.seen_until > time
        any_seen |= body.seen
    return any_seen


@inline
def _lay_stations(sim: Sim, reach: float) -> None:
    expert, ego, k = sim.expert[0], sim.ego[0], 0
    expert.spacing = max(2.0, 0.09 * ego.speed)
    expert.stations = min(int(reach / expert.spacing) + 2, MAX_STATIONS)
    for index in range(expert.stations):
        position, station = ego.front - ego.length / 2 + index * expert.spacing, sim.stations[index]
        while k < ego.count - 1 and position > ego.starts[k + 1]:
            k += 1
        station.x, station.y, station.z, station.ux, station.uy = lane_point(sim, ego.path[k], position - ego.starts[k])


@inline
def _nearest_station(sim: Sim, body: np.record, candidates: range) -> int:
    nearest, least = as_int64(0), INF
    for index in candidates:
        squared = (sim.stations[index].x - body.x) ** 2 + (sim.stations[index].y - body.y) ** 2
        if squared < least:
            nearest, least = index, squared
    return nearest


@inline
def _to_path_frame(sim: Sim, body: np.record) -> None:
    """By the nearest station. The path runs straight on past the first and the last."""
    expert, shape = sim.expert[0], sim.shapes[body.model]
    coarse = _nearest_station(sim, body, range(0, expert.stations, 3))
    nearest = _nearest_station(sim, body, range(max(coarse - 2, 0), min(coarse + 3, expert.stations)))
    station = sim.stations[nearest]
    dx, dy = body.x - station.x, body.y - station.y
    body.s, body.d = nearest * expert.spacing + dx * station.ux + dy * station.uy, dx * station.uy - dy * station.ux
    body.cos, body.sin = body.ux * station.ux + body.uy * station.uy, body.ux * station.uy - body.uy * station.ux
    body.half_s = (abs(body.cos) * shape.length + abs(body.sin) * shape.width) / 2
    body.half_d = (abs(body.sin) * shape.length + abs(body.cos) * shape.width) / 2
    body.seen &= abs(body.z - station.z) < 3.0 + 0.1 * (abs(dx) + abs(dy))


@inline
def planned_offset(sim: Sim, s: float) -> float:
    """Where the expert means to be when its origin has come that far."""
    expert = sim.expert[0]
    position = clamp(s / expert.spacing, 0.0, expert.stations - 1.001)
    before, after = sim.stations[int(position)].offset, sim.stations[int(position) + 1].offset
    return before + (position - int(position)) * (after - before)


@device
def perceive(sim: Sim) -> None:
    """Fill the stations and the neighbours. It looks far only once it has seen an actor."""
    world, expert, ego = sim.world[0], sim.expert[0], sim.ego[0]
    reach, everything = (
        24.0 + ego.speed * (1.0 + ego.speed / (3 * world.braking)),
        sim.car[0].off_path or expert.changing or sim.car[0].trespass > 0,
    )
    reach = max(reach, _CROSSING_RANGE) if sim.car[0].trespass > 0 else reach
    if world.actors:
        _gather(sim, SIGHT, True)
        if _look_for_actors(sim):
            reach, everything = SIGHT, True
    if reach < SIGHT or not world.actors:
        _gather(sim, reach, everything)
        for body in sim.neighbours[: expert.neighbours]:
            body.seen = body.actor < 0
    _lay_stations(sim, reach)
    for body in sim.neighbours[: expert.neighbours]:
        _to_path_frame(sim, body)
