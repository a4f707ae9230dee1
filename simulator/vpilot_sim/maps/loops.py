"""The `country` and `highway` generators: closed loops through hills."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.noise import wave_noise
from vpilot_sim.maps.plan import CrossSection, RoadPlan
from vpilot_sim.maps.spec import MapSpec, Roadside

_COUNTRY = CrossSection(1, 3.6, 70, 5, Roadside(shoulder=0.6))
_COUNTRY_RADIUS = 60.0  # m; 3.75 m/s² at 15 m/s
_MOTORWAY = CrossSection(3, 3.7, 110, 9, Roadside(shoulder=2.6, rail=True), Roadside(shoulder=0.9, rail=True))
_WIDENED = replace(_MOTORWAY, lanes=4)
_RAMP = CrossSection(1, 3.7, 80, 3, Roadside(shoulder=2.6, rail=True), Roadside(shoulder=0.9))
_MOTORWAY_RADIUS = 330.0  # m
_HALF_MEDIAN = 2.2  # m


def country(seed: int, size: float) -> MapSpec:
    rng = np.random.default_rng([seed, 2])
    loop = _loop(rng, 3200 * np.sqrt(size), _COUNTRY_RADIUS, (190.0, 620.0))
    plan, cuts = RoadPlan(), np.linspace(0, geometry.length(loop), max(4, round(geometry.length(loop) / 450)) + 1)
    for index, (start, end) in enumerate(pairwise(cuts)):
        line = geometry.cut(loop, start, end)
        plan.node(f"{index}", line[0], radius=1.0)
        plan.two_way(f"{index}", f"{(index + 1) % (len(cuts) - 1)}", line, _COUNTRY)
    ground = wave_noise(rng, 620.0, 5.5)
    return MapSpec(plan.files(), plan.roadsides, seed=seed, ground=ground, frontage="farms", woods=0.4, poles=True)


def highway(seed: int, size: float) -> MapSpec:
    rng = np.random.default_rng([seed, 3])
    loop = _loop(rng, 4400 * np.sqrt(max(size, 0.5)), _MOTORWAY_RADIUS, (800.0, 1700.0))
    plan, exits = RoadPlan(), max(1, round(geometry.length(loop) / 2400))
    for side, line in (("a", loop), ("b", loop[::-1])):
        line = geometry.offset(line, _HALF_MEDIAN)
        line[-1] = line[0]
        bounds = np.linspace(0, geometry.length(line), exits + 1)
        for index, (start, end) in enumerate(pairwise(bounds)):
            _motorway_stretch(plan, geometry.cut(line, start, end), f"{side}{index}", f"{side}{(index + 1) % exits}")
    ground = wave_noise(rng, 2000.0, 3.0)
    return MapSpec(plan.files(), plan.roadsides, seed=seed, ground=ground, frontage="farms", woods=0.45)


def _motorway_stretch(plan: RoadPlan, line: np.ndarray, name: str, following: str) -> None:
    """One carriageway, with a slip road that leaves it, runs beside it, and comes back by an acceleration lane."""
    stations = [0.0, 400.0, 560.0, 1160.0, 1420.0, geometry.length(line)]
    nodes = [name, *(f"{name}.{index}" for index in range(4)), following]
    for node, position in zip(nodes[:-1], geometry.at(line, stations[:-1]), strict=True):
        plan.node(node, position, radius=1.0)
    sections = _MOTORWAY, _WIDENED, _MOTORWAY, _WIDENED, _MOTORWAY
    before, leaving, beside, joining, after = (
        plan.one_way(nodes[i], nodes[i + 1], geometry.cut(line, stations[i], stations[i + 1]), section)
        for i, section in enumerate(sections)
    )
    centre = geometry.resample(geometry.cut(line, stations[2], stations[3]), 4.0)
    swing = np.sin(np.linspace(0, np.pi, len(centre))) ** 2
    ramp = plan.one_way(nodes[2], nodes[3], geometry.offset(centre, 3 * _MOTORWAY.width + 42 * swing**0.8), _RAMP)
    widening, narrowing = [(0, 1), (1, 2), (2, 3)], [(1, 0), (2, 1), (3, 2)]
    plan.connect(before, leaving, [(0, 0), *widening])
    plan.connect(leaving, ramp, [(0, 0)])
    plan.connect(leaving, beside, narrowing)
    plan.connect(ramp, joining, [(0, 0)])
    plan.connect(beside, joining, widening)
    plan.connect(joining, after, narrowing)


def _loop(rng: np.random.Generator, length: float, radius: float, wavelengths: tuple[float, float]) -> np.ndarray:
    """A closed line that winds left and right, never tighter than `radius`, and keeps clear of itself.

    Its heading makes one full turn, plus waves. The curvature is soft-clipped, which gives bends of steady radius.
    """
    count = int(length / 2)
    t = np.arange(count) / count
    harmonics = np.arange(max(2, round(length / wavelengths[1])), round(length / wavelengths[0]) + 1)
    while True:
        phases, sizes = rng.uniform(0, 2 * np.pi, len(harmonics)), rng.rayleigh(1.0, len(harmonics))
        waves = np.sin(2 * np.pi * np.outer(t, harmonics) + phases) @ sizes
        bends = np.tanh(0.7 * waves / waves.std()) / radius
        bends += 2 * np.pi / length - bends.mean()
        headings = np.cumsum(bends) * length / count + rng.uniform(0, 2 * np.pi)
        steps = np.column_stack([np.cos(headings), np.sin(headings)]) * length / count
        if np.linalg.norm(steps.mean(axis=0)) > 0.25 * length / count:
            continue
        line = np.cumsum(steps - steps.mean(axis=0), axis=0)
        line = np.vstack([line, line[:1]]) - line.mean(axis=0)
        line *= max(1.0, np.abs(geometry.curvature(line)).max() * radius)
        ring = shapely.LinearRing(line[::4])
        if ring.is_simple and ring.buffer(0.7 * radius).area > 0.995 * 1.4 * radius * ring.length:
            return line
