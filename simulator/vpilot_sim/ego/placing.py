"""Where the ego car starts, and where it is put back."""

import math
import random

import numpy as np

from vpilot_sim.core.records import SHAPES, SMALL
from vpilot_sim.core.scene import Scene
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import LaneKind
from vpilot_sim.network.grid import spread
from vpilot_sim.network.network import Network

_TRIES = 20
_SEARCH = (15.0, 60.0, 250.0)  # m further than the nearest lane, in turn


def starting_place(network: Network, scene: Scene, size: int, chance: random.Random) -> tuple[int, float]:
    """A lane and a distance along it. One that is drawn leaves room to slow from the starting speed, if any does."""
    if scene.location is not None:
        return _foot(network.nearest(scene.location)[0], *scene.location[:2])
    starts, best = network.starts[size], (-math.inf, 0, 0.0)
    for _ in range(_TRIES):
        start = starts[chance.randrange(len(starts))]
        lane, s = network.lanes[start["lane"]], float(start["s"])
        bend = network.samples["speed"][lane["first"] + int(s * lane["per_metre"])]
        safe = min(float(bend), math.sqrt(4 * max(lane["hold"] - s - 5, 0)))
        best = max(best, (safe, int(start["lane"]), s))
        if safe >= scene.start_speed:
            break
    return best[1:]


def free_place(network: Network, sim: Sim) -> tuple[int, float]:
    """The foot of the car on its lane if that is free, or else the nearest free place, preferring the way it faces."""
    car, driver = sim.car[0], sim.movers[0]
    lane, along = int(car["lane"]), float(car["along"])
    here = network.lanes[lane]
    sample = network.samples[here["first"] + round(min(max(along, 0), here["length"]) * here["per_metre"])]
    fits = 0 <= along <= here["length"] and here["open"][SMALL] and abs(car["angle"]) < math.pi / 2
    if fits and (here["kind"] == LaneKind.ROAD or not car["crashed"]) and _free(sim, sample[None])[0]:
        return lane, along
    for slack in _SEARCH:
        near = network.nearest((car["x"], car["y"]), slack)
        lanes = network.lanes[["clear", "hold", "open"]][near["lane"]]
        half = driver["length"] / 2
        near = near[
            (lanes["open"][:, SMALL] > 0) & (near["s"] > lanes["clear"] + half) & (near["s"] < lanes["hold"] - half - 1)
        ]
        near = near[_free(sim, near)]
        if len(near):
            against = near["ux"] * math.cos(car["yaw"]) + near["uy"] * math.sin(car["yaw"]) < 0
            cost = (
                np.hypot(near["x"] - car["x"], near["y"] - car["y"]) + 12 * against + 3 * np.abs(near["z"] - car["z"])
            )
            best = near[np.argmin(cost)]
            return int(best["lane"]), float(best["s"])
    return lane, min(max(along, 0.0), float(here["length"]))


def put_car(sim: Sim, lane: int, s: float, speed: float) -> None:
    car, row = sim.car[0], sim.lanes[lane]
    place = min(max(s, 0.0), row["length"]) * row["per_metre"]
    rank = min(int(place), row["count"] - 2)
    a, b = (sim.samples[row["first"] + rank + step].item() for step in (0, 1))
    car["x"], car["y"], car["z"], ux, uy = (p + (place - rank) * (q - p) for p, q in zip(a[:5], b[:5], strict=True))
    car["yaw"], car["forward"], car["lane"], car["along"] = math.atan2(uy, ux), speed, lane, place / row["per_metre"]
    for name in ("leftward", "yaw_rate", "angle", "wanted", "idle", "hit", "collision", "crashed"):
        car[name] = 0
    car["put"] = True


def _foot(sample: np.void, x: float, y: float) -> tuple[int, float]:
    ahead = (x - sample["x"]) * sample["ux"] + (y - sample["y"]) * sample["uy"]
    return int(sample["lane"]), float(sample["s"] + min(max(ahead, -1.0), 1.0))


def _free(sim: Sim, samples: np.ndarray) -> np.ndarray:
    """Whether the car would fit at each sample with some road before it, and in nobody's stopping distance."""
    bodies, me = sim.bodies[1 : sim.now[0]["bodies"]], SHAPES[sim.movers[0]["model"]]
    shapes, facing = SHAPES[bodies["model"]], np.exp(1j * np.radians(bodies["rotation"][:, 2] + 90))
    speed = np.hypot(*bodies["velocity"][:, :2].T)
    # Each body is a row of discs, which runs on ahead of it.
    body, rank = spread((shapes["length"] + speed * (0.5 + speed / 12)).astype(int) + 1)
    discs = (bodies["position"][:, 0] + 1j * bodies["position"][:, 1])[body]
    discs = discs + facing[body] * (rank + 0.5 - shapes["length"][body] / 2)
    places, tangents = samples["x"] + 1j * samples["y"], samples["ux"] - 1j * samples["uy"]
    seen = (discs - places[:, None]) * tangents[:, None]
    reach = shapes["width"][body] / 2 + 0.1
    ahead = (seen.real > -me["length"] / 2 - reach) & (seen.real < me["length"] / 2 + reach + 2)
    level = np.abs(bodies["position"][body, 2] - samples["z"][:, None]) < 4
    return ~(ahead & level & (np.abs(seen.imag) < me["width"] / 2 + reach)).any(axis=1)
