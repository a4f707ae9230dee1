"""Traffic exists only around the ego car. It appears and vanishes far away, so its cost does not grow with the map."""

import math

import numpy as np

from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.jit import NumbaValue, device, inline, wide
from vpilot_sim.core.records import FAR, LARGE, MAX_MOVERS, SMALL, SPOT_SPACING
from vpilot_sim.core.tables import Sim
from vpilot_sim.network.grid import COARSE, cells, listed
from vpilot_sim.network.places import clamp, point_on
from vpilot_sim.traffic.chance import draw
from vpilot_sim.traffic.following import JAM_GAP
from vpilot_sim.traffic.marks import mark_path
from vpilot_sim.traffic.paths import begin_path, follow_path, pose_vehicle
from vpilot_sim.traffic.strays import add_deer, tend_deer
from vpilot_sim.traffic.walkers import LOOK_EVERY

CENSUS_EVERY = 1.0  # s
# A jam is thinned out where it is hard to see. Whoever is delayed this long (s) and this far off (m) is taken away.
_GIVES_UP = ((40.0, 150.0), (75.0, 85.0), (240.0, 30.0))
_JAMMED = 30.0  # s of delay; such a vehicle counts as three, so that fewer join it

# For vehicles, then for walkers:
_RADII = (230.0, 140.0)  # m from the ego car within which they exist
_RIMS = (50.0, 35.0)  # m inside that, where they may appear
_EVERY = (95.0, 75.0)  # m of lane for each at density 1; a pavement is a lane each way
_ENTRY_BEYOND = 90.0  # m; traffic also enters at the map's edge, if that is this far away
_DEER_EVERY = 3000.0  # m of country road


def _table(**shares: int) -> np.ndarray:
    return np.repeat([MODEL_NUMBERS[name] for name in shares], list(shares.values()))


CARS = _table(blista=14, voltic=4, sedan=24, estate=12, suv=20, pickup=8, van=8)
_OTHERS = _table(motorcycle=4, bicycle=5, lorry=4, packer=2, bus=3)
_VEHICLES, _PEOPLE = np.r_[CARS, _OTHERS], _table(man=9, woman=9, child=2)
_BICYCLE, _SEDAN = MODEL_NUMBERS["bicycle"], MODEL_NUMBERS["sedan"]


@inline
def _enlist(sim: Sim, me: NumbaValue, model: int) -> None:
    """Start a mover's record, as that of an ordinary lawful driver at rest."""
    me.model, me.length, me.size = model, sim.shapes[model].length, sim.shapes[model].size
    me.front = me.speed = me.acceleration = me.room = me.stood = me.delay = me.side = me.climb = 0.0
    me.chosen = 0
    me.served, me.wants, me.lamps, me.look = -FAR, -1, 0, int(draw(sim) * 2**30)
    me.walker = me.gone = me.free = False
    me.fresh = me.lawful = me.restless = True
    me.heeds[0] = me.heeds[1] = me.heeds[2] = 1


@inline
def _has_space(sim: Sim, spot: np.record, length: float, speed: float) -> bool:
    """Whether a body fits here, without making anyone brake hard."""
    row, front = sim.heads[spot.lane], spot.s + length / 2
    while row >= 0:
        mark = sim.marks[row]
        row = mark.next
        if mark.front > front:
            if mark.rear - front < (0.5 if spot.walked else JAM_GAP + 1) + (30.0 if mark.loose else 0.0):
                return False
            continue
        settled = mark.who <= 0 or not sim.movers[mark.who].fresh
        needed = mark.speed + max(mark.speed**2 - speed**2, 0.0) / 4 if settled else 0.5 * mark.speed
        if front - length - mark.front < (0.5 if spot.walked else JAM_GAP + 1 + needed):
            return False
    return True


@device
def _add(sim: Sim, spot: np.record) -> None:
    now, lane = sim.now[0], sim.lanes[spot.lane]
    model = _PEOPLE[int(draw(sim) * len(_PEOPLE))] if spot.walked else _VEHICLES[int(draw(sim) * len(_VEHICLES))]
    too_large = sim.shapes[model].size == LARGE and lane.reach[LARGE] < 0.5 * lane.reach[SMALL]
    if too_large or (model == _BICYCLE and lane.speed > 14.5):
        model = _SEDAN
    length = sim.shapes[model].length
    fits = lane.clear <= spot.s - length / 2 and spot.s + length / 2 <= lane.hold - 0.5
    # Near its hold, a newcomer may have to start from rest.
    sure = min(0.7 * now.caution * lane.speed, math.sqrt(max(lane.hold - spot.s - length, 0.0) * 4))
    if now.movers == MAX_MOVERS or not fits or not _has_space(sim, spot, length, sure if now.begun else 0.0):
        return
    me = sim.movers[now.movers]
    _enlist(sim, me, model)
    me.id, me.haste, me.headway = now.next_id, 0.85 + 0.25 * draw(sim), 1.1 + 0.6 * draw(sim)
    me.vigour, me.top_speed = (1.1, 24.0) if me.size == LARGE else (1.5 + 0.8 * draw(sim), 45.0)
    me.next_look = now.time + draw(sim) * (LOOK_EVERY if spot.walked else 2.0)
    if spot.walked:
        me.walker, me.top_speed, me.side = True, 1.0 + 0.55 * draw(sim), 0.3 + 0.15 * draw(sim)
    elif model == _BICYCLE:
        me.top_speed, me.vigour, me.restless = 5.0 + 2 * draw(sim), 1.2, False
        me.side = -0.7 if sim.land[0].left_hand else 0.7
    me.speed = me.top_speed if spot.walked else min(me.top_speed, me.haste * now.caution * lane.speed)
    begin_path(sim, me, wide(spot.lane), spot.s + length / 2)
    if spot.walked:
        x, y, me.z, me.ux, me.uy = point_on(sim, wide(spot.lane), np.float64(spot.s))
        me.x, me.y = x + me.side * me.uy, y - me.side * me.ux
    else:
        pose_vehicle(sim, me)
    now.movers += 1
    now.next_id += 1
    follow_path(sim, now.movers - 1)
    mark_path(sim, now.movers - 1)


@inline
def remove_gone(sim: Sim) -> None:
    now = sim.now[0]
    for number in range(now.movers - 1, 0, -1):
        if sim.movers[number].gone:
            now.movers -= 1
            sim.movers[number] = sim.movers[now.movers]


@inline
def _half(sim: Sim, dx: float, dy: float, walker: bool) -> int:
    """Vehicles and walkers are counted apart, ahead of the ego car and behind, so that a queue starves no other."""
    return 2 * walker + (dx * sim.movers[0].ux + dy * sim.movers[0].uy > 0)


@device
def census(sim: Sim) -> None:
    """Take away what is too far, and bring in what is missing: everywhere in a new episode, and later at the rim."""
    now, car, ego = sim.now[0], sim.car[0], sim.movers[0]
    for half in range(4):
        now.missing[half] = 0.0
    for me in sim.movers[1 : now.movers]:
        dx, dy = me.x - car.x, me.y - car.y
        radius = _RADII[wide(me.walker)] + 10
        for delay, beyond in _GIVES_UP:
            radius = min(radius, beyond) if me.delay > delay else radius
        me.gone |= dx * dx + dy * dy > radius * radius
        now.missing[_half(sim, dx, dy, me.walker)] -= 3 if me.delay > _JAMMED and not me.walker else 1
    tend_deer(sim, _RADII[0] + 10)
    for adding in range(2):
        for column in cells(car.x, _RADII[0], COARSE):
            for row in cells(car.y, _RADII[0], COARSE):
                for item in listed(sim.spot_grid, column, row):
                    spot = sim.spots[sim.spot_grid[item]]
                    kind, dx, dy = wide(spot.walked), spot.x - car.x, spot.y - car.y
                    squared = dx * dx + dy * dy
                    if squared > _RADII[kind] ** 2:
                        continue
                    share, half = (
                        now.density * spot.weight * SPOT_SPACING / _EVERY[kind],
                        _half(sim, dx, dy, spot.walked),
                    )
                    if not adding:
                        now.missing[half] += 1.15 * share
                        continue
                    if now.begun:
                        # As many as would have come across the rim since the last census, and some more.
                        entry = spot.source and squared > _ENTRY_BEYOND**2
                        if squared < (_RADII[kind] - _RIMS[kind]) ** 2 and not entry:
                            continue
                        pace = 1.3 if spot.walked else sim.lanes[spot.lane].speed
                        vx, vy = pace * spot.ux - ego.speed * ego.ux, pace * spot.uy - ego.speed * ego.uy
                        inward = -(vx * dx + vy * dy) / math.sqrt(squared) / _RIMS[kind]
                        share *= CENSUS_EVERY * (pace / SPOT_SPACING if entry else 1.5 * max(inward, 0.0))
                    if not spot.walked and sim.lanes[spot.lane].rural and squared > (_RADII[0] - _RIMS[0]) ** 2:
                        passed = CENSUS_EVERY * ego.speed / _RIMS[0] if half == 1 else 0.0
                        if draw(sim) < passed * min(now.density, 2.0) * SPOT_SPACING / (2 * _DEER_EVERY):
                            add_deer(sim, spot)
                    if draw(sim) < share * (clamp(now.missing[half], 0.0, 1.0) if now.begun else 1.0):
                        before = now.movers
                        _add(sim, spot)
                        now.missing[half] -= now.movers - before
