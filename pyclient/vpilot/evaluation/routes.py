"""`vpilot score`: every route in each of the conditions, and the report."""

import itertools
import zlib
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

from deepgtav.limits import DEFAULT_RATE
from vpilot.evaluation.runner import DriverContext, Evaluation, overall_track
from vpilot.link import Link
from vpilot.link.interruptions import uninterrupted
from vpilot.rollout.drivers import Driver, track_of
from vpilot.rollout.loop import Observer
from vpilot.rollout.policy import PolicyRunner
from vpilot.rollout.routes.evaluator import PENALTIES, RouteEvaluator
from vpilot.rollout.routes.reference_path import ReferencePath, route_scenario, trace_route
from vpilot.rollout.routes.settings import Conditions, Route, RouteSet
from vpilot.sensors.effects import Effects
from vpilot.viz.dashboard import Caption
from vpilot.workers.journal import Row


def score(
    evaluation: Evaluation, routes: RouteSet, seed: int = 0, progress: Callable[[float], None] = lambda runs: None
) -> Row:
    """The means over all runs, over each map's, and each run's own figures."""
    maps = list(dict.fromkeys(route.map for route in routes.routes if route.map))
    jobs = list(itertools.product(routes.routes, routes.conditions, [seed]))
    runs = evaluation.rows(_drive, jobs, maps, DEFAULT_RATE, progress)
    by_map = {name: _summary([run for run in runs if run["map"] == name]) for name in maps}
    return {"model": evaluation.model, "track": overall_track(runs), **_summary(runs), "maps": by_map, "runs": runs}


def drive_route(
    link: Link,
    driver: Driver,
    route: Route,
    path: ReferencePath,
    conditions: Conditions,
    seed: int = 0,
    effects: Effects | None = None,
    observers: Callable[[RouteEvaluator], Sequence[Observer]] = lambda evaluator: (),
) -> Row:
    """One run. Its traffic follows from the seed, the route's name and the conditions, whatever else is driven."""
    names = {"route": route.name, "weather": conditions.weather, "time": "{:02}:{:02}".format(*conditions.time)}
    scenario = {**route_scenario(route), "weather": conditions.weather, "time": conditions.time}
    scenario |= {"traffic": route.traffic, "seed": zlib.crc32(" ".join(names.values()).encode(), seed)}
    evaluator = RouteEvaluator(path, 1 / DEFAULT_RATE)
    runner = PolicyRunner(driver, route.speed, DEFAULT_RATE, effects)
    runner.rollout(link, scenario, [evaluator, *observers(evaluator)], route.destination).run()
    return {**names, "map": route.map, "track": track_of(driver, scenario["vehicle"]), **evaluator.figures()}


def _drive(context: DriverContext, job: tuple[Route, Conditions, int]) -> Iterator[Row]:
    (route, conditions, seed), link = job, context.link
    path = context.worker.cached(route, lambda: uninterrupted(lambda: trace_route(link, route)))

    def recorders(evaluator: RouteEvaluator) -> list[Observer]:
        return context.video_recorders(lambda: _caption(route, evaluator))

    run = link, context.driver, route, path, conditions, seed, context.effects, recorders
    yield uninterrupted(lambda: drive_route(*run))


def _summary(runs: list[Row]) -> Row:
    means = ("driving_score", "route_completion", "infraction_penalty", "outside_lanes")
    return {
        **{key: round(fmean(run[key] for run in runs), 3) for key in means},
        "distance_m": round(sum(run["length_m"] * run["route_completion"] / 100 for run in runs)),
        "infractions": {kind: sum(run["infractions"][kind] for run in runs) for kind in PENALTIES},
    }


def _caption(route: Route, evaluator: RouteEvaluator) -> Caption:
    completion, penalty = f"{evaluator.completion:.0f}%", f"{evaluator.penalty:.2f}"
    rows = {"route": route.name[:12], "completed": completion, "penalty": penalty}
    alert = evaluator.infraction and f"Infraction: {evaluator.infraction.replace('_', ' ')}"
    return Caption(evaluator.seconds, rows, alert)
