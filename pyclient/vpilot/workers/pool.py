"""Where episodes run. The result is the same everywhere: each job's items, in the jobs' order."""

import contextlib
import dataclasses
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any

from deepgtav.errors import VpilotError
from vpilot.workers.context import Order, Work, WorkerConfig, WorkerContext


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
        """Whether the work is done in this process."""
        return self.ray is None and (self.workers or len(self.hosts)) <= 1

    def run(
        self, work: Work, jobs: Iterable[Any], *, model: str | None = None, maps: Iterable[str] = ()
    ) -> Generator[Any, None, None]:
        """Yield all that `work(context, job)` yields, for each job. Close the generator to stop early.

        `work` is a module-level generator function, and jobs and items can be pickled. The jobs may be endless.
        `model` becomes `context.driver`. `maps` are those that the jobs name, since files have to be sent to a cluster.
        """
        config = WorkerConfig(work, self.hosts[0] if self.hosts else None, self.token, self.assets, model)
        if self.in_process:
            with contextlib.closing(WorkerContext(config)) as context:
                for job in jobs:
                    yield from context.items(Order(job, 0))
            return

        from vpilot.workers import cluster
        from vpilot.workers.dispatch import Dispatch
        from vpilot.workers.process import ProcessWorker

        with contextlib.ExitStack() as stack:
            count = self.workers or len(self.hosts)
            if self.ray is not None:
                cores = stack.enter_context(cluster.joined(self.ray))
                count, config = count or max(cores, 1), cluster.packed(config, () if self.hosts else maps)
            hosts = self.hosts or (None,)
            configs = [dataclasses.replace(config, host=hosts[number % len(hosts)]) for number in range(count)]
            dispatch = Dispatch(ProcessWorker if self.ray is None else cluster.RayWorker, configs, jobs)
            yield from stack.enter_context(contextlib.closing(dispatch)).items()
