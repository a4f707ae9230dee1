"""A worker's side: its world and the job in hand. It is the same in a process and in a Ray actor."""

import contextlib
import functools
import os
import pickle
import time
import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias, TypeVar

from deepgtav.errors import DriverError, VpilotError
from vpilot.link import Link, connect

Pickled: TypeAlias = Any  # a job or an item, of whatever type the work has
Work = Callable[["WorkerContext", Pickled], Iterable[Pickled]]
Kept = TypeVar("Kept")

_BATCH_SECONDS = 0.2
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS")


@dataclass(frozen=True)
class WorkerConfig:
    """All that a worker is told once."""

    work: Work
    host: str | None
    token: str | None
    assets: tuple[str, ...]
    # For a worker on another machine: files by the names that the jobs use, and Python sources by relative path.
    files: Mapping[str, bytes] = field(default_factory=dict)
    sources: Mapping[str, bytes] = field(default_factory=dict)


class Task(NamedTuple):
    job: Pickled
    skip: int  # items that an earlier attempt has delivered


class Batch(NamedTuple):
    items: bytes  # a pickled list, so that its size is known and it is unpacked only when its turn comes
    length: int
    last: bool
    error: Exception | None


class WorkerContext:
    """Work is given one of these with each job. `copies` says where the files are that the jobs name."""

    def __init__(self, config: WorkerConfig) -> None:
        self.copies: dict[str, str] = {}
        self._config = config
        self._items: Iterator[Pickled] = iter(())
        self._cache: dict[Hashable, Any] = {}
        self._unpacked = contextlib.ExitStack()

    def unpack(self) -> None:
        """Write the files that were sent, which stay until `close`."""
        from vpilot.workers.copies import unpacked

        if self._config.files or self._config.sources:
            self.copies = self._unpacked.enter_context(unpacked(self._config.files, self._config.sources))

    @functools.cached_property
    def link(self) -> Link:
        assets = [self.copies.get(asset, asset) for asset in self._config.assets]
        return connect(self._config.host, self._config.token, assets=assets, copies=self.copies)

    def cached(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """What `make` gives, made once for all the jobs of this worker."""
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]

    def items(self, task: Task) -> Iterator[Pickled]:
        """A job's items, less those to skip. A world that never repeats itself cannot go on from the middle of one."""
        for number, item in enumerate(self._config.work(self, task.job)):
            if number >= task.skip:
                yield item
            elif not self.link.repeatable:
                return

    def batch(self, task: Task | None) -> Batch:
        """Begin a job, or go on with the one in hand, and return what a short while of it has given."""
        if task is not None:
            self._items = self.items(task)
        items, last, error = [], True, None
        deadline = time.monotonic() + _BATCH_SECONDS
        try:
            for item in self._items:
                items.append(item)
                if time.monotonic() > deadline:
                    last = False
                    break
        except Exception as failure:
            error = _picklable(failure)
        return Batch(pickle.dumps(items), len(items), last, error)

    def close(self) -> None:
        self._unpacked.close()
        if "link" in vars(self):
            self.link.close()


def limit_threads() -> None:
    """Each worker has a core, and libraries that took them all would only fight."""
    import cv2

    cv2.setNumThreads(1)
    for name in _THREAD_SETTINGS:
        os.environ.setdefault(name, "1")


def _picklable(error: Exception) -> Exception:
    """Work may raise anything, and a traceback cannot be pickled."""
    is_known_everywhere = type(error).__module__ in ("builtins", "deepgtav.errors")
    if isinstance(error, VpilotError | DriverError | OSError) and is_known_everywhere:
        return error
    if isinstance(error, VpilotError):
        return VpilotError(str(error))
    return RuntimeError("in a worker:\n" + "".join(traceback.format_exception(error)))
