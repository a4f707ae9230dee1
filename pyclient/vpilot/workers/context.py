"""A worker's side: its world, its driver, and the job in hand. It is the same in a process and in a Ray actor."""

import functools
import os
import pickle
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from deepgtav.errors import VpilotError
from vpilot.link import Link, connect

if TYPE_CHECKING:
    from vpilot.rollout.drivers import Driver

Work = Callable[["WorkerContext", Any], Iterable[Any]]

SHUTDOWN_SECONDS = 2.0  # s for a worker to close its context
_BATCH_SECONDS = 0.2
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS")


@dataclass(frozen=True)
class WorkerConfig:
    """All that a worker is told once."""

    work: Work
    host: str | None
    token: str | None
    assets: tuple[str, ...]
    model: str | None
    # For a worker on another machine: files by the names that the jobs use, and Python sources by relative path.
    files: Mapping[str, bytes] = field(default_factory=dict)
    sources: Mapping[str, bytes] = field(default_factory=dict)


class Order(NamedTuple):
    job: Any
    skip: int  # items that an earlier attempt has delivered


class Batch(NamedTuple):
    items: bytes  # a pickled list, so that its size is known and it is unpacked only when its turn comes
    length: int
    last: bool
    error: Exception | None


class WorkerLostError(Exception):
    """A worker died, and another may take its place."""


class WorkerContext:
    """Work is given one of these with each job. The link and the driver are made on first use, and then kept."""

    def __init__(self, config: WorkerConfig) -> None:
        self._config = config
        self._items: Iterator[Any] = iter(())
        self._copies: dict[str, str] = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        if config.files or config.sources:
            self._unpack()

    @functools.cached_property
    def link(self) -> Link:
        config = self._config
        assets = [self._copies.get(asset, asset) for asset in config.assets]
        if config.host is not None:
            return connect(config.host, config.token, assets=assets)
        from vpilot.link.local import LocalLink

        return LocalLink((), assets, copies=self._copies)

    @functools.cached_property
    def driver(self) -> "Driver":
        from vpilot.models.loading import load_driver

        model = self._config.model
        assert model is not None
        script, _, name = model.rpartition(":")
        if script in self._copies:
            return replace(load_driver(f"{self._copies[script]}:{name}"), name=model)
        return load_driver(self._copies.get(model, model))

    def items(self, order: Order) -> Iterator[Any]:
        """A job's items, less those to skip. A world that never repeats itself cannot go on from the middle of one."""
        for number, item in enumerate(self._config.work(self, order.job)):
            if number >= order.skip:
                yield item
            elif not self.link.repeatable:
                return

    def batch(self, order: Order | None) -> Batch:
        """Begin a job, or go on with the one in hand, and return what a short while of it has given."""
        if order is not None:
            self._items = self.items(order)
        items, last, error = [], True, None
        deadline = time.monotonic() + _BATCH_SECONDS
        try:
            for item in self._items:
                items.append(item)
                if time.monotonic() > deadline:
                    last = False
                    break
        except Exception as failure:
            error = _portable(failure)
        return Batch(pickle.dumps(items), len(items), last, error)

    def close(self) -> None:
        if self._folder is not None:
            self._folder.cleanup()
        if "link" in vars(self):
            self.link.close()

    def _unpack(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="vpilot-worker-", ignore_cleanup_errors=True)
        folder = Path(self._folder.name)
        copies = {folder / "sources" / name: content for name, content in self._config.sources.items()}
        for number, (name, content) in enumerate(self._config.files.items()):
            # A map or an asset goes by its file's name. The path may be of another system than this one.
            copy = folder / str(number) / name.replace("\\", "/").rpartition("/")[2]
            copies[copy], self._copies[name] = content, str(copy)
        for copy, content in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        sys.path.insert(0, str(folder / "sources"))


def keep_to_one_core() -> None:
    """Each worker has a core, and libraries that took them all would only fight."""
    import cv2

    cv2.setNumThreads(1)
    for name in _THREAD_SETTINGS:
        os.environ.setdefault(name, "1")


def _portable(error: Exception) -> Exception:
    """A user's driver may raise anything, and its traceback does not survive the journey."""
    if isinstance(error, VpilotError | OSError) and type(error).__module__ in ("builtins", "deepgtav.errors"):
        return error
    if isinstance(error, VpilotError):
        return VpilotError(str(error))
    return RuntimeError("in a worker:\n" + "".join(traceback.format_exception(error)))
