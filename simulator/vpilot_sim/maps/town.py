"""The `town` generator: an uneven, gently warped grid with avenues, side streets and roundabouts."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from vpilot_sim.maps import geometry
from vpilot_sim.maps.noise import wave_noise
from vpilot_sim.maps.plan import CrossSection, RoadPlan
from vpilot_sim.maps.spec import MapSpec, Roadside

Node = tuple[int, int]
Warp = Callable[[np.ndarray], np.ndarray]

_AVENUE = CrossSection(2, 3.4, 50, 9, Roadside(pavement=3.6))
_STREET = CrossSection(1, 3.5, 50, 6, Roadside(pavement=3.0))
_PARKED = CrossSection(1, 3.4, 40, 4, Roadside(parking=2.3, pavement=3.0))
_LANE = CrossSection(1, 3.4, 30, 2, Roadside(pavement=2.4))
_RING = CrossSection(1, 5.0, 30, 10, Roadside(pavement=3.0))
_RING_RADIUS = 19.0  # m, of the island
_BLOCK = 85.0, 135.0  # m
_CORNER = 38.0  # m; the radius of the bends at the town's four corners


def town(seed: int, size: float) -> MapSpec:
    rng = np.random.default_rng([seed, 1])
    last = max(3, round(5 * np.sqrt(size)))
    xs, ys = (np.cumsum(rng.uniform(*_BLOCK, last + 1)) for _ in range(2))
    xs, ys = xs - xs.mean(), ys - ys.mean()
    drifts = wave_noise(rng, 750.0, 9.0), wave_noise(rng, 750.0, 9.0)

    def warp(points: np.ndarray) -> np.ndarray:
        return points + np.stack([drift(points[..., 0], points[..., 1]) for drift in drifts], axis=-1)

    def place(node: Node) -> np.ndarray:
        return np.array([xs[node[0]], ys[node[1]]])

    streets = _streets(rng, last)
    arms: dict[Node, dict[Node, CrossSection]] = defaultdict(dict)
    for (a, b), section in streets.items():
        arms[a][b] = arms[b][a] = section
    rings = _choose_roundabouts(rng, arms, max(1, round(size)))
    plan = RoadPlan()
    ends: dict[tuple[Node, Node], tuple[str, np.ndarray]] = {}
    for node, kind in _junction_kinds(rng, {node: own for node, own in arms.items() if node not in rings}).items():
        parking = max(section.kerb_side.parking for section in arms[node].values())
        if len(arms[node]) > 2:
            plan.node(_name(node), warp(place(node)), kind, 8.0 + parking)
            ends |= {(node, other): (_name(node), place(node)) for other in arms[node]}
            continue
        ways = [geometry.unit(place(other) - place(node)) for other in arms[node]]
        tips = [place(node) + way * _CORNER for way in ways]
        for other, tip in zip(arms[node], tips, strict=True):
            plan.node(_name(node, other), warp(tip), radius=1.0)
            ends[node, other] = _name(node, other), tip
        bend = geometry.resample(geometry.connecting_curve(tips[0], -ways[0], tips[1], ways[1]), 2.0)
        start, end = (_name(node, other) for other in arms[node])
        plan.two_way(start, end, warp(bend), _STREET)
    for node in rings:
        directions = {other: geometry.unit(place(other) - place(node)) for other in arms[node]}
        ends |= _roundabout(plan, node, directions, place(node), warp)
    for (a, b), section in streets.items():
        (start, here), (end, there) = ends[a, b], ends[b, a]
        plan.two_way(start, end, warp(geometry.resample(np.array([here, there]), 4.0)), section)
    return MapSpec(plan.files(), plan.roadsides, seed=seed, ground=lambda x, y: np.zeros_like(x), frontage="town")


def _name(*nodes: Node) -> str:
    return "_".join(f"{i}.{j}" for i, j in nodes)


def _streets(rng: np.random.Generator, last: int) -> dict[tuple[Node, Node], CrossSection]:
    """Each grid line keeps one profile. Some side streets are left out, which makes T-junctions and long blocks."""
    streets = {}
    for across in (False, True):
        avenue = rng.integers(2, 4) if last > 3 else 1
        for line in range(last + 1):
            if line in (0, last):
                section = _STREET
            elif line % 4 == avenue:
                section = _AVENUE
            else:
                section = (_PARKED, _LANE, _PARKED, _STREET)[(line + 2 * across + rng.integers(2)) % 4]
            for step in range(last):
                streets[((step, line), (step + 1, line)) if across else ((line, step), (line, step + 1))] = section
    minor = [ends for ends, section in streets.items() if section in (_PARKED, _LANE)]
    touched: set[Node] = set()
    for index in rng.permutation(len(minor))[: len(minor) // 4]:
        ends = minor[index]
        if not touched & set(ends) and all(0 < value < last for node in ends for value in node):
            touched |= set(ends)
            del streets[ends]
    return streets


def _choose_roundabouts(rng: np.random.Generator, arms: dict[Node, dict[Node, CrossSection]], count: int) -> list[Node]:
    fit = [node for node, own in arms.items() if len(own) > 2 and _AVENUE not in own.values()]
    chosen: list[Node] = []
    for node in sorted(fit, key=lambda node: rng.random() - len(arms[node])):
        if len(chosen) < count and not any(other in arms[node] for other in chosen):
            chosen.append(node)
    return chosen


def _junction_kinds(rng: np.random.Generator, arms: dict[Node, dict[Node, CrossSection]]) -> dict[Node, str]:
    """Lights along the avenues. Elsewhere the kinds take turns, so that even a small town has them all."""
    kinds, turns = {}, int(rng.integers(3))
    for node, own in arms.items():
        if _AVENUE in own.values():
            kinds[node] = "traffic_light" if len(own) == 4 or rng.random() < 0.6 else "priority_stop"
        else:
            turns += len(own) > 2
            kinds[node] = ("priority_stop", "priority", "allway_stop")[turns % 3]
    return kinds


def _roundabout(
    plan: RoadPlan, node: Node, ways: dict[Node, np.ndarray], centre: np.ndarray, warp: Warp
) -> dict[tuple[Node, Node], tuple[str, np.ndarray]]:
    angles = {other: float(np.arctan2(way[1], way[0])) for other, way in ways.items()}
    order = sorted(angles, key=lambda other: angles[other])
    names, edges = [_name(node, other) for other in order], []
    for index, other in enumerate(order):
        following = (index + 1) % len(order)
        sweep = angles[other] + np.linspace(0, (angles[order[following]] - angles[other]) % (2 * np.pi), 24)
        arc = warp(centre + _RING_RADIUS * np.column_stack([np.cos(sweep), np.sin(sweep)]))
        plan.node(names[index], arc[0], radius=5.0)
        edges.append(plan.one_way(names[index], names[following], arc, _RING))
    plan.roundabout(names, edges)
    return {(node, other): (_name(node, other), centre + ways[other] * _RING_RADIUS) for other in order}
