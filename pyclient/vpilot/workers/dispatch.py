"""Hands jobs to workers, puts their items in order, and gives a lost worker's job to another."""

import collections
import logging
import pickle
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from deepgtav.errors import VpilotError, WireError
from vpilot.workers.context import Batch, Pickled, Task, WorkerConfig

_log = logging.getLogger(__name__)

MAX_WAITING = 1 << 30  # bytes of items that wait for their turn
SHUTDOWN_SECONDS = 2.0  # s for a worker to clean up
_JOBS_AHEAD = 4  # for each worker; what is done out of turn is lost if this process is killed
_ATTEMPTS = 3  # workers in a row that may die of one job, or before they are ready
_TICK = 0.2  # s; on Windows, Ctrl-C does not end a wait


class WorkerLostError(Exception):
    """A worker died, and another may take its place."""


class Worker(Protocol):
    def wait_until_ready(self) -> None: ...

    def batch(self, task: Task | None) -> Batch: ...

    def close(self) -> None: ...


@dataclass(eq=False)
class _JobState:
    job: Pickled
    taken: bool = False
    delivered: int = 0
    crashes: int = 0
    batches: collections.deque[Batch] = field(default_factory=collections.deque)


class Dispatcher:
    """A thread looks after each worker. They share all state under one condition."""

    def __init__(
        self,
        start_worker: Callable[[WorkerConfig], Worker],
        configs: Sequence[WorkerConfig],
        jobs: Iterable[Pickled],
        ordered: bool = True,
    ) -> None:
        self._ordered = ordered
        self._start_worker = start_worker
        self._jobs = iter(jobs)
        self._changed = threading.Condition()
        self._states: collections.deque[_JobState] = collections.deque()  # the first is the one whose turn it is
        self._workers: list[Worker] = []
        self._waiting = 0
        self._closed = False
        self._failure: Exception | None = None
        self._threads = [threading.Thread(target=self._supervise, args=(own,), daemon=True) for own in configs]
        self._left = len(configs)

    def items(self) -> Iterator[Pickled]:
        self._enqueue_jobs()
        for thread in self._threads[: len(self._states)]:
            thread.start()
        self._left -= len(self._threads[len(self._states) :])
        while self._states:
            batch = self._next_batch()
            yield from pickle.loads(batch.items)
            if batch.error is not None:
                raise batch.error
            self._enqueue_jobs()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            workers, self._workers = self._workers, []
            self._changed.notify_all()
        for worker in workers:
            worker.close()
        for thread in self._threads:
            if thread.is_alive():
                thread.join()

    def _enqueue_jobs(self) -> None:
        with self._changed:
            for _, job in zip(range(_JOBS_AHEAD * len(self._threads) - len(self._states)), self._jobs, strict=False):
                self._states.append(_JobState(job))
            self._changed.notify_all()

    def _next_batch(self) -> Batch:
        with self._changed:
            due = [self._states[0]] if self._ordered else self._states
            while not (state := next((state for state in due if state.batches), None)):
                if self._failure is not None:
                    raise self._failure
                self._changed.wait(_TICK)
            batch = state.batches.popleft()
            self._waiting -= len(batch.items)
            if batch.last:
                self._states.remove(state)
            self._changed.notify_all()
            return batch

    def _supervise(self, config: WorkerConfig) -> None:
        """Keep one place filled until there is no more work, or its host is gone."""
        try:
            failed_starts = 0
            while worker := self._new_worker(config):
                try:
                    failed_starts += 1
                    worker.wait_until_ready()
                    failed_starts = 0
                    while state := self._take_job():
                        self._run_job(worker, state)
                except WorkerLostError as error:
                    if failed_starts >= _ATTEMPTS:
                        raise VpilotError(f"a worker could not start: {error}") from None
                    if not self._closed:
                        _log.warning("a worker was lost (%s); another takes over", error)
                finally:
                    self._stop_worker(worker)
        except Exception as error:
            with self._changed:
                self._left -= 1
                if self._left and isinstance(error, WireError):
                    _log.warning("going on without %s: %s", config.host, error)
                else:
                    self._failure = self._failure or error
                self._changed.notify_all()

    def _new_worker(self, config: WorkerConfig) -> Worker | None:
        with self._changed:
            if self._closed:
                return None
            self._workers.append(self._start_worker(config))
            return self._workers[-1]

    def _stop_worker(self, worker: Worker) -> None:
        with self._changed:
            if worker not in self._workers:
                return
            self._workers.remove(worker)
        worker.close()

    def _take_job(self) -> _JobState | None:
        with self._changed:
            while not self._closed:
                for state in self._states:
                    if not state.taken:
                        state.taken = True
                        return state
                self._changed.wait()
        return None

    def _run_job(self, worker: Worker, state: _JobState) -> None:
        task: Task | None = Task(state.job, state.delivered)
        try:
            while self._deliver(state, worker.batch(task)):
                task = None
        except (WorkerLostError, WireError) as error:
            state.crashes += isinstance(error, WorkerLostError)
            if state.crashes >= _ATTEMPTS:
                raise VpilotError(f"{_ATTEMPTS} workers in a row died of the same episode: {error}") from None
            with self._changed:
                state.taken = False
                self._changed.notify_all()
            raise

    def _deliver(self, state: _JobState, batch: Batch) -> bool:
        """Whether the job goes on."""
        lost_host = batch.error if isinstance(batch.error, WireError) else None
        with self._changed:
            state.batches.append(batch._replace(last=False, error=None) if lost_host else batch)
            state.delivered += batch.length
            state.crashes *= not batch.length
            self._waiting += len(batch.items)
            self._changed.notify_all()
            if lost_host:
                raise lost_host
            self._changed.wait_for(lambda: self._has_room(state))
            return not (batch.last or self._closed)

    def _has_room(self, state: _JobState) -> bool:
        """A job must also go on if it is the one being waited for, or its worker may be needed for that one."""
        if self._closed or self._waiting < MAX_WAITING or not state.batches:
            return True
        return not self._states[0].taken
