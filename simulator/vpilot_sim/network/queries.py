"""Points on lanes, lanes at points, and the height of the ground."""

import math

import numpy as np

from vpilot_sim.core.jit import as_int64, device, inline
from vpilot_sim.core.records import INF
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import AMBER, CORNER, CROSSING, GREEN, PAVEMENT, RED
from vpilot_sim.network.grid import COARSE_CELL, FINE_CELL, cell_range, cell_slots


@inline
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline
def lane_point(sim: Sim, index: int, s: float) -> tuple[float, float, float, float, float]:
    """(x, y, z, ux, uy) of a lane's centre line, which runs straight on past its ends."""
    lane = sim.lanes[index]
    within = clamp(s, 0.0, lane.length)
    position = within * lane.per_metre
    rank = min(int(position), lane.count - 2)
    a, b, fraction = sim.waypoints[lane.first + rank], sim.waypoints[lane.first + rank + 1], position - rank
    ux, uy = a.ux + fraction * (b.ux - a.ux), a.uy + fraction * (b.uy - a.uy)
    x, y = a.x + fraction * (b.x - a.x) + (s - within) * ux, a.y + fraction * (b.y - a.y) + (s - within) * uy
    return x, y, a.z + fraction * (b.z - a.z), ux, uy


@inline
def width_at(sim: Sim, index: int, s: float) -> float:
    lane = sim.lanes[index]
    return np.float64(sim.waypoints[lane.first + int(clamp(s, 0.0, lane.length) * lane.per_metre + 0.5)].width)


@inline
def curve_speed_at(sim: Sim, index: int, s: float) -> float:
    lane = sim.lanes[index]
    return np.float64(sim.waypoints[lane.first + int(clamp(s, 0.0, lane.length) * lane.per_metre)].speed)


@device
def project(sim: Sim, lane: int, x: float, y: float, guess: float) -> tuple[float, float]:
    """A point's Frenet coordinates, iterated from a guess: the distance along the lane, and the offset to the right."""
    s, offset = guess, 0.0
    for _ in range(8):
        px, py, _, ux, uy = lane_point(sim, lane, s)
        ahead, offset = (x - px) * ux + (y - py) * uy, (x - px) * uy - (y - py) * ux
        s += ahead
        if abs(ahead) < 0.005:
            break
    return s, offset


@inline
def signal_state(sim: Sim, index: int) -> tuple[int, float]:
    """A signal's colour, and the seconds until it is red."""
    signal, world = sim.signals[index], sim.world[0]
    phase = world.time + world.signal_start + signal.offset
    phase -= signal.cycle * math.floor(phase / signal.cycle)
    left = signal.green + signal.amber - phase if signal.green < signal.cycle else INF
    return (GREEN if phase < signal.green else AMBER if left > 0 else RED), left


@device
def in_junction(sim: Sim, x: float, y: float) -> bool:
    for slot in cell_slots(sim.junction_grid, math.floor(x / COARSE_CELL), math.floor(y / COARSE_CELL)):
        polygon, inside = sim.junctions[sim.junction_grid[slot]], False
        a = sim.vertices[polygon.first + polygon.count - 1]
        for index in range(polygon.first, polygon.first + polygon.count):
            b = sim.vertices[index]
            if (a.y > y) != (b.y > y) and x < a.x + (y - a.y) * (b.x - a.x) / (b.y - a.y):
                inside = not inside
            a = b
        if inside:
            return True
    return False


@inline
def _terrain_height(sim: Sim, x: float, y: float) -> float:
    info = sim.map_info[0]
    east = clamp((x - info.x) / info.cell, 0.0, info.columns - 1.001)
    north = clamp((y - info.y) / info.cell, 0.0, info.rows - 1.001)
    cell, east, north = int(north) * info.columns + int(east), east - int(east), north - int(north)
    near = sim.terrain[cell] * (1 - east) + sim.terrain[cell + 1] * east
    far = sim.terrain[cell + info.columns] * (1 - east) + sim.terrain[cell + info.columns + 1] * east
    return near * (1 - north) + far * north


@device
def ground_height(sim: Sim, x: float, y: float, level: float) -> tuple[float, bool]:
    """The ground's height, and whether it is meant for cars. Of several decks, the one near `level` (INF: any)."""
    best, nearest = INF, -1
    for column in cell_range(x, 6.0, FINE_CELL):
        for row in cell_range(y, 6.0, FINE_CELL):
            for slot in cell_slots(sim.waypoint_grid, column, row):
                waypoint = sim.waypoints[sim.waypoint_grid[slot]]
                dx, dy = x - waypoint.x, y - waypoint.y
                if dx * dx + dy * dy < 36 and (level == INF or abs(waypoint.z - level) < 2.5):
                    lane = sim.lanes[waypoint.lane]
                    half = 0.5 if lane.kind == CORNER else waypoint.width / 2  # a corner's outline is not known here
                    outside = max(
                        abs(dx * waypoint.uy - dy * waypoint.ux) - half, abs(dx * waypoint.ux + dy * waypoint.uy) - 0.7
                    )
                    if outside < best and lane.kind != CROSSING:
                        best, nearest = outside, sim.waypoint_grid[slot]
    if nearest < 0:
        return _terrain_height(sim, x, y), False
    waypoint = sim.waypoints[nearest]
    kind = sim.lanes[waypoint.lane].kind
    z = lane_point(
        sim, as_int64(waypoint.lane), waypoint.s + (x - waypoint.x) * waypoint.ux + (y - waypoint.y) * waypoint.uy
    )[2]
    if best <= 0.02 and kind != CORNER:
        return z, kind != PAVEMENT
    if in_junction(sim, x, y):
        return z, kind != PAVEMENT or best > 0.02
    fraction = clamp(best - (1.5 if kind == CORNER else 0.3), 0.0, 1.0)
    return z + fraction * (_terrain_height(sim, x, y) - z), False
