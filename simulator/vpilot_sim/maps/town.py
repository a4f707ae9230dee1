"""The `town` generator: an uneven, gently warped grid with avenues, side streets and roundabouts."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vpilot_sim.maps import geometry
from vpilot_sim.maps.noise import wave_noise
from vpilot_sim.maps.plan import CrossSection, RoadPlan
from vpilot_sim.maps.roadmap import Region
from vpilot_sim.maps.spec import MapSpec, Roadside

Node = tuple[int, int]
Warp = Callable[[np.ndarray], np.ndarray]


class _Layout(NamedTuple):
    avenue: CrossSection
    street: CrossSection  # round the town
    inner: tuple[CrossSection, ...]  # the other grid lines take these in turn
    junctions: tuple[str, ...]  # away from the avenues, as SUMO calls them
    block: tuple[float, float]  # m
    corner: float  # m; the radius of the bends at the town's four corners
    ring_radius: float  # m, of a roundabout's island


_STREET = CrossSection(1, 3.5, 50, 6, Roadside(pavement=3.0))
_PARKED = CrossSection(1, 3.4, 40, 4, Roadside(parking=2.3, pavement=3.0))
_LANE = CrossSection(1, 3.4, 30, 2, Roadside(pavement=2.4))
_HIGH_STREET = CrossSection(1, 3.4, 50, 6, Roadside(parking=2.0, pavement=3.0))
_NARROW = CrossSection(1, 3.2, 30, 4, Roadside(parking=2.0, pavement=2.8))
_NARROWER = CrossSection(1, 3.2, 30, 3, Roadside(parking=2.0, pavement=1.9))
_NARROWEST = CrossSection(1, 3.2, 30, 2, Roadside(parking=2.0, pavement=1.9), other_kerb_side=Roadside(pavement=1.9))
_RING = CrossSection(1, 5.0, 30, 10, Roadside(pavement=3.0))
_LAYOUTS: dict[Region, _Layout] = {
    "us": _Layout(
        avenue=CrossSection(2, 3.4, 50, 9, Roadside(pavement=3.6)),
        street=_STREET,
        inner=(_PARKED, _LANE, _PARKED, _STREET),
        junctions=("priority_stop", "priority", "allway_stop"),
        block=(85.0, 135.0),
        corner=38.0,
        ring_radius=19.0,
    ),
    "europe": _Layout(
        avenue=CrossSection(2, 3.4, 50, 9, Roadside(pavement=3.4)),
        street=CrossSection(1, 3.4, 50, 7, Roadside(pavement=2.8)),
        inner=(_NARROW, _NARROWEST, _NARROWER, _HIGH_STREET),
        junctions=("priority_stop", "priority"),
        block=(72.0, 108.0),
        corner=28.0,
        ring_radius=16.0,
    ),
}


def town(seed: int, size: float, region: Region) -> MapSpec:
    rng, layout = np.random.default_rng([seed, 1]), _LAYOUTS[region]
    last = max(3, round(5 * np.sqrt(size)))
    xs, ys = (np.cumsum(rng.uniform(*layout.block, last + 1)) for _ in range(2))
    xs, ys = xs - xs.mean(), ys - ys.mean()
    drifts = wave_noise(rng, 750.0, 9.0), wave_noise(rng, 750.0, 9.0)

    def warp(points: np.ndarray) -> np.ndarray:
        return points + np.stack([drift(points[..., 0], points[..., 1]) for drift in drifts], axis=-1)

    def place(node: Node) -> np.ndarray:
        return np.array([xs[node[0]], ys[node[1]]])

    streets = _streets(rng, last, layout)
    arms: dict[Node, dict[Node, CrossSection]] = defaultdict(dict)
    for (a, b), section in streets.items():
        arms[a][b] = arms[b][a] = section
    rings = _choose_roundabouts(rng, arms, max(1, round(size)))
    plan = RoadPlan()
    ends: dict[tuple[Node, Node], tuple[str, np.ndarray]] = {}
    crossings = {node: own for node, own in arms.items() if node not in rings}
    for node, kind in _junction_kinds(rng, crossings, layout.junctions).items():
        parking = max(section.kerb_side.parking for section in arms[node].values())
        if len(arms[node]) > 2:
            plan.node(_name(node), warp(place(node)), kind, 8.0 + parking)
            ends |= {(node, other): (_name(node), place(node)) for other in arms[node]}
            continue
        ways = [geometry.unit(place(other) - place(node)) for other in arms[node]]
        tips = [place(node) + way * layout.corner for way in ways]
        for other, tip in zip(arms[node], tips, strict=True):
            plan.node(_name(node, other), warp(tip), radius=1.0)
            ends[node, other] = _name(node, other), tip
        bend = geometry.resample(geometry.connecting_curve(tips[0], -ways[0], tips[1], ways[1]), 2.0)
        start, end = (_name(node, other) for other in arms[node])
        plan.two_way(start, end, warp(bend), layout.street)
    for node in rings:
        directions = {other: geometry.unit(place(other) - place(node)) for other in arms[node]}
        ends |= _roundabout(plan, node, directions, place(node), layout.ring_radius, warp)
    for (a, b), section in streets.items():
        (start, here), (end, there) = ends[a, b], ends[b, a]
        plan.two_way(start, end, warp(geometry.resample(np.array([here, there]), 4.0)), section)
    return MapSpec(plan.files(), plan.roadsides, seed=seed, ground=lambda x, y: np.zeros_like(x), frontage="town")


def _name(*nodes: Node) -> str:
    return "_".join(f"{i}.{j}" for i, j in nodes)


def _streets(rng: np.random.Generator, last: int, layout: _Layout) -> dict[tuple[Node, Node], CrossSection]:
    """Each grid line keeps one profile. Some side streets are left out, which makes T-junctions and long blocks."""
    streets = {}
    for across in (False, True):
        avenue = rng.integers(2, 4) if last > 3 else 1
        for line in range(last + 1):
            if line in (0, last):
                section = layout.street
            elif line % 4 == avenue:
                section = layout.avenue
            else:
                section = layout.inner[(line + 2 * across + rng.integers(2)) % 4]
            for step in range(last):
                streets[((step, line), (step + 1, line)) if across else ((line, step), (line, step + 1))] = section
    minor = [ends for ends, section in streets.items() if section.limit < 50]
    touched: set[Node] = set()
    for index in rng.permutation(len(minor))[: len(minor) // 4]:
        ends = minor[index]
        if not touched & set(ends) and all(0 < value < last for node in ends for value in node):
            touched |= set(ends)
            del streets[ends]
    return streets


def _on_avenue(arms: dict[Node, CrossSection]) -> bool:
    return any(section.lanes > 1 for section in arms.values())


def _choose_roundabouts(rng: np.random.Generator, arms: dict[Node, dict[Node, CrossSection]], count: int) -> list[Node]:
    fit = [node for node, own in arms.items() if len(own) > 2 and not _on_avenue(own)]
    chosen: list[Node] = []
    for node in sorted(fit, key=lambda node: rng.random() - len(arms[node])):
        if len(chosen) < count and not any(other in arms[node] for other in chosen):
            chosen.append(node)
    return chosen


def _junction_kinds(
    rng: np.random.Generator, arms: dict[Node, dict[Node, CrossSection]], minor: tuple[str, ...]
) -> dict[Node, str]:
    """Lights along the avenues. Elsewhere the kinds take turns, so that even a small town has them all."""
    kinds, turns = {}, int(rng.integers(3))
    for node, own in arms.items():
        if _on_avenue(own):
            kinds[node] = "traffic_light" if len(own) == 4 or rng.random() < 0.6 else "priority_stop"
        else:
            turns += len(own) > 2
            kinds[node] = minor[turns % len(minor)]
    return kinds


def _roundabout(
    plan: RoadPlan, node: Node, ways: dict[Node, np.ndarray], centre: np.ndarray, radius: float, warp: Warp
) -> dict[tuple[Node, Node], tuple[str, np.ndarray]]:
    angles = {other: float(np.arctan2(way[1], way[0])) for other, way in ways.items()}
    order = sorted(angles, key=lambda other: angles[other])
    names, edges = [_name(node, other) for other in order], []
    for index, other in enumerate(order):
        following = (index + 1) % len(order)
        sweep = angles[other] + np.linspace(0, (angles[order[following]] - angles[other]) % (2 * np.pi), 24)
        arc = warp(centre + radius * np.column_stack([np.cos(sweep), np.sin(sweep)]))
        plan.node(names[index], arc[0], radius=5.0)
        edges.append(plan.one_way(names[index], names[following], arc, _RING))
    plan.roundabout(names, edges)
    return {(node, other): (_name(node, other), centre + ways[other] * radius) for other in order}
