"""The `suburb` generator: streets as irregular as mapped ones.

They wind and meet at odd angles. Some are one-way, one has a median and one a tunnel, and roundabouts have islands.
"""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from vpilot_sim.maps import geometry
from vpilot_sim.maps.plan import CrossSection, RoadPlan
from vpilot_sim.maps.spec import MapSpec, RoadLayer, Roadside

Node = tuple[int, int]
Street = tuple[Node, Node]
End = tuple[str, np.ndarray]  # a node of the plan, and its place

_BLOCK, _JITTER = (80.0, 125.0), 19.0  # m
_PORTAL = 22.0  # m from a tunnel's ends to the junctions
_RING_RADIUS = (10.0, 19.0)  # m
_ISLAND, _ISLAND_ANGLE = 24.0, 6.5  # m that an island reaches out from its roundabout, and half its width there


def suburb(seed: int, size: float) -> MapSpec:
    rng = np.random.default_rng([seed, 4])
    last = max(3, round(5 * np.sqrt(size)))
    axes = [np.cumsum(rng.uniform(*_BLOCK, last + 1)) for _ in range(2)]
    grid = np.stack(np.meshgrid(*(axis - axis.mean() for axis in axes), indexing="ij"), axis=-1)
    places = grid + rng.uniform(-_JITTER, _JITTER, grid.shape)

    streets, one_way, divided = _streets(rng, last)
    arms: dict[Node, dict[Node, CrossSection]] = defaultdict(dict)
    for (a, b), section in streets.items():
        arms[a][b] = arms[b][a] = section
    special = {
        node for ends in streets if ends in one_way or streets[ends].lanes > 1 or ends in divided for node in ends
    }
    rings = _roundabouts(rng, {node: own for node, own in arms.items() if node not in special}, round(2 * size))

    plan = RoadPlan()
    ends: dict[Street, End] = {}
    for node, own in arms.items():
        if node in rings:
            ends |= _roundabout(plan, rng, node, {other: places[other] - places[node] for other in own}, places[node])
        else:
            plan.node(_name(node), places[node], _junction_kind(rng, own), rng.uniform(4, 9) if len(own) > 2 else 14)
            ends |= {(node, other): (_name(node), places[node]) for other in own}

    plain = [street for street in streets if not set(street) & set(rings) and street not in divided]
    tunnel, levels = max(plain, key=lambda street: math.dist(*(places[node] for node in street))), []
    for street, section in streets.items():
        (start, here), (end, there) = ends[street], ends[street[::-1]]
        line = _winding(rng, here, there, 0.25 if section.lanes > 1 or street in divided else 1.0)
        if street in divided:
            section = replace(section, far_side=Roadside())
            plan.one_way(start, end, geometry.offset(line, divided[street]), section)
            plan.one_way(end, start, geometry.offset(line[::-1], divided[street]), section)
        elif street in one_way:
            plan.one_way(start, end, geometry.offset(line, -section.lanes * section.width / 2), section)
        else:
            plan.two_way(start, end, line, section)
        cuts = 0.0, _PORTAL, geometry.length(line) - _PORTAL, geometry.length(line)
        parts = [geometry.cut(line, *span) for span in pairwise(cuts)] if street == tunnel else [line]
        levels += [RoadLayer(part, -(number == 1), False, tunnel=number == 1) for number, part in enumerate(parts)]
    frontage = "town" if rng.random() < 0.7 else "farms"
    spec = MapSpec(plan.files(), plan.roadsides, seed=seed, frontage=frontage, poles=True, levels=levels)
    return replace(spec, ground=lambda x, y: np.zeros_like(x))


def _name(*nodes: Node) -> str:
    return "_".join(f"{i}.{j}" for i, j in nodes)


def _section(rng: np.random.Generator, lanes: int, priority: int) -> CrossSection:
    pavement = Roadside(pavement=float(rng.choice([0, 2.0, 2.0, 2.8])))
    kerb_side = replace(pavement, parking=2.2) if pavement.pavement and rng.random() < 0.25 else pavement
    limit = 50 if priority > 5 else int(rng.choice([30, 40, 50]))
    return CrossSection(lanes, round(rng.uniform(3.1, 3.6), 1), limit, priority, kerb_side, pavement, pavement)


def _streets(
    rng: np.random.Generator, last: int
) -> tuple[dict[Street, CrossSection], set[Street], dict[Street, float]]:
    """Also those that are one-way, and half the median of those that have one. The edge of the town is two-way."""
    streets: dict[Street, CrossSection] = {}
    divided: dict[Street, float] = {}
    one_way, minor = set(), []
    for across in (False, True):
        main, narrow = rng.choice(np.arange(1, last), 2, replace=False)
        for line in range(last + 1):
            nodes = [(step, line) if across else (line, step) for step in range(last + 1)]
            own = list(pairwise(nodes[:: rng.choice([1, -1])]))
            if line == main:
                section = _section(rng, int(rng.choice([1, 2, 2, 3 if across else 1])), 9)
                divided |= dict.fromkeys(own if across else (), rng.uniform(1.0, 3.0))
            elif line == narrow:
                section = _section(rng, int(rng.choice([1, 1, 2])), 4)
                one_way |= set(own)
            else:
                section = _section(rng, 1, 6 if line in (0, last) else 3)
                minor += own if 0 < line < last else []
            streets |= dict.fromkeys(own, section)
    touched: set[Node] = set()
    for index in rng.permutation(len(minor))[: len(minor) // 2]:  # which makes T-junctions
        if not touched & set(minor[index]):
            touched |= set(minor[index])
            del streets[minor[index]]
    return streets, one_way, divided


def _winding(rng: np.random.Generator, start: np.ndarray, end: np.ndarray, most: float) -> np.ndarray:
    """Straight, bowed or S-shaped."""
    line = geometry.resample(np.array([start, end]), 3.0)
    turn, length = np.linspace(0, np.pi, len(line)), geometry.length(line)
    shapes = np.zeros_like(turn), 0.16 * np.sin(turn) ** 1.5, 0.09 * np.sin(2 * turn) * np.sin(turn)
    aside = shapes[rng.integers(3)] * length * rng.uniform(-most, most) * min(length / 100, 1)
    return line + aside[:, None] * geometry.right_of(geometry.unit(end - start))


def _junction_kind(rng: np.random.Generator, arms: dict[Node, CrossSection]) -> str:
    on_main_road = any(section.priority > 8 for section in arms.values())
    if len(arms) < 3:
        return "priority"
    return str(
        rng.choice(
            ["traffic_light", "priority_stop", "priority"], p=[0.5, 0.15, 0.35] if on_main_road else [0.1, 0.2, 0.7]
        )
    )


def _roundabouts(rng: np.random.Generator, arms: dict[Node, dict[Node, CrossSection]], count: int) -> list[Node]:
    chosen: list[Node] = []
    for node in sorted((node for node in arms if len(arms[node]) > 2), key=lambda _: rng.random()):
        if len(chosen) < max(count, 1) and not any(other in arms[node] for other in chosen):
            chosen.append(node)
    return chosen


def _roundabout(
    plan: RoadPlan, rng: np.random.Generator, node: Node, ways: dict[Node, np.ndarray], centre: np.ndarray
) -> dict[Street, End]:
    """Returns where each street to it ends: on the ring, or at the tip of an island between its two directions."""
    radius, has_islands, roadside = rng.uniform(*_RING_RADIUS), rng.random() < 0.7, Roadside(pavement=2.0)
    ring, slip = CrossSection(1, rng.uniform(3.6, 5.0), 30, 10, roadside), CrossSection(1, 3.5, 30, 3, roadside)
    spread = _ISLAND_ANGLE / (radius + 4) if has_islands and radius > 12.5 else 0.0

    def on_ring(angle: float | np.ndarray, out: float = 0.0) -> np.ndarray:
        return centre + (radius + out) * np.stack([np.cos(angle), np.sin(angle)], axis=-1)

    ends, gates = {}, []
    for other, way in ways.items():
        angle, name = float(np.arctan2(way[1], way[0])), _name(node, other)
        ends[node, other] = name, on_ring(angle, _ISLAND * bool(spread))
        plan.node(*ends[node, other], radius=5.0)
        if spread:
            for gate, side in ((f"{name}_out", -spread), (f"{name}_in", spread)):
                gates.append((angle + side, gate))
                plan.node(gate, on_ring(angle + side), radius=4.0)
                bend = on_ring(angle + 0.3 * side, 9.0)
                line = np.array([on_ring(angle, _ISLAND), bend, on_ring(angle + side)])
                plan.one_way(*((name, gate, line) if side > 0 else (gate, name, line[::-1])), slip)
        else:
            gates.append((angle, name))
    gates.sort()
    edges = [
        plan.one_way(a, b, on_ring(first + np.linspace(0, (second - first) % (2 * np.pi), 16)), ring)
        for (first, a), (second, b) in pairwise([*gates, gates[0]])
    ]
    plan.roundabout([name for _, name in gates], edges)
    return ends
