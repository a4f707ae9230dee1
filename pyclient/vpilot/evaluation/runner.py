"""What `drive`, `score` and `scenario` share: a driver on a pool of workers, its video, and the means to resume."""

import functools
import hashlib
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from deepgtav.errors import VpilotError
from vpilot.config.digests import input_digests, require_same
from vpilot.link import Link
from vpilot.models.loading import load_copy, model_files, model_inputs
from vpilot.rollout.drivers import AUTOPILOT, Driver, Track, driver_sensors
from vpilot.rollout.loop import Observer
from vpilot.rollout.video import VideoRecorder
from vpilot.sensors.effects import Effects
from vpilot.viz.dashboard import Caption
from vpilot.viz.video import VideoWriter
from vpilot.workers import WorkerContext, WorkerPool
from vpilot.workers.journal import Journal, Row
from vpilot.workers.pool import Item, Job
from vpilot_sim.core.cache import cache_dir

_NUMBER = "job"  # its key in the cache's journal


@dataclass(frozen=True)
class DriverContext:
    """What work is given with each job. `video` and `progress` exist only where jobs run in the command's process."""

    worker: WorkerContext
    driver: Driver
    effects: Effects | None
    video: VideoWriter | None = None
    progress: Callable[[float], None] | None = None  # takes how much of the present job is done

    @property
    def link(self) -> Link:
        return self.worker.link

    def video_recorders(self, caption: Callable[[], Caption]) -> list[Observer]:
        """One, or none."""
        if not self.video:
            return []
        return [VideoRecorder(self.video, self.driver.name, driver_sensors(self.driver, self.effects), caption)]


@dataclass(frozen=True)
class Evaluation:
    """Who drives, and where that is worked out."""

    model: str
    pool: WorkerPool = field(default_factory=WorkerPool)
    effects: Effects | None = None
    video: Path | None = None
    resume: bool = False

    def without_driver(self) -> "Evaluation":
        """For jobs that bring their own replays. The model is then not loaded, and need not exist."""
        return replace(self, model=AUTOPILOT.name)

    def run(
        self,
        work: Callable[[DriverContext, Job], Iterable[Item]],
        jobs: Iterable[Job],
        maps: Iterable[str],
        video: VideoWriter | None = None,
        progress: Callable[[float], None] | None = None,
        ordered: bool = True,
    ) -> Generator[Item, None, None]:
        """As `WorkerPool.run`. `maps` are those that the jobs name."""
        file, sources = model_files(self.model)
        task = functools.partial(_with_driver, work, self.model, self.effects, video, progress)
        return self.pool.run(task, jobs, [file, *(() if self.pool.hosts else maps)], sources, ordered)

    def inputs(self, maps: Iterable[str]) -> dict[str, str]:
        """The digests of all that a result depends on, beside the settings."""
        return input_digests([*model_inputs(self.model), *maps, *self.pool.assets])

    def rows(
        self,
        work: Callable[[DriverContext, Job], Iterable[Row]],
        jobs: Sequence[Job],
        maps: Sequence[str],
        rate: int,
        progress: Callable[[float], None],
    ) -> list[Row]:
        """Each job's one row. `progress` takes the number of jobs done, with a fraction.

        Rows are kept in the cache folder until all are done, under a digest of the command, and `resume` finds them.
        """
        command = repr((str(Path.cwd()), self.model, list(jobs), self.effects, bool(self.pool.hosts), self.pool.assets))
        path = cache_dir() / "drives" / f"{hashlib.sha256(command.encode()).hexdigest()[:24]}.jsonl"
        journal = Journal(path, {"model": self.model}, self.inputs(maps))
        if self.resume and path.exists():
            journal, inputs = Journal.read(path), journal.inputs
            require_same("this command", journal.inputs, inputs, simulator=not self.pool.hosts)
        rows = {row.pop(_NUMBER, number): row for number, row in enumerate(map(dict, journal.results))}
        with closing(self.remaining(work, jobs, rows, maps, rate, progress)) as results:
            for number, row in results:
                rows[number] = row
                with suppress(OSError):  # which costs only the means to resume
                    journal.add({_NUMBER: number, **row})
        with suppress(OSError):
            path.unlink()
        return [rows[number] for number in range(len(jobs))]

    def remaining(
        self,
        work: Callable[[DriverContext, Job], Iterable[Item]],
        jobs: Sequence[Job],
        done: Collection[int],
        maps: Sequence[str],
        rate: int,
        progress: Callable[[float], None],
    ) -> Generator[tuple[int, Item], None, None]:
        """The number and the one item of each job that is not done, as soon as it ends."""
        if self.video and (self.resume or not self.pool.in_process):
            raise VpilotError("--video films every run in turn, so it cannot go with --resume or several workers")
        left = [(number, job) for number, job in enumerate(jobs) if number not in done]
        count = len(jobs) - len(left)
        with ExitStack() as stack:
            video = stack.enter_context(VideoWriter(self.video, rate)) if self.video else None
            within = (lambda share: progress(count + share)) if self.pool.in_process else None
            results = self.run(functools.partial(_numbered, work), left, maps, video, within, ordered=False)
            for result in stack.enter_context(closing(results)):
                yield result
                count += 1
                progress(count)


def _numbered(
    work: Callable[[DriverContext, Job], Iterable[Item]], context: DriverContext, job: tuple[int, Job]
) -> Iterator[tuple[int, Item]]:
    return ((job[0], item) for item in work(context, job[1]))


def overall_track(rows: Iterable[Row]) -> Track | None:
    """`sensors` only if every run was. None for runs that do not say."""
    tracks = {row.get("track") for row in rows}
    return "privileged" if "privileged" in tracks else "sensors" if "sensors" in tracks else None


def _with_driver(
    work: Callable[[DriverContext, Job], Iterable[Item]],
    model: str,
    effects: Effects | None,
    video: VideoWriter | None,
    progress: Callable[[float], None] | None,
    worker: WorkerContext,
    job: Job,
) -> Iterator[Item]:
    driver = worker.cached(("driver", model), lambda: load_copy(model, worker.copies))
    yield from work(DriverContext(worker, driver, effects, video, progress), job)
