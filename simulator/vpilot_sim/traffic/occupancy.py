"""Lane occupancy: a linked list of who is on each lane or approaching it. Drivers perceive each other only by it."""

import numpy as np

from vpilot_sim.core.jit import as_int64, device, inline
from vpilot_sim.core.records import LARGE, PEDESTRIAN, VEHICLE
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import ROAD
from vpilot_sim.network.grid import FINE_CELL, cell_range, cell_slots
from vpilot_sim.traffic.paths import change_progress, offset_at

_EPSILON = 0.001  # m; so that rounding never extends a reservation from the end of one lane into the next
_ASIDE = 2.4  # m from a lane's centre, beyond which a car is in nobody's way there


@inline
def is_driven(sim: Sim, occupant: np.record) -> bool:
    return 0 <= occupant.agent < len(sim.cars)


@inline
def clear_occupancy(sim: Sim) -> None:
    world = sim.world[0]
    for index in range(world.occupants):
        sim.first_occupant[sim.occupants[index].lane] = -1
    world.occupants = 0


@inline
def _add_occupant(sim: Sim, lane: int, index: int, category: int, large: bool) -> np.record:
    world = sim.world[0]
    entry = sim.occupants[world.occupants]
    entry.next, entry.lane = sim.first_occupant[lane], lane
    entry.agent, entry.category, entry.large = index, category, large
    entry.aside = entry.oncoming = False
    sim.first_occupant[lane] = world.occupants
    world.occupants += 1
    return entry


@device
def occupy_path(sim: Sim, index: int) -> None:
    """Enter an agent on the lanes of its path, and on the source lane of a lane change."""
    agent = sim.agents[index]
    if sim.world[0].occupants + agent.count >= len(sim.occupants):
        return
    category, middle = PEDESTRIAN if agent.walker else VEHICLE, agent.front - agent.length / 2
    arrived = agent.source_lane < 0 or abs(offset_at(agent, middle)) < abs(agent.change_offset) / 2
    for k in range(agent.count):
        start = agent.starts[k]
        if k > agent.wait_index and start > agent.requested:
            break
        entry = _add_occupant(sim, agent.path[k], index, category, agent.size == LARGE)
        entry.front, entry.rear, entry.speed = agent.front - start, agent.front - agent.length - start, agent.speed
        entry.reserved = max(agent.reserved, agent.front) - start - _EPSILON
        entry.requested = agent.requested - start - _EPSILON
        entry.in_lane, entry.intruding = arrived, False
        entry.aside = agent.driven and abs(sim.cars[index].path_offset) > _ASIDE
    if agent.source_lane >= 0 and change_progress(agent, agent.front - agent.length) < 0.85:
        entry = _add_occupant(sim, agent.source_lane, index, category, agent.size == LARGE)
        entry.front = agent.front - agent.source_start
        entry.rear, entry.speed = agent.front - agent.length - agent.source_start, agent.speed
        entry.reserved, entry.requested, entry.in_lane, entry.intruding = entry.front, entry.front, not arrived, False


@device
def occupy_footprint(
    sim: Sim, index: int, model: int, position: tuple[float, float, float], facing: tuple[float, float], speed: float
) -> None:
    """Enter a body on every lane that it obstructs or is about to, except those that its agent is already on.

    `index` is a driven car's, or -1 for an actor.
    """
    shape, world, (x, y, z), (ux, uy) = sim.shapes[model], sim.world[0], position, facing
    first, half_length, half_width = world.occupants, shape.length / 2, shape.width / 2
    lookahead = min(2.5 * speed, 6.0)
    radius = half_length + half_width + lookahead + 2.0
    for column in cell_range(x, radius, FINE_CELL):
        for row in cell_range(y, radius, FINE_CELL):
            for slot in cell_slots(sim.waypoint_grid, column, row):
                waypoint = sim.waypoints[sim.waypoint_grid[slot]]
                dx, dy = waypoint.x - x, waypoint.y - y
                along, across = dx * ux + dy * uy, dx * uy - dy * ux
                out = max(along - half_length - lookahead, -along - half_length, 0.0) ** 2
                out += max(abs(across) - half_width, 0.0) ** 2
                if out > 1.45**2 or abs(waypoint.z - z) > 3.0:
                    continue
                lane, head = sim.lanes[waypoint.lane], sim.first_occupant[waypoint.lane]
                listed = head >= first or (head >= 0 and index >= 0 and sim.occupants[head].agent == index)
                if listed or (lane.walkable and out > 0.7**2):
                    continue
                if world.occupants == len(sim.occupants):
                    return
                cos, sin = ux * waypoint.ux + uy * waypoint.uy, ux * waypoint.uy - uy * waypoint.ux
                s = waypoint.s - dx * waypoint.ux - dy * waypoint.uy
                extent = abs(cos) * half_length + abs(sin) * half_width
                entry = _add_occupant(sim, as_int64(waypoint.lane), index, shape.category, True)
                entry.front, entry.rear, entry.speed = s + extent, s - extent, speed * cos
                entry.reserved, entry.requested, entry.intruding = entry.front, entry.front, True
                entry.oncoming = index >= 0 and cos < -0.7 and lane.kind == ROAD
                entry.in_lane = abs(dx * waypoint.uy - dy * waypoint.ux) <= lane.width / 2
