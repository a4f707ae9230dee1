"""What a dataset lacks, as far as its files' sizes tell. Unlike `verify`, it reads no sample."""

import bisect
import contextlib
import time
from dataclasses import dataclass
from pathlib import Path

from deepgtav.errors import VpilotError
from vpilot.datasets import shards
from vpilot.datasets.index import INDEX
from vpilot.datasets.manifest import MANIFEST, read_manifest
from vpilot.datasets.snapshot import Snapshot

IDLE_SECONDS = 15.0  # without a write, after which a dataset no longer counts as growing

_REPAIR = "`vpilot dataset verify --repair`"
_MOST_NAMED = 3

Stamp = dict[str, tuple[int, int]]  # by a file's name, its size and when it was changed


@dataclass(frozen=True)
class Health:
    damage: tuple[str, ...] = ()  # sentences
    unfinished: str | None = None  # what to say once nothing is being written
    written: float = 0.0  # when it last grew, if its last shard is still open

    @property
    def is_growing(self) -> bool:
        return abs(time.time() - self.written) < IDLE_SECONDS

    @property
    def problem(self) -> str | None:
        state = "It is still being written." if self.is_growing else self.unfinished
        return " ".join(filter(None, (*self.damage, state))) or None


def require_traces(folder: Path) -> None:
    """Raises unless the folder holds some part of a dataset."""
    if not (folder.is_dir() and ((folder / INDEX).exists() or shards.shard_numbers(folder))):
        read_manifest(folder)


def stamp(folder: Path) -> Stamp:
    """It changes when any of a dataset's files does."""
    found = {}
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            if path.name in (INDEX, MANIFEST) or path.suffix == ".tar":
                with contextlib.suppress(OSError):
                    status = path.stat()
                    found[path.name] = status.st_size, status.st_mtime_ns
    return found


def health_of(dataset: Snapshot) -> Health:
    """Of a whole dataset."""
    files = stamp(dataset.path)  # after the index was read, so that a growing shard holds all that it lists
    damage = [sentence(dataset.manifest_problem)] if dataset.manifest_problem else []
    try:
        damage += _lost_samples(dataset, files)
        last = dataset.sample_index.locate(len(dataset) - 1) if len(dataset) else None
    except VpilotError as error:
        return Health((*damage, sentence(str(error))))
    shard, stop = (last.shard, last.stop) if last else (0, 0)
    name = _name(shard)
    size = files.get(name, (0, 0))[0]
    is_open = _name(shard + 1) in files or (size >= stop and size != stop + len(shards.END_OF_ARCHIVE))
    asked = dataset.manifest.settings.get("frames") if dataset.manifest.source == "record" else None
    if isinstance(asked, int) and len(dataset) < asked:
        unfinished = f"It holds {len(dataset):,} of {asked:,} samples; `vpilot record --resume` records the rest."
    elif is_open:
        unfinished = f"Its writing was paused or cut off, so the last samples may be missing; {_REPAIR} finishes it."
    else:
        unfinished = None
    # The index changes too when a reader rolls back what a killed writer left in it.
    written = max((changed for file, (_, changed) in files.items() if file != INDEX), default=0) / 1e9
    return Health(tuple(damage), unfinished, written if is_open else 0.0)


def sentence(message: str) -> str:
    """An error's message as one. It may begin with a path, which keeps its case."""
    first = message.partition(" ")[0]
    return (message[0].upper() + message[1:] if first in ("a", "sample", "the", "there") else message).rstrip(".") + "."


def _lost_samples(dataset: Snapshot, files: Stamp) -> list[str]:
    """The index is in the order of the shards, so bisection finds where each ends."""

    def end_of(number: int) -> tuple[int, int]:
        location = dataset.sample_index.locate(number)
        return location.shard, location.stop

    numbers, first, lost, causes = range(len(dataset)), 0, 0, []
    while first < len(numbers):
        shard = end_of(first)[0]
        after = bisect.bisect(numbers, (shard + 1, 0), first, key=end_of)
        size = files.get(name := _name(shard), (0, 0))[0]
        if size < end_of(after - 1)[1]:
            lost += after - bisect.bisect(numbers, (shard, size), first, after, key=end_of)
            causes.append(f"{name} is {'cut short' if name in files else 'missing'}")
        first = after
    if len(causes) > _MOST_NAMED:
        causes = [f"{len(causes):,} shards are missing or cut short"]
    count = f"{lost:,} of its {len(numbers):,} samples"
    return [f"{count} cannot be read: {' and '.join(causes)}; {_REPAIR} saves the rest."] if lost else []


def _name(shard: int) -> str:
    return shards.shard_path(Path(), shard).name
