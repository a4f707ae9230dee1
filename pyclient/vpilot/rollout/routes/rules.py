"""Judges a step of a run along its path. It is compiled, so that the kernels of many cars can call it too.

The rules are those of the CARLA Leaderboard 2.0; docs/scoring.md lists where they differ.
"""

import math

import numpy as np

from vpilot.rollout.routes.infractions import INFRACTIONS
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import device, inline, kernel, without_dispatch
from vpilot_sim.core.snapshot import StopKind
from vpilot_sim.maps.roadmap import RED

ENDS = "completed", "deviated", "blocked", "timeout"
NONE = -1  # in place of an index into these, or into INFRACTIONS

MAX_DEVIATION = 30.0  # m
WIDE_DEVIATION, MAX_WIDE_SHARE = 15.0, 0.3  # m, and the share of the route that may be driven further off than that
STANDING = 0.1  # m/s
BLOCKED_SECONDS = 180.0
MIN_SECONDS, SLOWEST = 300.0, 0.1  # The time allowed grows with each metre's time at this share of the speed limit.
STOP_ZONE = 8.0  # m before the line, within which a halt counts for a stop sign
SAME_COLLISION_SECONDS, SAME_COLLISION_METRES = 5.0, 5.0
LOOK_AHEAD = 60  # points; further on, a road that comes back alongside would count as progress
CORNER_CUT = 1.75  # m further from its path than it entered a junction, from where a car makes no `progress`

_HIT_PEDESTRIAN, _HIT_VEHICLE, HIT_OBJECT, _RED_LIGHT, _STOP_SIGN = range(len(INFRACTIONS))
# By an object's `type`. Any other is HIT_OBJECT.
HITS = dict.fromkeys(("pedestrian", "animal"), _HIT_PEDESTRIAN) | dict.fromkeys(
    ("car", "van", "truck", "bus", "train", "trailer", "motorcycle", "bicycle"), _HIT_VEHICLE
)
_MODEL_HITS, _SIGN = np.array([HITS.get(model.type, HIT_OBJECT) for model in MODELS]), int(StopKind.SIGN)
_COMPLETED, _DEVIATED, _BLOCKED, _TIMEOUT = range(len(ENDS))
_CONTACTS = 8  # objects whose last touch is remembered

# Evenly spaced. Where it is `passing`, the oncoming lane counts as the car's own.
PATH_POINT = record(x="f8", y="f8", ux="f8", uy="f8", limit="f8", in_junction="?", passing="?")

# What a step's labels say.
READING = record(
    x="f8",
    y="f8",
    z="f8",
    speed="f8",
    line_distance="f8",  # to the next stop line, or NaN
    hit="i8",  # the infraction that a collision would be, or NONE
    hit_id="i8",
    line_is_sign="?",
    line_is_red="?",
    off_road="?",
    wrong_way="?",
)

RUN = record(
    # The last step's.
    completion="f8",  # percent
    progress="f8",  # m that it gained by driving in its lanes
    limit="f8",
    end="i8",
    collision="i8",  # this and the next are infractions
    line_run="i8",
    infractions=("i8", len(INFRACTIONS)),  # the count of each so far
    left_lanes="?",
    # Fixed.
    length="f8",
    points="i8",
    dt="f8",
    # Its memory.
    steps="i8",
    reached="f8",  # m along the path
    outside="f8",  # m of the path that were driven off the road, or against the traffic
    wide="f8",  # m of it that were driven far off
    extra_seconds="f8",  # allowed, beyond MIN_SECONDS
    last_moved="f8",  # when the car last did
    road_deviation="f8",  # m from the path when it was last between junctions
    was_outside="?",
    halted="?",  # for the line ahead
    near_collision="?",  # until the car has left that place
    collision_place=("f8", 3),
    contact_ids=("i8", _CONTACTS),
    contact_times=("f8", _CONTACTS),
    last=READING,
    now=READING,
)


def new_run(length: float, points: np.ndarray, dt: float) -> np.ndarray:
    """An array of one RUN."""
    runs = np.zeros(1, RUN)
    run = runs[0]
    run["length"], run["points"], run["dt"], run["limit"] = length, len(points), dt, points["limit"][0]
    run["end"] = run["collision"] = run["line_run"] = NONE
    run["contact_times"], run["last"]["line_distance"] = -math.inf, math.nan
    return runs


@kernel
def _judge_reading(runs: np.ndarray, path: np.ndarray) -> None:
    _judge(runs[0], path)


judge_reading = without_dispatch(_judge_reading)  # of an array of one run, whose `now` is filled


@inline
def judge_labels(run: np.record, path: np.ndarray, ego: np.record, position: np.ndarray) -> None:
    """From the simulator's own EGO labels."""
    now = run.now
    now.x, now.y, now.z, now.speed = position[0], position[1], position[2], ego.speed
    now.hit, now.hit_id = (
        NONE if not ego.collision else _MODEL_HITS[ego.hit_model] if ego.hit_id else HIT_OBJECT,
        ego.hit_id,
    )
    now.line_distance, now.line_is_sign, now.line_is_red = (
        ego.stop_distance,
        ego.stop_kind == _SIGN,
        ego.stop_state == RED,
    )
    now.off_road, now.wrong_way = not ego.on_road, ego.wrong_way
    _judge(run, path)


@device
def _judge(run: np.record, path: np.ndarray) -> None:
    now = run.now
    run.progress, run.collision, run.line_run, run.left_lanes = 0.0, NONE, NONE, False
    if run.end != NONE:
        return
    run.steps += 1
    deviation = _advance(run, path, now)
    if now.speed >= STANDING:
        run.last_moved = run.steps * run.dt
    run.collision, run.line_run, run.end = _collision(run, now), _stop_line(run, now), _end(run, deviation)
    run.completion = 100.0 if run.end == _COMPLETED else 100 * run.reached / run.length
    for kind in (run.collision, run.line_run):
        if kind != NONE:
            run.infractions[kind] += 1
    run.last = now


@inline
def _locate(run: np.record, path: np.ndarray, now: np.record) -> tuple[float, float]:
    """The metres along the path, never fewer than those already reached, and the metres away from it."""
    spacing = run.length / (run.points - 1)
    nearest = first = round(run.reached / spacing)
    least = math.inf
    for index in range(first, min(first + LOOK_AHEAD + 1, run.points)):
        squared = (now.x - path[index].x) ** 2 + (now.y - path[index].y) ** 2
        if squared < least:
            nearest, least = index, squared
    point = path[nearest]
    ahead = min((now.x - point.x) * point.ux + (now.y - point.y) * point.uy, spacing)
    return min(max(nearest * spacing + ahead, run.reached), run.length), math.sqrt(least)


@inline
def _advance(run: np.record, path: np.ndarray, now: np.record) -> float:
    reached, deviation = _locate(run, path, now)
    gained, point = reached - run.reached, path[round(reached * (run.points - 1) / run.length)]
    is_outside = now.off_road or (now.wrong_way and not point.in_junction and not point.passing)
    run.reached, run.limit = reached, point.limit
    run.outside += gained * is_outside
    run.wide += gained * (deviation >= WIDE_DEVIATION)
    run.extra_seconds += gained / (SLOWEST * point.limit)
    run.left_lanes, run.was_outside = is_outside and not run.was_outside, is_outside
    if not point.in_junction:
        run.road_deviation = deviation
    if not is_outside and deviation < min(run.road_deviation + CORNER_CUT, WIDE_DEVIATION):
        run.progress = min(gained, max(now.speed, run.last.speed) * run.dt)
    return deviation


@inline
def _collision(run: np.record, now: np.record) -> int:
    place, seconds = run.collision_place, run.steps * run.dt
    squared = (now.x - place[0]) ** 2 + (now.y - place[1]) ** 2 + (now.z - place[2]) ** 2
    run.near_collision &= squared <= SAME_COLLISION_METRES**2
    if now.hit == NONE:
        return NONE
    slot, last = 0, -math.inf
    for index in range(_CONTACTS):
        if run.contact_ids[index] == now.hit_id and run.contact_times[index] > 0:
            slot, last = index, run.contact_times[index]
            break
        slot = index if run.contact_times[index] < run.contact_times[slot] else slot
    run.contact_ids[slot], run.contact_times[slot] = now.hit_id, seconds
    if run.last.speed < STANDING or seconds - last < SAME_COLLISION_SECONDS or run.near_collision:
        return NONE  # A standing car is not at fault, and one long scrape or one pile-up is one collision.
    place[0], place[1], place[2], run.near_collision = now.x, now.y, now.z, True
    return now.hit


@inline
def _stop_line(run: np.record, now: np.record) -> int:
    before, halted = run.last, run.halted
    gone = not math.isnan(before.line_distance) and not now.line_distance <= before.line_distance + 1
    run.halted = (now.line_distance <= STOP_ZONE and now.speed < STANDING) or (halted and not gone)
    # A line also goes when the car leaves its lane.
    if not gone or before.line_distance > max(before.speed, now.speed) * run.dt + 0.5:
        return NONE
    if before.line_is_sign:
        return NONE if halted else _STOP_SIGN
    return _RED_LIGHT if before.line_is_red else NONE


@inline
def _end(run: np.record, deviation: float) -> int:
    seconds = run.steps * run.dt
    if deviation > MAX_DEVIATION or run.wide > MAX_WIDE_SHARE * run.length:
        return _DEVIATED
    if run.reached >= run.length - 1e-6:
        return _COMPLETED
    if seconds - run.last_moved >= BLOCKED_SECONDS:
        return _BLOCKED
    return _TIMEOUT if seconds > MIN_SECONDS + run.extra_seconds else NONE
