"""Judges traffic from snapshots and the map alone, sharing no code with the drivers that it watches."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numba
import numpy as np

from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.core.scene import Scene
from vpilot_sim.core.snapshot import Snapshot, VehicleLight
from vpilot_sim.maps.roadmap import Control, LaneKind, RoadMap
from vpilot_sim.world.world import World

GRIDLOCK = 150.0  # s at a standstill: two to three whole cycles of a light
IN_SIGHT = 80.0  # m; nobody should appear nearer to the car than this
TRAFFIC_RANGE = 230.0  # m; a vehicle that vanishes from a queue nearer than this counts as `cleared`
FAULTS = ("collision", "off road", "red light", "stop sign", "overlap", "gridlock", "jump", "appeared")
_STANDING = 0.2  # m/s
_STOP_COUNTS_WITHIN = 10.0  # m before the line
_ON_FOOT = [model.type in ("pedestrian", "animal") or model.name == "pram" for model in MODELS]
_SIZES = np.column_stack([[(model.length / 2, model.width / 2) for model in MODELS], _ON_FOOT])
_TRACK = np.dtype([(name, "f8") for name in ("id", "x", "y", "stood", "stop_x", "stop_y", "seen")])
_TRACKS = 1 << 16
_RED, _SIGN, _OVERLAP, _GRIDLOCK, _JUMP, _APPEARED = range(6)
_NAMES = ("red light", "stop sign", "overlap", "gridlock", "jump", "appeared")


class Event(NamedTuple):
    kind: str
    episode: int
    time: float
    id: int  # 0 is the ego car
    other: int


class Referee:
    """Call `watch` after each step, and `begin` when the world is reset again. A lasting event is noted once."""

    def __init__(self, road_map: RoadMap) -> None:
        self.events: list[Event] = []
        self.longest_waits = np.zeros(2)  # of the ego car, and of any other vehicle
        self._lines, self._signals = _stop_lines(road_map)
        self._found = np.zeros((256, 3), int)
        self.distance, self.episode = 0.0, -1
        self.begin()

    def begin(self) -> None:
        self.episode += 1
        self._tracks, self._time = np.full(_TRACKS, -1.0).repeat(len(_TRACK)).view(_TRACK), 0.0
        self._standing: set[int] = set()
        self._noted: set[tuple[str, int, int]] = set()

    def watch(self, snapshot: Snapshot) -> None:
        times = self._time, snapshot.time, snapshot.signal_time
        tables = self._tracks, self._lines, self._signals, self.longest_waits, self._found
        count = _watch(snapshot.bodies, *times, *tables)
        found = [(_NAMES[kind], one, other) for kind, one, other in self._found[:count].tolist()]
        found += [("collision", 0, int(snapshot.ego["hit_id"]))] if snapshot.ego["collision"] else []
        found += [] if snapshot.ego["on_road"] else [("off road", 0, 0)]
        self.events += [
            Event(event[0], self.episode, snapshot.time, *event[1:]) for event in found if event not in self._noted
        ]
        self._noted.update(found)
        self.distance += float(snapshot.ego["speed"]) * (snapshot.time - self._time)
        self._time, bodies = snapshot.time, snapshot.bodies
        standing = bodies[
            (bodies["lights"] & (VehicleLight.BRAKE | VehicleLight.PARKED) == VehicleLight.BRAKE)
            & ~bodies["velocity"].any(axis=1)
        ]
        near = np.hypot(*(standing["position"] - bodies["position"][0])[:, :2].T) < TRAFFIC_RANGE
        gone = self._standing.difference(bodies["id"].tolist()) if self._standing else ()
        self.events += [Event("cleared", self.episode, snapshot.time, one, 0) for one in gone]
        self._standing = set(standing["id"][near].tolist())

    def tally(self) -> Counter[str]:
        return Counter(event.kind for event in self.events)

    def faults(self) -> list[Event]:
        return [event for event in self.events if event.kind in FAULTS]


def drive(road_map: RoadMap, scene: Scene, seconds: float, dt: float = 0.1) -> Referee:
    """Watch a drive. At the map's edge, and after a collision, it goes on with the next seed."""
    world, referee = World(road_map), Referee(road_map)
    world.reset(scene)
    for _ in range(round(seconds / dt)):
        world.step(dt)
        snapshot = world.snapshot()
        referee.watch(snapshot)
        if snapshot.ego["at_edge"] or snapshot.ego["collision"]:
            referee.begin()
            world.reset(replace(scene, seed=scene.seed + referee.episode))
    return referee


def _stop_lines(road_map: RoadMap) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (x, y, z, ux, uy, half width), and for each the timing of the lights that rule it. A sign has none."""
    lines, signals = [], []
    for lane in road_map.lanes[road_map.lanes["kind"] == LaneKind.ROAD]:
        ways = road_map.lanes[road_map.links[lane["next_first"] : lane["next_first"] + lane["next_count"]]]
        lit = (ways["control"] == Control.LIGHT) & (ways["signal"] >= 0)
        if len(ways) and (lit.all() or (ways["control"] == Control.STOP).all()):
            a, b = road_map.points[lane["first"] + lane["count"] - 2 : lane["first"] + lane["count"]].tolist()
            run = math.dist(a[:2], b[:2])
            lines.append((*b[:3], (b[0] - a[0]) / run, (b[1] - a[1]) / run, lane["width"] / 2))
            timings = road_map.signals[np.resize(ways["signal"], 4)].tolist() if lit.all() else [(0, 0, 0, 0)] * 4
            signals.append(timings)
    return np.array(lines, float).reshape(-1, 6), np.array(signals, float).reshape(-1, 4, 4)


@numba.njit
def _touch(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether two rectangles (x, y, ux, uy, half length, half width) overlap."""
    for one, other in ((a, b), (b, a)):
        cos, sin = abs(one[2] * other[2] + one[3] * other[3]), abs(one[2] * other[3] - one[3] * other[2])
        dx, dy = other[0] - one[0], other[1] - one[1]
        if abs(dx * one[2] + dy * one[3]) > one[4] + cos * other[4] + sin * other[5]:
            return False
        if abs(dx * one[3] - dy * one[2]) > one[5] + sin * other[4] + cos * other[5]:
            return False
    return True


@numba.njit
def _offence(track: np.record, nose: tuple, lines: np.ndarray, signals: np.ndarray, now: float) -> int:
    """What a vehicle did wrong in moving its nose there, at that time of the signals, or -1."""
    own, best = -1, math.inf  # Where approaches overlap, its own line is the one that it is most nearly in line with.
    for index in range(len(lines)):
        dx, dy = nose[0] - lines[index, 0], nose[1] - lines[index, 1]
        if dx * dx + dy * dy < 36:
            _, _, z, ux, uy, half = lines[index]
            aside, askew = abs(dx * uy - dy * ux), abs(nose[3] * uy - nose[4] * ux)
            facing = nose[3] * ux + nose[4] * uy > 0.8
            if facing and aside < half and abs(nose[2] - z) < 3 and aside + 5 * askew < best:
                own, best = index, aside + 5 * askew
    if own < 0:
        return -1
    x, y, _, ux, uy, _ = lines[own]
    if not (track.x - x) * ux + (track.y - y) * uy <= 0 < (nose[0] - x) * ux + (nose[1] - y) * uy:
        return -1
    if signals[own, 0, 0] == 0:
        return _SIGN if math.hypot(track.stop_x - x, track.stop_y - y) > _STOP_COUNTS_WITHIN else -1
    red = True
    for cycle, offset, green, amber in signals[own]:
        red &= (now + offset) % cycle >= green + amber
    return _RED if red else -1


@numba.njit
def _watch(
    bodies: np.ndarray,
    before: float,
    now: float,
    signal_time: float,
    tracks: np.ndarray,
    lines: np.ndarray,
    signals: np.ndarray,
    waits: np.ndarray,
    found: np.ndarray,
) -> int:
    events, boxes = [(0, 0, 0)][:0], np.empty((len(bodies), 6))
    for index, body in enumerate(bodies):
        heading, (half_length, half_width, walks) = math.radians(body.rotation[2]), _SIZES[body.model]
        x, y, ux, uy = body.position[0], body.position[1], -math.sin(heading), math.cos(heading)
        boxes[index] = np.float64(x), np.float64(y), np.float64(ux), np.float64(uy), half_length, half_width
        for other in range(index):
            near = (x - boxes[other, 0]) ** 2 + (y - boxes[other, 1]) ** 2 < (half_length + boxes[other, 4] + 2) ** 2
            if not near or (walks and _SIZES[bodies[other].model, 2]):  # People may brush past each other.
                continue
            if abs(body.position[2] - bodies[other].position[2]) < 2.5 and _touch(boxes[index], boxes[other]):
                events.append((_OVERLAP, min(body.id, bodies[other].id), max(body.id, bodies[other].id)))
        if body.lights & VehicleLight.PARKED.value:
            continue
        track, speed = tracks[body.id % _TRACKS if body.id else 0], math.hypot(body.velocity[0], body.velocity[1])
        nose = x + half_length * ux, y + half_length * uy, body.position[2], ux, uy
        if track.id != body.id or track.seen != before:
            track.id, track.stood, track.stop_x, track.stop_y = body.id, 0.0, nose[0], nose[1]
            if before > 0 and math.hypot(x - boxes[0, 0], y - boxes[0, 1]) < IN_SIGHT:
                events.append((_APPEARED, body.id, 0))
        elif not walks:
            if math.hypot(nose[0] - track.x, nose[1] - track.y) > (1.3 * speed + 2) * (now - before) + 0.3:
                events.append((_JUMP, body.id, 0))
            offence = _offence(track, nose, lines, signals, signal_time) if speed else -1
            if offence >= 0:
                events.append((offence, body.id, 0))
            track.stood = track.stood + now - before if speed < _STANDING else 0.0
            waits[min(index, 1)] = max(waits[min(index, 1)], track.stood)
            if track.stood > GRIDLOCK:
                events.append((_GRIDLOCK, body.id, 0))
        if speed < _STANDING:
            track.stop_x, track.stop_y = nose[0], nose[1]
        track.x, track.y, track.seen = nose[0], nose[1], now
    for row, event in enumerate(events[: len(found)]):
        found[row] = event
    return min(len(events), len(found))
