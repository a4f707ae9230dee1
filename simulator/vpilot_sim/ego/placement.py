"""Where driven cars spawn, and where one is recentred."""

import math
import random

import numpy as np

from deepgtav.errors import MessageError
from vpilot_sim.core.records import SHAPES, SMALL, WAYPOINT
from vpilot_sim.core.scene import Scene
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import LaneKind
from vpilot_sim.network.grid import expand_groups
from vpilot_sim.network.network import Network, spaced

_ATTEMPTS = 20
_SEARCH_RADII = (15.0, 60.0, 250.0)  # m further than the nearest lane, in turn


def start_positions(network: Network, scene: Scene, shape: np.void, rng: random.Random) -> list[tuple[int, float]]:
    """For each car, a lane and a distance along it. Raises `MessageError` if they do not all fit."""
    given = [journey.location and network.locate(journey.location) for journey in scene.journeys]
    if len(given) == 1:
        return [given[0] or _random_start(network, scene, int(shape["size"]), rng)]
    placed = {number: _waypoint_at(network, *start) for number, start in enumerate(given) if start}
    numbers, taken = list(placed), np.array(list(placed.values()), WAYPOINT)
    for one, other in np.argwhere(np.tril(_overlap(taken, taken, shape), -1)).tolist():
        raise MessageError(f"scenario.cars[{numbers[one]}]: expected a place of its own, got car {numbers[other]}'s")
    free = spaced(network.starts[shape["size"]], shape["length"])
    free = free[~_overlap(free, taken, shape).any(axis=1)]
    if len(free) < given.count(None):
        raise MessageError(f"cars: the map has room for {len(free) + len(taken)}, not {len(given)}")
    drawn = iter(free[rng.sample(range(len(free)), given.count(None))][["lane", "s"]].tolist())
    return [start or next(drawn) for start in given]


def _waypoint_at(network: Network, lane: int, s: float) -> np.void:
    row = network.lanes[lane]
    return network.waypoints[row["first"] + round(min(max(s, 0), row["length"]) * row["per_metre"])]


def _overlap(places: np.ndarray, others: np.ndarray, shape: np.void) -> np.ndarray:
    """Whether a car at each of the first would touch one that stands alike at each of the second."""
    offsets = (places["x"] + 1j * places["y"])[:, None] - (others["x"] + 1j * others["y"])
    local = offsets * (others["ux"] - 1j * others["uy"])
    return (np.abs(local.real) < shape["length"]) & (np.abs(local.imag) < shape["width"])


def _random_start(network: Network, scene: Scene, size: int, rng: random.Random) -> tuple[int, float]:
    """It leaves room to slow from the starting speed, if any does."""
    starts, best = network.starts[size], (-math.inf, 0, 0.0)
    for _ in range(_ATTEMPTS):
        start = starts[rng.randrange(len(starts))]
        lane, s = network.lanes[start["lane"]], float(start["s"])
        curve_speed = network.waypoints["speed"][lane["first"] + int(s * lane["per_metre"])]
        safe = min(float(curve_speed), math.sqrt(4 * max(lane["wait_end"] - s - 5, 0)))
        best = max(best, (safe, int(start["lane"]), s))
        if safe >= scene.start_speed:
            break
    return best[1:]


def free_position(network: Network, sim: Sim) -> tuple[int, float]:
    """The car's projection on its lane if that is free, or else a free position near by, best on its way."""
    car, driver = sim.car[0], sim.ego[0]
    lane, along = int(car["lane"]), float(car["s"])
    here, waypoint = network.lanes[lane], _waypoint_at(network, lane, along)
    fits = 0 <= along <= here["length"] and here["allowed"][SMALL] and abs(car["angle"]) < math.pi / 2
    on_route = car["has_route"] and sim.route["planned"][sim.labels[0]["path_lane"]]
    fits = fits and (sim.route["planned"][lane] or not on_route)
    if fits and (here["kind"] == LaneKind.ROAD or not car["crashed"]) and _is_free(sim, np.array([waypoint]))[0]:
        return lane, along
    for slack in _SEARCH_RADII:
        near = network.nearest((car["x"], car["y"]), slack)
        lanes = network.lanes[["wait_start", "wait_end", "allowed"]][near["lane"]]
        half = driver["length"] / 2
        fitting = (near["s"] > lanes["wait_start"] + half) & (near["s"] < lanes["wait_end"] - half - 1)
        if on_route and slack < _SEARCH_RADII[-1]:
            fitting &= sim.route["planned"][near["lane"]]
        near = near[fitting & (lanes["allowed"][:, SMALL] > 0)]
        near = near[_is_free(sim, near)]
        if len(near):
            against = near["ux"] * math.cos(car["yaw"]) + near["uy"] * math.sin(car["yaw"]) < 0
            cost = np.hypot(near["x"] - car["x"], near["y"] - car["y"]) + 12 * against
            best = near[np.argmin(cost + 3 * np.abs(near["z"] - car["z"]))]
            return int(best["lane"]), float(best["s"])
    return lane, min(max(along, 0.0), float(here["length"]))


def teleport_car(sim: Sim, lane: int, s: float, speed: float) -> None:
    car, row = sim.car[0], sim.lanes[lane]
    position = min(max(s, 0.0), row["length"]) * row["per_metre"]
    rank = min(int(position), row["count"] - 2)
    a, b = (sim.waypoints[row["first"] + rank + step].item() for step in (0, 1))
    car["x"], car["y"], car["z"], ux, uy = (p + (position - rank) * (q - p) for p, q in zip(a[:5], b[:5], strict=True))
    car["yaw"], car["v_long"], car["lane"], car["s"] = math.atan2(uy, ux), speed, lane, position / row["per_metre"]
    for name in ("v_lat", "yaw_rate", "angle", "path_angle", "stall_time", "hit_id", "collision", "crashed"):
        car[name] = 0
    sim.expert.view(np.uint8)[:] = 0
    car["teleported"] = True


def _is_free(sim: Sim, waypoints: np.ndarray) -> np.ndarray:
    """Whether the car would fit at each waypoint with some road before it, and in nobody's stopping distance."""
    bodies, shape = sim.bodies[1 : sim.labels[0]["bodies"]], SHAPES[sim.ego[0]["model"]]
    shapes, facing = SHAPES[bodies["model"]], np.exp(1j * np.radians(bodies["rotation"][:, 2] + 90))
    speed = np.hypot(*bodies["velocity"][:, :2].T)
    # Each body is a row of discs, which runs on ahead of it.
    body, rank = expand_groups((shapes["length"] + speed * (0.5 + speed / 12)).astype(int) + 1)
    discs = (bodies["position"][:, 0] + 1j * bodies["position"][:, 1])[body]
    discs = discs + facing[body] * (rank + 0.5 - shapes["length"][body] / 2)
    positions, tangents = waypoints["x"] + 1j * waypoints["y"], waypoints["ux"] - 1j * waypoints["uy"]
    local = (discs - positions[:, None]) * tangents[:, None]
    reach = shapes["width"][body] / 2 + 0.1
    ahead = (local.real > -shape["length"] / 2 - reach) & (local.real < shape["length"] / 2 + reach + 2)
    level = np.abs(bodies["position"][body, 2] - waypoints["z"][:, None]) < 4
    return ~(ahead & level & (np.abs(local.imag) < shape["width"] / 2 + reach)).any(axis=1)
