"""Points on lanes, lanes at points, and the height of the ground."""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline, wide
from vpilot_sim.core.records import FAR
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import AMBER, CORNER, CROSSING, GREEN, PAVEMENT, RED
from vpilot_sim.network.grid import COARSE, FINE, cells, listed


@inline
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline
def point_on(sim: Sim, number: int, s: float) -> tuple[float, float, float, float, float]:
    """(x, y, z, ux, uy) of a lane's centre line, which runs straight on past its ends."""
    lane = sim.lanes[number]
    within = clamp(s, 0.0, lane.length)
    place = within * lane.per_metre
    rank = min(int(place), lane.count - 2)
    a, b, share = sim.samples[lane.first + rank], sim.samples[lane.first + rank + 1], place - rank
    ux, uy = a.ux + share * (b.ux - a.ux), a.uy + share * (b.uy - a.uy)
    x, y = a.x + share * (b.x - a.x) + (s - within) * ux, a.y + share * (b.y - a.y) + (s - within) * uy
    return x, y, a.z + share * (b.z - a.z), ux, uy


@inline
def bend_speed(sim: Sim, number: int, s: float) -> float:
    lane = sim.lanes[number]
    return np.float64(sim.samples[lane.first + int(clamp(s, 0.0, lane.length) * lane.per_metre)].speed)


@device
def project(sim: Sim, lane: int, x: float, y: float, guess: float) -> tuple[float, float]:
    """The distance along a lane of the foot of a point, found from a guess, and how far the point is to the right."""
    s, offset = guess, 0.0
    for _ in range(8):
        px, py, _, ux, uy = point_on(sim, lane, s)
        ahead, offset = (x - px) * ux + (y - py) * uy, (x - px) * uy - (y - py) * ux
        s += ahead
        if abs(ahead) < 0.005:
            break
    return s, offset


@inline
def light(sim: Sim, number: int) -> tuple[int, float]:
    """A signal's colour, and the seconds until it is red."""
    signal, now = sim.signals[number], sim.now[0]
    phase = now.time + now.signal_start + signal.offset
    phase -= signal.cycle * math.floor(phase / signal.cycle)
    left = signal.green + signal.amber - phase if signal.green < signal.cycle else FAR
    return (GREEN if phase < signal.green else AMBER if left > 0 else RED), left


@device
def in_junction(sim: Sim, x: float, y: float) -> bool:
    for place in listed(sim.outline_grid, math.floor(x / COARSE), math.floor(y / COARSE)):
        outline, inside = sim.outlines[sim.outline_grid[place]], False
        a = sim.corners[outline.first + outline.count - 1]
        for number in range(outline.first, outline.first + outline.count):
            b = sim.corners[number]
            if (a.y > y) != (b.y > y) and x < a.x + (y - a.y) * (b.x - a.x) / (b.y - a.y):
                inside = not inside
            a = b
        if inside:
            return True
    return False


@inline
def _terrain_height(sim: Sim, x: float, y: float) -> float:
    land = sim.land[0]
    east = clamp((x - land.x) / land.cell, 0.0, land.columns - 1.001)
    north = clamp((y - land.y) / land.cell, 0.0, land.rows - 1.001)
    cell, east, north = int(north) * land.columns + int(east), east - int(east), north - int(north)
    near = sim.terrain[cell] * (1 - east) + sim.terrain[cell + 1] * east
    far = sim.terrain[cell + land.columns] * (1 - east) + sim.terrain[cell + land.columns + 1] * east
    return near * (1 - north) + far * north


@device
def ground(sim: Sim, x: float, y: float, level: float) -> tuple[float, bool]:
    """The ground's height, and whether it is meant for cars. Of several decks, the one near `level` (FAR: any)."""
    least, nearest = FAR, -1
    for column in cells(x, 6.0, FINE):
        for row in cells(y, 6.0, FINE):
            for place in listed(sim.sample_grid, column, row):
                sample = sim.samples[sim.sample_grid[place]]
                dx, dy = x - sample.x, y - sample.y
                if dx * dx + dy * dy < 36 and (level == FAR or abs(sample.z - level) < 2.5):
                    lane = sim.lanes[sample.lane]
                    half = 0.5 if lane.kind == CORNER else lane.width / 2  # a corner's own outline is not known here
                    outside = max(
                        abs(dx * sample.uy - dy * sample.ux) - half, abs(dx * sample.ux + dy * sample.uy) - 0.7
                    )
                    if outside < least and lane.kind != CROSSING:
                        least, nearest = outside, sim.sample_grid[place]
    if nearest < 0:
        return _terrain_height(sim, x, y), False
    sample = sim.samples[nearest]
    kind = sim.lanes[sample.lane].kind
    z = point_on(sim, wide(sample.lane), sample.s + (x - sample.x) * sample.ux + (y - sample.y) * sample.uy)[2]
    if least <= 0.02 and kind != CORNER:
        return z, kind != PAVEMENT
    if in_junction(sim, x, y):
        return z, kind != PAVEMENT or least > 0.02
    share = clamp(least - (1.5 if kind == CORNER else 0.3), 0.0, 1.0)
    return z + share * (_terrain_height(sim, x, y) - z), False
