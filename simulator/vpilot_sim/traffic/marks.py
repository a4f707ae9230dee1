"""Who is on each lane, or on the way to it. All that drivers know of each other comes from these marks."""

import numpy as np

from vpilot_sim.core.jit import device, inline, wide
from vpilot_sim.core.records import LARGE, PERSON, VEHICLE
from vpilot_sim.core.tables import Sim
from vpilot_sim.network.grid import FINE, cells, listed
from vpilot_sim.traffic.paths import changed, offset_at

_SHY = 0.001  # m; so that rounding never takes a claim that ends with one lane into the next


@inline
def clear_marks(sim: Sim) -> None:
    now = sim.now[0]
    for number in range(now.marks):
        sim.heads[sim.marks[number].lane] = -1
    now.marks = 0


@inline
def _add_mark(sim: Sim, lane: int, who: int, sort: int, large: bool) -> np.record:
    now = sim.now[0]
    mark = sim.marks[now.marks]
    mark.next, mark.lane, mark.who, mark.sort, mark.large = sim.heads[lane], lane, who, sort, large
    sim.heads[lane] = now.marks
    now.marks += 1
    return mark


@device
def mark_path(sim: Sim, number: int) -> None:
    """Mark the lanes of a mover's path, and the one that it is leaving."""
    me = sim.movers[number]
    if sim.now[0].marks + me.count >= len(sim.marks):
        return
    sort, middle = PERSON if me.walker else VEHICLE, me.front - me.length / 2
    arrived = me.beside < 0 or abs(offset_at(me, middle)) < abs(me.change_offset) / 2
    for k in range(me.count):
        start = me.starts[k]
        if k > me.gate and start > me.wish:
            break
        mark = _add_mark(sim, me.path[k], number, sort, me.size == LARGE)
        mark.front, mark.rear, mark.speed = me.front - start, me.front - me.length - start, me.speed
        mark.claim, mark.wish = max(me.limit, me.front) - start - _SHY, me.wish - start - _SHY
        mark.inside, mark.loose = arrived, False
    if me.beside >= 0 and changed(me, me.front - me.length) < 0.85:
        mark = _add_mark(sim, me.beside, number, sort, me.size == LARGE)
        mark.front, mark.rear, mark.speed = me.front - me.beside_start, me.front - me.length - me.beside_start, me.speed
        mark.claim, mark.wish, mark.inside, mark.loose = mark.front, mark.front, not arrived, False


@device
def mark_body(
    sim: Sim, who: int, model: int, place: tuple[float, float, float], facing: tuple[float, float], speed: float
) -> None:
    """Mark every lane that a body stands in the way of, or is about to. Lanes that `who` has marked are left alone."""
    shape, now, (x, y, z), (ux, uy) = sim.shapes[model], sim.now[0], place, facing
    first, half_length, half_width = now.marks, shape.length / 2, shape.width / 2
    soon = min(2.5 * speed, 6.0)
    radius = half_length + half_width + soon + 2.0
    for column in cells(x, radius, FINE):
        for row in cells(y, radius, FINE):
            for item in listed(sim.sample_grid, column, row):
                sample = sim.samples[sim.sample_grid[item]]
                dx, dy = sample.x - x, sample.y - y
                along, across = dx * ux + dy * uy, dx * uy - dy * ux
                out = max(along - half_length - soon, -along - half_length, 0.0) ** 2
                out += max(abs(across) - half_width, 0.0) ** 2
                if out > 1.45**2 or abs(sample.z - z) > 3.0:
                    continue
                lane, head = sim.lanes[sample.lane], sim.heads[sample.lane]
                if (
                    (lane.walked and out > 0.7**2)
                    or head >= first
                    or (head >= 0 and who >= 0 and sim.marks[head].who == who)
                ):
                    continue
                if now.marks == len(sim.marks):
                    return
                cos, sin = ux * sample.ux + uy * sample.uy, ux * sample.uy - uy * sample.ux
                s, extent = sample.s - dx * sample.ux - dy * sample.uy, abs(cos) * half_length + abs(sin) * half_width
                mark = _add_mark(sim, wide(sample.lane), who, shape.sort, True)
                mark.front, mark.rear, mark.speed = s + extent, s - extent, speed * cos
                mark.claim, mark.wish, mark.loose = mark.front, mark.front, True
                mark.inside = abs(dx * sample.uy - dy * sample.ux) <= lane.width / 2
