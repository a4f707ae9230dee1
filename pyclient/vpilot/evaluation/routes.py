"""A whole `vpilot score`: every route in each of the conditions, and the report."""

import functools
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.evaluation.episode import driver_dataset
from vpilot.link import Link
from vpilot.link.interruptions import uninterrupted
from vpilot.rollout.drivers import Driver, PolicyRunner
from vpilot.rollout.routes.evaluator import PENALTIES, RouteEvaluator
from vpilot.rollout.routes.reference_path import ReferencePath, route_scenario, survey
from vpilot.rollout.routes.settings import Conditions, Route, RouteSet
from vpilot.viz.dashboard import CHASE_CAMERA, Dashboard
from vpilot.viz.video import VideoWriter
from vpilot.workers import WorkerContext, WorkerPool

RATE = 10

Watch = Callable[[Sample, RouteEvaluator, str | None], None]  # is also given the step's infraction


class _Job(NamedTuple):
    route: Route
    conditions: tuple[Conditions, ...]
    seed: int
    open_video: Callable[[], VideoWriter] | None  # only in this process
    chase: bool


def score(
    model: str,
    routes: RouteSet,
    pool: WorkerPool,
    *,
    seed: int = 0,
    video: Path | None = None,
    progress: Callable[[int], None] = lambda runs: None,
) -> dict[str, Any]:
    """The means over all runs, over each map's, and each run's own figures."""
    if video and not pool.in_process:
        raise VpilotError("--video films every run in turn, so it cannot go with several workers")
    runs: list[dict[str, Any]] = []
    maps = dict.fromkeys(route.map for route in routes.routes if route.map)
    with ExitStack() as stack:
        open_video = functools.cache(lambda: stack.enter_context(VideoWriter(video, RATE))) if video else None
        jobs = [_Job(route, routes.conditions, seed, open_video, not pool.hosts) for route in routes.routes]
        for run in stack.enter_context(closing(pool.run(_drive, jobs, model=model, maps=maps))):
            runs.append(run)
            progress(len(runs))
    by_map = {name: _summary([run for run in runs if run["map"] == name]) for name in maps}
    return {"model": model, **_summary(runs), "maps": by_map, "runs": runs}


def _drive(context: WorkerContext, job: _Job) -> Iterator[dict[str, Any]]:
    driver, course = context.driver, uninterrupted(lambda: survey(context.link, job.route))
    cameras = ([CHASE_CAMERA] if job.chase else []) if job.open_video else None
    for conditions in job.conditions:
        watch = job.open_video and _filming(Dashboard(driver.name, job.chase), job.open_video(), job.route.name)
        run = context.link, driver, job.route, course, conditions, job.seed, watch, cameras
        yield uninterrupted(functools.partial(drive_route, *run))


def drive_route(
    link: Link,
    driver: Driver,
    route: Route,
    course: ReferencePath,
    conditions: Conditions,
    seed: int = 0,
    watch: Watch | None = None,
    cameras: list[dict[str, Any]] | None = None,
) -> dict[str, Any]:
    """One run. Its traffic follows from the seed, the route's name and the conditions, whatever else is driven."""
    names = {"route": route.name, "weather": conditions.weather, "time": "{:02}:{:02}".format(*conditions.time)}
    scenario = route_scenario(route) | {"weather": conditions.weather, "time": list(conditions.time)}
    scenario |= {"traffic": route.traffic, "seed": zlib.crc32(" ".join(names.values()).encode(), seed)}
    dataset = driver_dataset(driver, RATE, cameras) | {"location": True, "stopLine": True}
    if driver.start:
        scenario["drivingMode"] = -1
    if driver.navigates:
        dataset["direction"] = [*route.destination, 0.0]
    sample = link.start(scenario, dataset)
    seat, evaluator = PolicyRunner(driver, route.speed, 1 / RATE), RouteEvaluator(course, 1 / RATE)
    while not evaluator.end:
        sample = link.step(*seat.commands(sample))
        infraction = evaluator.watch(sample.labels)
        if watch:
            watch(sample, evaluator, infraction)
        if sample.labels["collision"]:  # The car has no reverse gear.
            sample = link.configure({}, {}, respawn=False, recentre=True)
    return {**names, "map": route.map, **evaluator.figures()}


def _summary(runs: list[dict[str, Any]]) -> dict[str, Any]:
    means = ("driving_score", "route_completion", "infraction_penalty", "outside_lanes")
    return {
        **{key: round(fmean(run[key] for run in runs), 3) for key in means},
        "distance_m": round(sum(run["length_m"] * run["route_completion"] / 100 for run in runs)),
        "infractions": {kind: sum(run["infractions"][kind] for run in runs) for kind in PENALTIES},
    }


def _filming(dashboard: Dashboard, writer: VideoWriter, route: str) -> Watch:
    def watch(sample: Sample, evaluator: RouteEvaluator, infraction: str | None) -> None:
        rows = {"route": route[:12], "completed": f"{evaluator.completion:.0f}%", "penalty": f"{evaluator.penalty:.2f}"}
        alert = infraction and f"Infraction: {infraction.replace('_', ' ')}"
        writer.write(dashboard.draw(sample, evaluator.seconds, rows, alert))

    return watch
