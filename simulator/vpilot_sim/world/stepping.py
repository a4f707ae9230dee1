"""The one kernel that advances worlds. Each tick moves everything, then lets everyone look and decide."""

import math

import numpy as np

from vpilot_sim.core.jit import inline, kernel, wide
from vpilot_sim.core.records import FAR
from vpilot_sim.core.tables import Sim, open_sim
from vpilot_sim.ego.autopilot import work_controls
from vpilot_sim.ego.contacts import collide
from vpilot_sim.ego.labels import write_labels
from vpilot_sim.ego.state import write_state
from vpilot_sim.ego.tracking import track
from vpilot_sim.ego.vehicle import roll
from vpilot_sim.traffic.bodies import list_parked, write_bodies
from vpilot_sim.traffic.driver import drive
from vpilot_sim.traffic.lane_changes import consider_change
from vpilot_sim.traffic.marks import clear_marks, mark_body, mark_path
from vpilot_sim.traffic.paths import begin_path, changed, follow_path, pose_vehicle, pose_walker
from vpilot_sim.traffic.population import CENSUS_EVERY, census, remove_gone
from vpilot_sim.traffic.strays import move_stray, pace_of
from vpilot_sim.traffic.walkers import LOOK_EVERY, walk

_TICK = 0.1  # s at most
_TICK_TRAVEL = 3.5  # m at most, so that the ego car and what it meets cannot jump over each other
_NEAR = 80.0  # m from the ego car; drivers further off decide less often
_FAR_TICK = 0.2  # s at most
_WEARS_OFF = 3.0  # m of driving for each second of delay
_SETTLING = 3  # looks in which new traffic finds its speed, before an episode begins


@kernel
def step_worlds(blocks: np.ndarray, active: np.ndarray, controls: np.ndarray, dt: float, first: int, stop: int) -> None:
    """Advance the active worlds of a range. With no time to pass, it only brings their outputs up to date."""
    for number in range(first, stop):
        if not active[number]:
            continue
        sim = open_sim(blocks[number])
        now, car = sim.now[0], sim.car[0]
        if dt > 0:
            car.collision, car.hit = False, 0
            if car.style < 0:
                car.throttle, car.brake = _within(controls[number, 0], 0.0), _within(controls[number, 1], 0.0)
                car.steering = _within(controls[number, 2], -1.0)
        closing = max(car.forward, 1.0)
        for stray in sim.strays[: now.strays]:
            closing = max(closing, car.forward + pace_of(stray))
        ticks = max(math.ceil(dt / min(_TICK, _TICK_TRAVEL / closing) - 1e-6), 1)
        for _ in range(ticks if now.begun else _SETTLING):
            _tick(sim, dt / ticks)
        now.begun = True
        write_bodies(sim)
        write_labels(sim)
        write_state(sim)


@inline
def _within(command: float, low: float) -> float:
    return min(max(command, low), 1.0) if command == command else 0.0


@inline
def _tick(sim: Sim, dt: float) -> None:
    now, car, ego = sim.now[0], sim.car[0], sim.movers[0]
    now.time += dt
    before = car.x, car.y
    if dt > 0:
        roll(car, now.grip * (1.0 if car.on_road else 0.6), dt)
    ego.ux, ego.uy = math.cos(car.yaw), math.sin(car.yaw)
    if car.put:
        begin_path(sim, ego, car.lane, car.along + ego.length / 2)
        car.put = False
    _move_traffic(sim, dt)
    for number in range(now.strays):
        move_stray(sim, number, dt)
    list_parked(sim)
    if dt > 0:
        collide(sim, before)
    track(sim, car.forward * dt)
    ego.speed, ego.stood = car.forward, ego.stood + dt if car.forward < 0.1 else 0.0

    _mark_all(sim)
    if now.time >= now.next_census and now.density > 0:
        now.next_census = now.time + CENSUS_EVERY - 1e-6
        if not now.begun:
            drive(sim, wide(0), dt)  # The ego car has the first claim.
        census(sim)
    _decide(sim, dt)
    if car.style >= 0:
        work_controls(sim, dt)
    car.idle = car.idle + dt if car.forward < 0.3 and ego.free else 0.0


@inline
def _move_traffic(sim: Sim, dt: float) -> None:
    for me in sim.movers[1 : sim.now[0].movers if dt > 0 else 0]:
        speed = max(me.speed + me.acceleration * dt, 0.0)
        moved = (me.speed + speed) / 2 * dt
        if moved > me.room:
            moved, speed = me.room, min(speed, me.room / dt)
        me.front, me.room, me.speed, me.fresh = me.front + moved, me.room - moved, speed, False
        me.stood = me.stood + dt if speed < 0.1 else 0.0
        me.delay = max(me.delay + dt * (speed < 1) - moved / _WEARS_OFF, 0.0)
        if moved > 0 and me.walker:
            pose_walker(sim, me, moved)
        elif moved > 0:
            pose_vehicle(sim, me)
        me.gone |= me.limit == FAR and me.front > me.starts[me.count] - 0.5
    remove_gone(sim)


@inline
def _mark_all(sim: Sim) -> None:
    now, car = sim.now[0], sim.car[0]
    clear_marks(sim)
    for number in range(now.movers):
        me = sim.movers[number]
        if me.beside >= 0 and changed(me, me.front - me.length) == 1:
            me.beside = -1
        follow_path(sim, number)
        if number or (car.on_road and abs(car.angle) < 1.0):
            mark_path(sim, number)
        if number == 0 and car.astray:
            mark_body(sim, number, me.model, (car.x, car.y, car.z), (me.ux, me.uy), car.forward * (car.style < 0))
    for stray in sim.strays[: now.strays]:
        if stray.visible:
            facing = math.cos(stray.yaw), math.sin(stray.yaw)
            mark_body(sim, wide(-1), stray.model, (stray.x, stray.y, stray.z), facing, pace_of(stray))


@inline
def _decide(sim: Sim, dt: float) -> None:
    now, car = sim.now[0], sim.car[0]
    for number in range(now.movers):
        me = sim.movers[number]
        looks = now.time >= me.next_look
        if me.walker:
            if looks or me.fresh:
                me.next_look += LOOK_EVERY * looks
                walk(sim, number)
            continue
        far = (me.x - car.x) ** 2 + (me.y - car.y) ** 2 > _NEAR**2
        if far and not me.fresh and now.time - me.decided + dt < _FAR_TICK + 1e-6:
            continue
        if looks and dt > 0:
            me.next_look = now.time + 0.9
            if sim.lanes[me.path[0]].abreast > 1 and (number or car.style >= 0):
                consider_change(sim, number)
        speed, since, me.decided = me.speed, 0.0 if me.fresh else now.time - me.decided, now.time
        drive(sim, number, since)
        me.gone |= me.fresh and now.begun and me.speed < 0.7 * speed and number > 0 and me.room < 60
