"""Finds damage in a dataset, and saves what is whole."""

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from deepgtav.errors import VpilotError
from vpilot.datasets import shards
from vpilot.datasets.columns import Scalar
from vpilot.datasets.duplicates import Offset, new_episodes
from vpilot.datasets.encoding import pack_labels, unpack_labels
from vpilot.datasets.index import INDEX, Index, Location, Row
from vpilot.datasets.manifest import MANIFEST, Manifest, NewerFormatError, read_manifest, write_manifest
from vpilot.datasets.writer import locked, scanned_rows

DAMAGED = "damaged"  # the folder where a repair keeps the files that it replaced

Progress = Callable[[float], None]


@dataclass
class Findings:
    samples: int = 0  # whole ones, in the shards
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # the harmless traces of a recording that was stopped


def shard_bytes(folder: Path) -> int:
    numbers = shards.shard_numbers(folder) if folder.is_dir() else []
    return sum(shards.shard_path(folder, number).stat().st_size for number in numbers)


def require_dataset(folder: Path) -> None:
    """Raises unless this is a dataset, however damaged, of a version that can be verified."""
    _manifest_problem(folder)


def verify(folder: Path, progress: Progress = lambda _: None) -> Findings:
    """Checks every file against its checksum, and the index against the shards. `progress` gets the bytes read."""
    problem = _manifest_problem(folder)
    with contextlib.closing(_IndexComparison(folder)) as comparison:
        findings = _scan(folder, comparison, progress)
    findings.problems[:0] = [problem] if problem else []
    return findings


def _scan(folder: Path, comparison: "_IndexComparison", progress: Progress) -> Findings:
    findings = Findings()
    numbers = shards.shard_numbers(folder)
    done = 0
    keys: set[tuple[int, int]] = set()
    for number in numbers:
        path = shards.shard_path(folder, number)
        end = lost = repeated = 0
        for location, labels in scanned_rows(folder, number):
            lost, end = lost + location.start - end, location.stop
            findings.samples += 1
            repeated += location[:2] in keys
            keys.add(location[:2])
            comparison.compare(location, labels)
            progress(done + end)
        done += path.stat().st_size
        if not _ends_at(path, end):
            if number == numbers[-1] and not comparison.extends_past(number, end):
                findings.notes.append(f"{path.name} ends in a sample that was never finished")
            else:
                lost += path.stat().st_size - end
        if lost:
            findings.problems.append(f"{path.name} has {lost:,} damaged bytes")
        if repeated:
            findings.problems.append(
                f"{path.name} has {repeated:,} samples with duplicate keys, an episode and step that came before; "
                "a repair drops exact copies, and gives the others new episodes"
            )
    comparison.report(findings, numbers)
    return findings


def repair(folder: Path, progress: Progress = lambda _: None) -> int:
    """Rewrites shards without their damage or duplicate keys, rebuilds the index, and returns the number of samples.

    Everything is prepared beside the dataset, and then put in place all together.
    """
    manifest_is_lost = _manifest_problem(folder)
    with locked(folder), tempfile.TemporaryDirectory(prefix="repair.partial-", dir=folder) as name:
        staging, done, changes = Path(name), 0, new_episodes(folder)
        with contextlib.closing(Index(staging / INDEX, write=True)) as index:
            for number in shards.shard_numbers(folder):
                done += shards.shard_path(folder, number).stat().st_size
                index.append(_repaired_rows(folder, number, staging, changes))
                progress(done)
            count = len(index)
        if manifest_is_lost:
            write_manifest(staging, Manifest(source="unknown", notes=["The first dataset.json was lost."]))
        _move_all(_moves(folder, staging))
    return count


def _manifest_problem(folder: Path) -> str | None:
    """Raises instead if this is no dataset at all, or one that only a newer vpilot can verify."""
    try:
        read_manifest(folder)
    except VpilotError as error:
        numbers = shards.shard_numbers(folder) if folder.is_dir() else []
        has_samples = any(next(shards.scan(shards.shard_path(folder, number)), None) for number in numbers)
        if isinstance(error, NewerFormatError) or not has_samples:
            raise
        return f"{MANIFEST} is {'damaged' if (folder / MANIFEST).exists() else 'missing'}"
    return None


def _ends_at(path: Path, end: int) -> bool:
    with path.open("rb") as shard:
        shard.seek(end)
        return shard.read(len(shards.END_OF_ARCHIVE) + 1) in (b"", shards.END_OF_ARCHIVE)


def _repaired_rows(folder: Path, number: int, staging: Path, changes: Mapping[Offset, int | None]) -> list[Row]:
    """If the shard is damaged, the rows are those of a repaired copy in `staging`."""
    path = shards.shard_path(folder, number)
    rows = list(scanned_rows(folder, number))
    intact_bytes = sum(location.stop - location.start for location, _ in rows)
    is_intact = intact_bytes == (rows[-1][0].stop if rows else 0) and _ends_at(path, intact_bytes)
    if is_intact and not any((number, location.start) in changes for location, _ in rows):
        return rows
    with shards.shard_path(staging, number).open("wb") as repaired:
        for entry, files in shards.scan(path):
            if (episode := changes.get((number, entry.start), entry.episode)) is None:
                continue
            if episode != entry.episode:
                files[shards.LABELS] = pack_labels({**unpack_labels(files[shards.LABELS]), "episode": episode})
            repaired.write(shards.pack(episode, entry.step, files))
        repaired.write(shards.END_OF_ARCHIVE)
    return list(scanned_rows(staging, number))


def _moves(folder: Path, staging: Path) -> list[tuple[Path, Path]]:
    """The old index goes first and the new one comes last, so that a kill leaves none that is wrong."""
    repaired = sorted(path.name for path in staging.iterdir() if path.name != INDEX)
    # SQLite would replay the old journal into the new index.
    moves = [
        (folder / name, staging / f"old-{name}") for name in (INDEX, f"{INDEX}-journal") if (folder / name).exists()
    ]
    for name in repaired:
        if (folder / name).exists():
            backups = (folder / DAMAGED / f"{name}.{attempt}" for attempt in itertools.count(1))
            moves.append((folder / name, next(path for path in backups if not path.exists())))
        moves.append((staging / name, folder / name))
    return [*moves, (staging / INDEX, folder / INDEX)]


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Or none. Windows will not move a file that another program has open."""
    with contextlib.ExitStack() as undo:
        for source, target in moves:
            try:
                if not target.parent.exists():
                    target.parent.mkdir()
                    undo.callback(target.parent.rmdir)
                source.rename(target)
            except PermissionError:
                advice = "close the programs that have the dataset open, such as the studio, and repair it again"
                raise VpilotError(f"cannot replace {source}, so nothing was changed; {advice}") from None
            undo.callback(target.rename, source)
        undo.pop_all()


class _IndexComparison:
    """Walks the index beside the shards; both are in order of shard and offset."""

    def __init__(self, folder: Path) -> None:
        self._problem: str | None = None
        self._next = self._count = self._unreadable = self._misplaced = self._unindexed = 0
        self._affected_shards: set[int] = set()
        try:
            self._index = Index(folder / INDEX)
            if self._index.is_intact():
                self._count = len(self._index)
            else:
                self._problem = "the index is damaged"
        except VpilotError:
            self._problem = f"the index is {'damaged' if (folder / INDEX).exists() else 'missing'}"

    def close(self) -> None:
        if hasattr(self, "_index"):
            self._index.close()

    def compare(self, location: Location, labels: Mapping[str, Scalar]) -> None:
        self._skip_to(location.shard, location.start)
        if self._next == self._count:
            self._unindexed += 1
            return
        indexed = self._index.locate(self._next)
        if indexed != location or not self._index.matches(self._next, labels):
            self._misplaced += 1
        self._next += (indexed.shard, indexed.start) == (location.shard, location.start)

    def extends_past(self, shard: int, end: int) -> bool:
        last = self._index.locate(self._count - 1) if self._count else None
        return last is not None and (last.shard, last.stop) > (shard, end)

    def report(self, findings: Findings, present: list[int]) -> None:
        self._skip_to(1 << 62, 0)
        missing = sorted(self._affected_shards - {*present})
        findings.problems += [f"shard-{number:06d}.tar is missing" for number in missing]
        if self._problem:
            findings.problems.append(self._problem)
            return
        if self._unreadable:
            findings.problems.append(f"{self._unreadable} of the {self._count} samples in the index cannot be read")
        if self._misplaced:
            findings.problems.append(f"the index is wrong about {self._misplaced} whole samples")
        if self._unindexed:
            findings.notes.append(f"the last {self._unindexed} samples are not in the index yet")

    def _skip_to(self, shard: int, start: int) -> None:
        while self._next < self._count:
            indexed = self._index.locate(self._next)
            if (indexed.shard, indexed.start) >= (shard, start):
                break
            self._affected_shards.add(indexed.shard)
            self._unreadable += 1
            self._next += 1
