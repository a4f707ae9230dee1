"""Who may enter a junction when: signs, the phases of lights, and who gives way to whom."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.junctions import turn
from vpilot_sim.maps.network import Arm, Junction, Movement
from vpilot_sim.maps.roadmap import Control, Turn
from vpilot_sim.maps.spec import Sign

_GREEN, _AMBER = 16.0, 3.0  # s
_CLEARING_SPEED = 10.0  # m/s; all lights stay red while the last car crosses at this speed
CONFLICT_DISTANCE = 2.9  # m between centre lines
_SIGN_RANGE = 30.0  # m from a mapped sign to its stop line


def approaches(junction: Junction) -> list[Arm]:
    return [arm for arm in junction.arms if any(movement.source is arm for movement in junction.movements)]


def set_controls(junctions: list[Junction], signs: list[Sign], log: ImportLog) -> None:
    """Give each approach the control that netconvert chose, unless a sign is mapped there."""
    for junction in junctions:
        for arm in approaches(junction):
            arm.control = _default_control(junction, arm)
    open_junctions = [junction for junction in junctions if not junction.seamless]
    unused = "signs and lights that are at no junction"
    if not open_junctions:
        log.left_out(unused, len(signs))
        return
    centres = np.array([np.mean([arm.point() for arm in junction.arms], axis=0) for junction in open_junctions])
    mapped: dict[Junction, dict[Arm, Control]] = {}
    for sign in signs:
        nearby = [open_junctions[i] for i in np.argsort(np.linalg.norm(centres - sign.position, axis=1))[:3]]
        arms = _signed_arms(nearby, sign)
        log.left_out(unused, not arms and not any(_is_own_light(junction, sign) for junction in nearby))
        for junction, arm in arms:
            mapped.setdefault(junction, {})[arm] = sign.control
    for junction, controls in mapped.items():
        # netconvert wants a light on every approach. One light alone is likely to be a crossing's or a neighbour's.
        lit = [arm for arm, control in controls.items() if control == Control.LIGHT]
        if len(lit) > 1 and len(junction.arms) > 2 and not any(arm.street.roundabout for arm in junction.arms):
            junction.lights = True
            for arm in approaches(junction):
                arm.control = Control.LIGHT
        controls = {arm: control for arm, control in controls.items() if arm not in lit}
        log.left_out("lights on one approach alone, or at a roundabout", len(lit) * (not junction.lights))
        log.left_out("stop and give-way signs at lights", len(controls) * junction.lights)
        if controls and not junction.lights:
            free = [arm for arm in approaches(junction) if arm not in controls]
            for arm in free if all(arm.control != Control.PRIORITY for arm in free) else []:
                arm.control = Control.PRIORITY
            for arm, control in controls.items():
                arm.control = control


def _is_own_light(junction: Junction, sign: Sign) -> bool:
    near = min(np.linalg.norm(arm.point() - sign.position) for arm in junction.arms) < _SIGN_RANGE
    return bool(near and junction.lights and sign.control == Control.LIGHT)


def _default_control(junction: Junction, arm: Arm) -> Control:
    if junction.lights:
        return Control.LIGHT
    if any(other.street.roundabout for other in junction.arms):
        return Control.PRIORITY if arm.street.roundabout else Control.YIELD
    states = {movement.state for movement in junction.movements if movement.source is arm}
    if states & {"s", "w"}:
        return Control.STOP
    return Control.PRIORITY if "M" in states or len(approaches(junction)) == 1 else Control.YIELD


def _signed_arms(junctions: list[Junction], sign: Sign) -> list[tuple[Junction, Arm]]:
    """The approaches that a sign applies to: all of a junction that it stands in the middle of, or else the nearest."""
    found = []
    for junction in junctions:
        arms = approaches(junction)
        positions = np.array([_relative_position(arm, sign.position) for arm in junction.arms])
        if sign.direction is None and len(positions) > 2 and (positions[:, 0] > 2).all() and positions[:, 0].min() < 15:
            return [(junction, arm) for arm in arms if not sign.minor_only or arm.control != Control.PRIORITY]
        for arm, (ahead, aside) in zip(junction.arms, positions, strict=True):
            facing = sign.direction is None or sign.direction @ arm.direction > 0.5
            if arm in arms and facing and -_SIGN_RANGE < ahead < 12 and aside < arm.incoming.kerb + 2:
                found.append((abs(ahead) + 3 * aside, junction, arm))
    return [min(found, key=lambda match: match[0])[1:]] if found else []


def _relative_position(arm: Arm, point: np.ndarray) -> tuple[float, float]:
    """How far a point is past the arm's stop line, and how far from its middle."""
    away = point - arm.mouth().mean(axis=0)
    return float(away @ arm.direction), abs(float(geometry.cross(arm.direction, away)))


def set_lights(builder: MapBuilder, junction: Junction, rng: np.random.Generator) -> None:
    """One phase for each pair of opposite approaches, and one for each that is left."""
    waiting, phases = approaches(junction), []
    while waiting:
        arm = waiting.pop(0)
        facing = min(waiting, key=lambda other: arm.direction @ other.direction, default=None)
        phases.append([arm] if facing is None or arm.direction @ facing.direction > -0.8 else [arm, facing])
        waiting = [other for other in waiting if other not in phases[-1]]
    widest = max(float(np.linalg.norm(movement.end - movement.start)) for movement in junction.movements)
    junction.phases = add_phases(builder, len(phases), widest, rng)
    for arms, signal in zip(phases, junction.phases, strict=False):
        for arm in arms:
            arm.signal = signal


def add_phases(builder: MapBuilder, count: int, widest: float, rng: np.random.Generator) -> list[int]:
    """The signals of a junction that many metres across. A single phase gets a second, for those who cross it."""
    red = max(2.0, round(widest / _CLEARING_SPEED))
    greens = [2 * _GREEN, _GREEN / 2] if count == 1 else [_GREEN if count < 3 else 0.75 * _GREEN] * count
    cycle = sum(greens) + len(greens) * (_AMBER + red)
    start = float(rng.integers(int(cycle)))
    for green in greens:
        builder.signals.append((cycle, -start % cycle, green, _AMBER))
        start += green + _AMBER + red
    return list(range(len(builder.signals) - len(greens), len(builder.signals)))


def walk_signal(builder: MapBuilder, junction: Junction, arm: Arm) -> int | None:
    """A new signal for a crossing over the arm, green while only turning cars cross it; None if that is never."""
    busy = {arm.signal} | {m.source.signal for m in junction.movements if m.target is arm and turn(m) == Turn.STRAIGHT}
    return add_walk_signal(builder, junction.phases, busy)


def add_walk_signal(builder: MapBuilder, phases: list[int], busy: set[int]) -> int | None:
    """In the first of the phases that is not busy."""
    for phase in phases:
        if phase not in busy:
            cycle, offset, green, amber = builder.signals[phase]
            builder.signals.append((cycle, offset, green / 3, green * 2 / 3 + amber))
            return len(builder.signals) - 1
    return None


def find_conflicts(builder: MapBuilder, junction: Junction, connectors: list[int], crossings: list[int]) -> None:
    """Ranks are a total order, so no ring of cars can wait for each other."""
    ranks = {lane: (0, 0, 0.0, lane) for lane in crossings}
    ranks |= {lane: (*_rank(junction, m), lane) for lane, m in zip(connectors, junction.movements, strict=True)}
    sources = {lane: (m.source, m.source_lane) for lane, m in zip(connectors, junction.movements, strict=True)}
    samples = {lane: sample_lane(builder, lane) for lane in ranks}
    for a, b in combinations(ranks, 2):
        if sources.get(a) != sources.get(b):
            add_conflict(builder, samples[a], samples[b], ranks[a] > ranks[b])


class Samples(NamedTuple):
    lane: int
    points: np.ndarray  # (n, 2)
    along: np.ndarray


def sample_lane(builder: MapBuilder, lane: int) -> Samples:
    line = builder.lanes[lane].line
    points = geometry.resample(line[:, :2], 0.4)
    return Samples(lane, points, np.linspace(0, geometry.length(line), len(points)))


def add_conflict(builder: MapBuilder, a: Samples, b: Samples, a_yields: bool) -> None:
    """If the two come close."""
    close = cdist(a.points, b.points) < CONFLICT_DISTANCE
    if close.any():
        own, other = a.along[close.any(axis=1)][[0, -1]], b.along[close.any(axis=0)][[0, -1]]
        builder.lanes[a.lane].conflicts.append((b.lane, a_yields, *own, *other))
        builder.lanes[b.lane].conflicts.append((a.lane, not a_yields, *other, *own))


def _rank(junction: Junction, movement: Movement) -> tuple[int, int, float]:
    control = movement.source.control
    if movement.state == "dropped":
        return rank_of(control, 3, 0.0)
    by_turn = junction.lights or control in (Control.YIELD, Control.STOP)
    across = turn(movement) in (Turn.LEFT, Turn.BACK) if by_turn else movement.state != "M"
    return rank_of(control, across, movement.angle)


def rank_of(control: Control, across: int, angle: float) -> tuple[int, int, float]:
    """Of a connector; lower goes first. `across` is 1 if it crosses the oncoming traffic."""
    return {Control.YIELD: 2, Control.STOP: 3}.get(control, 1), int(across), round(abs(angle) / 20)
