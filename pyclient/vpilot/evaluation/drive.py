"""A whole `vpilot drive`: its episodes, their video and the report."""

import functools
import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from deepgtav.errors import VpilotError
from vpilot.evaluation.episode import Episode, Moment, drive_episode
from vpilot.rollout.drivers import ZERO_STEERING
from vpilot.rollout.safety_driver import Score
from vpilot.viz.dashboard import CHASE_CAMERA, Dashboard
from vpilot.viz.video import VideoWriter
from vpilot.workers import WorkerContext, WorkerPool
from vpilot.workers.journal import Journal
from vpilot_sim.core.cache import cache_dir


class _Job(NamedTuple):
    episode: Episode
    baseline: bool
    # These two stay in the process that made them.
    open_video: Callable[[], VideoWriter] | None = None
    progress: Callable[[float], None] | None = None
    chase: bool = True


def drive(
    model: str,
    episodes: Sequence[Episode],
    pool: WorkerPool | None = None,
    *,
    baseline: bool = False,
    video: Path | None = None,
    resume: bool = False,
    progress: Callable[[float], None] = lambda seconds: None,
) -> dict[str, Any]:
    """The total score, and each episode's. With `baseline`, also that of zero steering on the same roads, empty.

    Finished episodes are noted in the cache folder until all are done, and `resume` goes on from there.
    """
    pool = pool or WorkerPool()
    if video and (resume or not pool.in_process):
        raise VpilotError("--video films every episode in turn, so it cannot go with --resume or several workers")
    journal = _journal(model, episodes, pool, baseline, resume)
    rows, done = list(journal.results), sum(row["score"]["seconds"] for row in journal.results)
    jobs = [_Job(episode, baseline) for episode in episodes[len(rows) :]]
    with ExitStack() as stack:
        if pool.in_process:
            writer = (
                functools.cache(lambda: stack.enter_context(VideoWriter(video, episodes[0].rate))) if video else None
            )
            # In the game a second camera would pause every frame, so a host is filmed through the driver's own.
            onlookers = writer, lambda seconds: progress(round(done + seconds, 6)), not pool.hosts
            jobs = [_Job(job.episode, baseline, *onlookers) for job in jobs]
        maps = {episode.map for episode in episodes if episode.map}
        for row in stack.enter_context(closing(pool.run(_drive, jobs, model=model, maps=maps))):
            rows.append(row)
            if len(journal.results) + 1 == len(rows) < len(episodes):
                with suppress(OSError):  # which costs only the means to resume
                    journal.add(row)
            done += row["score"]["seconds"]
            progress(round(done, 6))
    with suppress(OSError):
        journal.path.unlink()
    return _report(episodes, rows)


def _drive(context: WorkerContext, job: _Job) -> Iterator[dict[str, Any]]:
    driver, link = context.driver, context.link
    onlooker = _Onlooker(Dashboard(driver.name, job.chase), job.open_video and job.open_video(), job.progress)
    cameras = ([CHASE_CAMERA] if job.chase else []) if job.open_video else None
    score = drive_episode(link, driver, job.episode, onlooker, cameras)
    row = {"model": driver.name, "conditions": onlooker.conditions, "score": asdict(score)}
    if job.baseline:
        row["baseline"] = asdict(drive_episode(link, ZERO_STEERING, replace(job.episode, traffic=0.0)))
    yield row


def _journal(model: str, episodes: Sequence[Episode], pool: WorkerPool, baseline: bool, resume: bool) -> Journal:
    """A drive has no folder of its own, so its journal goes by a digest of all that decides it."""
    with suppress(OSError, ValueError):
        model += f" {Path(model).expanduser().stat().st_mtime_ns}"
    drive = repr((str(Path.cwd()), model, list(episodes), bool(pool.hosts), pool.assets, baseline))
    path = cache_dir() / "drives" / f"{hashlib.sha256(drive.encode()).hexdigest()[:24]}.jsonl"
    return Journal.read(path) if resume and path.exists() else Journal.begun(path, {"model": model})


def _report(episodes: Sequence[Episode], rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    def total(key: str) -> dict[str, Any]:
        return sum((Score(**row[key]) for row in rows), Score()).figures()

    each = [
        {"map": episode.map, "seed": episode.seed, **row["conditions"], **Score(**row["score"]).figures()}
        for episode, row in zip(episodes, rows, strict=True)
    ]
    report = {"model": rows[0]["model"], **total("score"), "episodes": each}
    if "baseline" in rows[0]:
        report["baseline"] = {"model": ZERO_STEERING.name, **total("baseline")}
    return report


class _Onlooker:
    """Films one episode, reports its progress, and notes the weather and time that it began in."""

    def __init__(
        self, dashboard: Dashboard, writer: VideoWriter | None, progress: Callable[[float], None] | None
    ) -> None:
        self._dashboard = dashboard
        self._writer = writer
        self._progress = progress
        self.conditions: dict[str, Any] = {}

    def __call__(self, moment: Moment) -> None:
        labels = moment.sample.labels
        if not self.conditions and "clock" in labels:
            hour, minute = divmod(int(labels["clock"]) // 60, 60)
            self.conditions = {"weather": labels["weather"], "time": f"{hour:02}:{minute:02}"}
        if self._writer:
            score, rows = moment.score, {"distance": f"{moment.score.distance / 1000:.2f} km"}
            if score.judged_steps:
                rows |= {"interventions": str(score.interventions), "autonomy": f"{score.autonomy:.1f}%"}
            alert = moment.event and f"Intervention: {moment.event}"
            self._writer.write(self._dashboard.draw(moment.sample, score.seconds, rows, alert))
        if self._progress:
            self._progress(moment.score.seconds)
