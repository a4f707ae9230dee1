"""The datasets that the studio shows. The page knows them by number, and can name no path."""

import contextlib
import dataclasses
import threading
from collections.abc import Iterable
from pathlib import Path

from fastapi import HTTPException

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from vpilot.datasets.health import Health, Stamp, health_of, require_traces, sentence, stamp
from vpilot.datasets.snapshot import Snapshot
from vpilot.studio.dataset_view import DatasetView
from vpilot.studio.folders import unique_name


class _Entry:
    """A folder, which is opened when it is first asked for, and again once it has changed."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name
        self._lock = threading.Lock()
        self._stamp: Stamp | None = None
        self._view: DatasetView | None = None
        self._health = Health()

    def current(self) -> tuple[DatasetView | None, Health]:
        """There is no view of a dataset that cannot be opened."""
        with self._lock:
            if (now := stamp(self.path)) != self._stamp or self._view is None:
                earlier = self._view.dataset if self._view and not self._health.damage else None
                self._view, self._stamp = None, now
                try:
                    dataset = Snapshot(self.path, earlier)
                    self._health = health_of(dataset)
                except (VpilotError, OSError) as error:
                    self._health = Health((sentence(str(error)),))
                else:
                    dataset.close()  # until it is looked at: a process may have only so many files open
                    self._view = DatasetView(dataset)
            return self._view, self._health

    def described(self) -> dict[str, Json]:
        view, health = self.current()
        samples, source = (len(view.dataset), view.dataset.manifest.source) if view else (0, "unknown")
        if view and view.damage and not health.damage:
            health = dataclasses.replace(health, damage=(sentence(view.damage),))
        state = {"problem": health.problem, "growing": health.is_growing}
        return {"name": self.name, "samples": samples, "source": source, **state}


class DatasetRegistry:
    """Those at `paths`, and then those in the folder `recordings`, as they appear. None changes its number or name."""

    def __init__(self, paths: Iterable[Path], recordings: Path | None = None) -> None:
        given = {path.resolve(): path for path in paths}
        for path in given.values():
            require_traces(path)
        self._entries = [_Entry(path, unique_name(real, given.keys() - {real})) for real, path in given.items()]
        self._numbers = {real: number for number, real in enumerate(given)}
        self._named = set(given)
        self._recordings = recordings
        self._lock = threading.Lock()
        self._discover()

    def add(self, path: Path) -> int:
        """Its number, which it may have already."""
        real = path.resolve()
        with self._lock:
            if real not in self._numbers:
                require_traces(path)
                named = path.parent.resolve() / path.name  # A link keeps its own name.
                self._entries.append(_Entry(path, unique_name(named, self._named)))
                self._named.add(named)
                self._numbers[real] = len(self._entries) - 1
            return self._numbers[real]

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, number: int) -> DatasetView:
        if not 0 <= number < len(self):
            raise HTTPException(404, f"there is no dataset {number}")
        view, health = self._entries[number].current()
        if view is None:
            raise VpilotError(health.problem)
        return view

    def listing(self) -> list[dict[str, Json]]:
        self._discover()
        return [entry.described() for entry in self._entries]

    def _discover(self) -> None:
        with contextlib.suppress(OSError):
            for path in sorted(self._recordings.iterdir()) if self._recordings else ():
                with contextlib.suppress(VpilotError, OSError, RuntimeError):  # the last for a loop of links
                    self.add(path)
