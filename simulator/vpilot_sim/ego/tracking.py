"""Where the ego car is on the map. Its driver's path is kept up with it, also when commands drive."""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline, wide
from vpilot_sim.core.records import FAR
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import CONNECTOR, ROAD, STRAIGHT
from vpilot_sim.network.grid import FINE, cells, listed
from vpilot_sim.network.places import clamp, ground, point_on, project
from vpilot_sim.traffic.paths import begin_path, offset_at, place_in_path


@device
def _nearest_sample(sim: Sim) -> int:
    """Of the lane that the car is in, or else the nearest. Where lanes overlap, the one it follows best."""
    car, me = sim.car[0], sim.movers[0]
    least, nearest = FAR, -1
    for radius in (5.0, 20.0, 80.0):
        for column in cells(car.x, radius, FINE):
            for row in cells(car.y, radius, FINE):
                for item in listed(sim.sample_grid, column, row):
                    sample = sim.samples[sim.sample_grid[item]]
                    lane, dx, dy = sim.lanes[sample.lane], car.x - sample.x, car.y - sample.y
                    if lane.kind > CONNECTOR or dx * dx + dy * dy > radius * radius:
                        continue
                    along, across = dx * sample.ux + dy * sample.uy, abs(dx * sample.uy - dy * sample.ux)
                    past = max(abs(along) - 0.6, -sample.s - along, sample.s + along - lane.length, 0.0)
                    cost = math.hypot(max(across - lane.width / 2, 0.0), past) + max(abs(sample.z - car.z) - 2, 0.0)
                    misfit = (
                        0.3 * across + 4 * (1 - sample.ux * me.ux - sample.uy * me.uy) + 0.1 * (lane.turn != STRAIGHT)
                    )
                    cost = 100 * cost + misfit if lane.kind == ROAD else 100 * max(cost - 0.02, 0.0) + misfit + cost
                    if cost < least:
                        least, nearest = cost, sim.sample_grid[item]
        if nearest >= 0:
            break
    return nearest


@device
def _measure(sim: Sim, lane: int, guess: float) -> None:
    car, me = sim.car[0], sim.movers[0]
    car.lane = lane
    car.along, car.offset = project(sim, lane, car.x, car.y, guess)
    _, _, _, ux, uy = point_on(sim, lane, car.along)
    car.angle = math.atan2(ux * me.uy - uy * me.ux, ux * me.ux + uy * me.uy)


@inline
def _settle(sim: Sim, within: bool) -> None:
    """Put the car on the ground."""
    car, me = sim.car[0], sim.movers[0]
    if within:
        k, s = place_in_path(me, me.front - 0.2 * me.length), me.front - 0.2 * me.length
        j, t = place_in_path(me, me.front - 0.8 * me.length), me.front - 0.8 * me.length
        fore, aft = point_on(sim, me.path[k], s - me.starts[k])[2], point_on(sim, me.path[j], t - me.starts[j])[2]
        slope = (fore - aft) / (min(s, me.starts[me.count]) - max(t, me.starts[0]) + 1e-3)
        car.z, car.on_road = point_on(sim, car.lane, car.along)[2], True
        car.climb, car.bank = slope * math.cos(car.angle), -slope * math.sin(car.angle)
    else:
        car.z, car.on_road = ground(sim, car.x, car.y, car.z)
        fore = ground(sim, car.x + 1.4 * me.ux, car.y + 1.4 * me.uy, car.z)[0]
        aft = ground(sim, car.x - 1.4 * me.ux, car.y - 1.4 * me.uy, car.z)[0]
        left = ground(sim, car.x - 0.8 * me.uy, car.y + 0.8 * me.ux, car.z)[0]
        car.climb, car.bank = (fore - aft) / 2.8, (left - car.z) / 1.6
    car.climb, car.bank = clamp(car.climb, -0.7, 0.7), clamp(car.bank, -0.7, 0.7)


@device
def track(sim: Sim, moved: float) -> None:
    """Find the car's lane and height, after it has gone about that far."""
    car, me = sim.car[0], sim.movers[0]
    middle = me.front - me.length / 2 + moved * math.cos(car.angle)
    k = place_in_path(me, middle)
    for _ in range(3):
        _measure(sim, me.path[k], middle - me.starts[k])
        middle = me.starts[k] + car.along
        k, before = place_in_path(me, middle), k
        if k == before:
            break
    lane, stray = sim.lanes[car.lane], abs(car.offset - offset_at(me, middle))
    within = -0.05 <= car.along <= lane.length + 0.05 and abs(car.offset) <= lane.width / 2
    if car.style >= 0:
        following = stray < 2.5 and car.along > -me.length
    else:  # In a junction the car may be taking another turn.
        following = within and (lane.kind == ROAD or (stray < 0.5 and abs(car.angle) < 0.25))
    me.front = middle + me.length / 2
    if not following or not within:
        nearest, on_path = _nearest_sample(sim), car.lane
        changing = me.beside >= 0 and nearest >= 0 and sim.samples[nearest].lane == me.beside
        if nearest >= 0 and (changing or not following):
            _measure(sim, wide(sim.samples[nearest].lane), np.float64(sim.samples[nearest].s))
            lane = sim.lanes[car.lane]
            within = -0.05 <= car.along <= lane.length + 0.05 and abs(car.offset) <= lane.width / 2
        if not following and car.lane != on_path:
            begin_path(sim, me, car.lane, car.along + me.length / 2)
            stray = abs(car.offset)
    car.astray = stray > (lane.width - sim.shapes[me.model].width) / 2 + 0.2 or (
        car.style < 0 and abs(car.angle) > 0.15
    )
    _settle(sim, within)
    me.x, me.y, me.z = car.x, car.y, car.z
