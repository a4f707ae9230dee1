"""Every route in each of its conditions, and the folder that keeps the runs."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from pydantic import Field

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_RATE
from vpilot.config.digests import require_same
from vpilot.config.fields import Settings
from vpilot.config.presets import validate
from vpilot.evaluation.clip import Clip
from vpilot.evaluation.folder import JOURNAL, results_folder
from vpilot.evaluation.replay import Replay
from vpilot.evaluation.routes import run as jobs
from vpilot.evaluation.routes.run import RouteRun
from vpilot.evaluation.routes.summary import MEANS
from vpilot.evaluation.runner import Evaluation
from vpilot.rollout.routes.prepare import check_routes
from vpilot.rollout.routes.settings import Route, RouteSet, route_files
from vpilot.sensors.effects import Effects
from vpilot.workers import WorkerPool
from vpilot.workers.journal import Journal, Row

Progress = Callable[[float], None]  # takes the number of runs that are done

_KEYS = {*MEANS, "route", "map", "end", "success", "infractions", "hazards", "events"}  # of a run's row


class Scoring(Settings):
    """All that decides a score. It is the first line of a folder's journal."""

    model: str
    routes: tuple[Route, ...] = Field(min_length=1)  # one for each run, with its conditions
    benchmark_version: str | None = None
    seed: int = 0
    assets: tuple[str, ...] = ()
    effects: Effects | None = None

    @classmethod
    def of(cls, evaluation: Evaluation, routes: RouteSet, seed: int = 0) -> Self:
        """A route that cannot be driven is refused here, before any is."""
        check_routes(() if evaluation.pool.hosts or evaluation.resume else routes.routes)
        version = None if seed else routes.benchmark_version
        others = {"assets": evaluation.pool.assets, "effects": evaluation.effects}
        return cls(model=evaluation.model, routes=routes.runs(), benchmark_version=version, seed=seed, **others)

    @classmethod
    def read(cls, folder: Path) -> tuple[Self, Journal]:
        if not (folder / JOURNAL).is_file():
            raise VpilotError(f"{folder} holds no runs of `vpilot score`: it has no {JOURNAL}")
        journal = Journal.read(folder / JOURNAL)
        if "scenario" in journal.settings:
            raise VpilotError(f"{folder} holds a sweep, and no runs of `vpilot score`")
        scoring = validate(cls, journal.settings, str(journal.path))
        for line, row in enumerate(journal.results, 2):
            if not (type(row.get("run")) is int and 0 <= row["run"] < len(scoring.routes) and row.keys() >= _KEYS):
                raise VpilotError(f"{journal.path}, line {line}: damaged; remove it")
        return scoring, journal

    def runs(self) -> list[RouteRun]:
        return [RouteRun(route, self.seed) for route in self.routes]

    def replayed(self, folder: Path, number: int) -> RouteRun:
        if (replay := Replay.read(folder, number) if number < len(self.routes) else None) is None:
            raise VpilotError(f"{folder} does not hold run {number}; its runs are numbered 0 to {len(self.routes) - 1}")
        return RouteRun(self.routes[number], self.seed, replay)

    def replaying(self, pool: WorkerPool, video: Path | None = None) -> Evaluation:
        return Evaluation(self.model, replace(pool, assets=self.assets), self.effects, video).without_driver()


def score(
    evaluation: Evaluation, scoring: Scoring, out: Path | None = None, progress: Progress = lambda _: None
) -> list[Row]:
    """Each run's figures. With `out`, each is kept there as it ends."""
    runs, files = scoring.runs(), route_files(scoring.routes)
    if out is None:
        rows = evaluation.rows(jobs.measure_row, runs, files, DEFAULT_RATE, progress)
        return [{"run": number, **row} for number, row in enumerate(rows)]
    with results_folder(out):
        journal = _journal(evaluation, scoring, out)
        done = {row["run"] for row in journal.results}
        with contextlib.closing(evaluation.remaining(jobs.measure, runs, done, files, DEFAULT_RATE, progress)) as ended:
            for number, (row, replay) in ended:
                replay.write(out, number)
                journal.add({"run": number, **row})
    return sorted(journal.results, key=lambda row: row["run"])


def replay(scoring: Scoring, folder: Path, number: int, pool: WorkerPool, video: Path | None = None) -> Row:
    evaluation, run = scoring.replaying(pool, video), scoring.replayed(folder, number)
    ((_, row),) = evaluation.remaining(
        jobs.measure_row, [run], (), route_files(scoring.routes), DEFAULT_RATE, lambda _: None
    )
    return {"run": number, **row}


def worst(rows: Sequence[Row], most: int) -> list[Row]:
    return sorted((row for row in rows if not row["success"]), key=lambda row: row["driving_score"])[:most]


def film(scoring: Scoring, folder: Path, rows: Sequence[Row], pool: WorkerPool) -> Iterator[Clip]:
    """Of each of those runs, the moment at which it first went wrong."""
    clips = [(scoring.replayed(folder, row["run"]), row["events"][0]["seconds"]) for row in rows]
    for row, clip in zip(rows, scoring.replaying(pool).run(jobs.film, clips, route_files(scoring.routes)), strict=True):
        yield clip._replace(result=row)


def _journal(evaluation: Evaluation, scoring: Scoring, folder: Path) -> Journal:
    fresh = Journal(folder / JOURNAL, scoring.model_dump(mode="json"), evaluation.inputs(route_files(scoring.routes)))
    if not fresh.path.exists():
        return fresh
    if not evaluation.resume:
        raise VpilotError(f"{folder} already holds runs; pass --resume to continue them, or choose another --out")
    journal = Scoring.read(folder)[1]
    for key, value in fresh.settings.items():
        if value != (earlier := journal.settings.get(key)):
            what = "other routes or conditions" if key == "routes" else f"{key} = {earlier}"
            raise VpilotError(f"{folder} was begun with {what}, and cannot go on with these")
    require_same(folder, journal.inputs, fresh.inputs, simulator=not evaluation.pool.hosts)
    return journal
