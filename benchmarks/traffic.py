"""Lets the autopilot drive in traffic under a referee, or times the world alone.

    python benchmarks/traffic.py [MAP|FOLDER ...] [--minutes 30] [--traffic 1] [--seed 0] [--vehicle blista]
    python benchmarks/traffic.py --cost

Without maps it takes the shipped ones. At a map's edge the car respawns with the next seed. Any fault, by the car or by
other traffic, is listed and makes the exit status 1.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from traffic_referee import FAULTS, drive

from deepgtav.limits import DEFAULT_VEHICLE, NORMAL_STYLE, VEHICLES
from vpilot_sim.core.scene import Scene
from vpilot_sim.maps.store import SUFFIXES, load_map
from vpilot_sim.world.batch import WorldBatch

COST_CASES = (("town", 1, 1), ("town", 1, 64), ("town:0:10", 1, 1), ("town", 0, 1), ("town", 10, 1))
COST_EPISODES, COST_STEPS = 64, 300


def soak(sources: list[str], scene: Scene, minutes: float) -> bool:
    """Print a row for each map. Returns whether all were free of faults."""
    print(f"{'map':24}{'km':>7}{'respawns':>10}{'longest wait, s':>17}{'of others':>11}{'cleared':>9}  faults")
    clean = True
    for source in sources:
        road_map = load_map(source)
        referee = drive(road_map, scene, 60 * minutes)
        tally, (own, others) = referee.tally(), referee.longest_waits
        faults = ", ".join(f"{tally[kind]} {kind}" for kind in FAULTS if tally[kind])
        figures = f"{referee.distance / 1000:7.1f}{referee.episode:10}{own:17.0f}{others:11.0f}{tally['cleared']:9}"
        print(f"{road_map.name:24}{figures}  {faults or 'none'}", flush=True)
        for event in referee.faults()[:5]:
            print(f"    {event}")
        clean &= not faults
    return clean


def cost() -> None:
    print(f"{'map':12}{'traffic':>8}{'worlds':>8}{'bodies':>8}{'step, µs':>10}{'reset, ms':>11}")
    for name, traffic, count in COST_CASES:
        batch = WorldBatch(count)
        worlds = [batch.new_world(index, load_map(name)) for index in range(count)]
        for index, world in enumerate(worlds):
            world.reset(Scene())
            batch.assign(index, world)
        stepping, resetting, bodies = 0.0, 0.0, []
        for first_seed in range(0, COST_EPISODES, count):
            began = time.process_time()
            for seed, world in enumerate(worlds, first_seed):
                world.reset(Scene(seed=seed, style=NORMAL_STYLE, traffic=traffic))
            ready = time.process_time()
            for _ in range(COST_STEPS):
                batch.step(0.1)
            stepping, resetting = stepping + time.process_time() - ready, resetting + ready - began
            bodies += batch.ego["bodies"].tolist()
        step, reset = 1e6 * stepping / (COST_EPISODES * COST_STEPS), 1e3 * resetting / COST_EPISODES
        print(f"{name:12}{traffic:8}{count:8}{np.mean(bodies):8.0f}{step:10.1f}{reset:11.2f}", flush=True)


def _maps_in(source: str) -> list[str]:
    if not Path(source).is_dir():
        return [source]
    return sorted(str(path) for path in Path(source).iterdir() if path.name.lower().endswith(SUFFIXES))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("maps", nargs="*", default=["town", "highway", "country"])
    parser.add_argument("--minutes", type=float, default=30.0)
    parser.add_argument("--traffic", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--vehicle", choices=VEHICLES, default=DEFAULT_VEHICLE)
    parser.add_argument("--cost", action="store_true", help="CPU time of a step and a reset, by map area and traffic")
    given = parser.parse_args()
    if given.cost:
        cost()
        return
    scene = Scene(seed=given.seed, style=NORMAL_STYLE, speed=25.0, traffic=given.traffic, vehicle=given.vehicle)
    sys.exit(not soak([path for source in given.maps for path in _maps_in(source)], scene, given.minutes))


if __name__ == "__main__":
    main()
