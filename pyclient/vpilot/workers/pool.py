"""Where jobs run. The result is the same everywhere: each job's items, in the jobs' order."""

import contextlib
import dataclasses
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from deepgtav.errors import VpilotError
from vpilot.workers.context import Task, WorkerConfig, WorkerContext

Job = TypeVar("Job")
Item = TypeVar("Item")


@dataclass(frozen=True)
class WorkerPool:
    workers: int | None = None  # by default one for each host, else each core of a Ray cluster, else one
    ray: str | None = None
    hosts: tuple[str, ...] = ()  # workers take them in turn; without any, each has a simulator of its own
    token: str | None = None
    assets: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < max(len(self.hosts), 1):
            raise VpilotError(f"--workers: expected at least 1, and one for each --host, got {self.workers}")

    @property
    def in_process(self) -> bool:
        return self.ray is None and (self.workers or len(self.hosts)) <= 1

    def run(
        self,
        work: Callable[[WorkerContext, Job], Iterable[Item]],
        jobs: Iterable[Job],
        files: Iterable[str] = (),
        sources: Mapping[str, Path] = {},
        ordered: bool = True,
    ) -> Generator[Item, None, None]:
        """Yield all that `work(context, job)` yields, for each job. Close the generator to stop early.

        The work, jobs and items can be pickled, and the jobs may be endless. A cluster is sent those of `files` that
        exist, and the Python `sources`, which go by the paths that they are imported from. Unless `ordered`, no job's
        items wait for an earlier job's.
        """
        config = WorkerConfig(work, self.hosts[0] if self.hosts else None, self.token, self.assets)
        if self.in_process:
            with contextlib.closing(WorkerContext(config)) as context:
                for job in jobs:
                    yield from context.items(Task(job, 0))
            return

        from vpilot.workers import cluster
        from vpilot.workers.dispatch import Dispatcher
        from vpilot.workers.process import ProcessWorker

        with contextlib.ExitStack() as stack:
            count = self.workers or len(self.hosts)
            if self.ray is not None:
                cores = stack.enter_context(cluster.connected(self.ray))
                count, config = count or max(cores, 1), cluster.with_files(config, files, sources)
            hosts = self.hosts or (None,)
            configs = [dataclasses.replace(config, host=hosts[number % len(hosts)]) for number in range(count)]
            dispatcher = Dispatcher(ProcessWorker if self.ray is None else cluster.RayWorker, configs, jobs, ordered)
            yield from stack.enter_context(contextlib.closing(dispatcher)).items()
