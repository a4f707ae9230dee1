"""Shares short jobs out among threads, with as few waits as can be: waking a thread costs a tenth of a frame."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

Job = Callable[[], None]


class ThreadPool:
    """The calling thread is one of `count`."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._start()

    def run(self, jobs: Sequence[Job]) -> None:
        """Each thread has a share of the jobs, which keeps a world on one core, and then helps with the others'."""
        if (count := min(self.count, len(jobs))) <= 1:
            for job in jobs:
                job()
            return
        if self._process != os.getpid():  # A forked process has none of its parent's threads.
            self._start()
        size = -(-len(jobs) // count)
        queues = [deque(jobs[size * k : size * (k + 1)]) for k in range(count)]

        def work(own: int) -> None:
            _drain(queues[own].popleft)
            for others in queues:
                _drain(others.pop)

        helpers = [self._pool.submit(work, own) for own in range(1, count)]
        try:
            work(0)
            for helper in helpers:
                helper.result()
        except BaseException:
            wait(helpers)  # No world may still be moving when the caller handles the error.
            raise

    def close(self) -> None:
        self._pool.shutdown()

    def _start(self) -> None:
        self._process = os.getpid()
        self._pool = ThreadPoolExecutor(max(self.count - 1, 1), thread_name_prefix="vpilot")


def _drain(take: Callable[[], Job]) -> None:
    while True:
        try:
            job = take()
        except IndexError:
            return
        job()


def once(job: Job) -> Job:
    """The first thread to call it does the job, and any other waits until that is done."""
    lock, pending = threading.Lock(), [job]

    def ensure() -> None:
        with lock:
            if pending:
                pending.pop()()

    return ensure
