"""Appends samples to a dataset folder, so that whenever it is stopped the folder stays readable."""

import contextlib
import os
import queue
import sqlite3
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Self

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from deepgtav.staging import is_draft, require_writable
from vpilot.datasets import shards
from vpilot.datasets.columns import scalars
from vpilot.datasets.encoding import EncodedSample, ImageFormat, encode, unpack_labels
from vpilot.datasets.index import INDEX, Index, Location, Row
from vpilot.datasets.manifest import MANIFEST, Manifest, read_manifest, write_manifest

SHARD_BYTES = 256 << 20
COMMIT_SECONDS = 0.4
LOCK = ".lock"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps other writers out. SQLite's lock works on every system, and dies with its process."""
    path = folder / LOCK
    require_writable(folder)
    try:
        try:
            lock = _lock(path)
        except sqlite3.DatabaseError as error:
            if isinstance(error, sqlite3.OperationalError):
                raise
            path.write_bytes(b"")  # Nobody holds it, and its content means nothing.
            lock = _lock(path)
    except sqlite3.Error as error:
        if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
            raise VpilotError(f"another process is writing to {folder}") from None
        raise VpilotError(f"cannot lock {path} ({error}); delete it, and try again") from None
    with contextlib.closing(lock):
        yield


def _lock(path: Path) -> sqlite3.Connection:
    with contextlib.ExitStack() as stack:
        lock = stack.enter_context(contextlib.closing(sqlite3.connect(path, timeout=0, check_same_thread=False)))
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        stack.pop_all()
    return lock


def is_empty(folder: Path) -> bool:
    """Whether it holds nothing, or only what a writer leaves when it is killed before it has begun."""
    if not folder.is_dir():
        return not folder.exists()
    return all(path.name in (LOCK, INDEX, f"{INDEX}-journal") or is_draft(path, MANIFEST) for path in folder.iterdir())


def scanned_rows(folder: Path, shard: int, start: int = 0) -> Iterator[Row]:
    """The index's rows for the whole samples in a shard."""
    for entry, files in shards.scan(shards.shard_path(folder, shard), start):
        location = Location(entry.episode, entry.step, shard, entry.start, entry.end)
        yield location, scalars(unpack_labels(files[shards.LABELS]))


class DatasetWriter:
    """With a manifest it starts a dataset, whose folder is made at the first sample. Without one it continues one."""

    def __init__(self, folder: Path, manifest: Manifest | None = None, shard_bytes: int = SHARD_BYTES) -> None:
        if manifest is not None and not is_empty(folder):
            raise VpilotError(f"{folder} already exists and is not empty")
        require_writable(folder)
        self.folder = folder
        self.manifest = manifest or read_manifest(folder)
        self.count = 0
        self._shard_bytes = shard_bytes
        self._resources = contextlib.ExitStack()
        self._index: Index | None = None
        self._file: BinaryIO | None = None
        self._shard = self._end = 0
        self._rows: list[Row] = []
        self._committed_at = time.monotonic()
        if manifest is None:
            try:
                self._resume()
            except BaseException:
                self._resources.close()
                raise

    def add(self, sample: EncodedSample) -> None:
        if self._index is None:
            self._create()
        if self._end >= self._shard_bytes:
            self._close_shard()
            self._shard, self._end = self._shard + 1, 0
        start = self._end
        content = shards.pack(sample.episode, sample.step, sample.files)
        self._write(content)
        self._end += len(content)
        self._rows.append((Location(sample.episode, sample.step, self._shard, start, self._end), sample.scalars))
        self.count += 1
        if time.monotonic() - self._committed_at > COMMIT_SECONDS:
            self.commit()

    def credit(self, text: str) -> None:
        """Notes an attribution in dataset.json."""
        if text not in self.manifest.credits:
            self.manifest = self.manifest.model_copy(update={"credits": [*self.manifest.credits, text]})
            if self._index is not None:
                write_manifest(self.folder, self.manifest)

    def commit(self) -> None:
        """Lets readers see what was added."""
        rows, self._rows = self._rows, []
        self._committed_at = time.monotonic()
        if rows and self._index is not None:
            self._index.append(rows)

    def close(self) -> None:
        with self._resources:
            try:
                self.commit()
            finally:
                self._close_shard()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        # On a full disk closing fails too, and must not hide the first error.
        with contextlib.suppress(OSError) if kind else contextlib.nullcontext():
            self.close()

    def _create(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        self._resources.enter_context(locked(self.folder))
        if not is_empty(self.folder):
            raise VpilotError(f"{self.folder} already exists and is not empty")
        (self.folder / INDEX).unlink(missing_ok=True)
        index = self._resources.enter_context(contextlib.closing(Index(self.folder / INDEX, write=True)))
        write_manifest(self.folder, self.manifest)
        self._index = index

    def _resume(self) -> None:
        """Indexes the complete samples that the index lacks. The next write replaces a truncated one."""
        self._resources.enter_context(locked(self.folder))
        index = self._index = self._resources.enter_context(contextlib.closing(Index(self.folder / INDEX, write=True)))
        if len(index):
            last = index.locate(len(index) - 1)
            self._shard, self._end = last.shard, last.stop
            path = shards.shard_path(self.folder, last.shard)
            if not path.exists() or path.stat().st_size < last.stop:
                raise VpilotError(f"{path} is cut short; run `vpilot dataset verify --repair` first")
        for shard in shards.shard_numbers(self.folder):
            if shard >= self._shard:
                rows = list(scanned_rows(self.folder, shard, self._end if shard == self._shard else 0))
                index.append(rows)
                if rows:
                    self._shard, self._end = shard, rows[-1][0].stop
        self.count = len(index)
        if self._end:
            self._write(b"")

    def _write(self, content: bytes) -> None:
        path = shards.shard_path(self.folder, self._shard)
        if self._file is None:
            self._file = path.open("r+b" if self._end else "wb", buffering=0)
            self._file.seek(self._end)
        try:
            rest = memoryview(content)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None

    def _close_shard(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with file:
                file.truncate(file.seek(self._end))
                if file.write(shards.END_OF_ARCHIVE) < len(shards.END_OF_ARCHIVE):
                    file.truncate(self._end)
                os.fsync(file.fileno())


class BackgroundWriter:
    """Encodes and writes on a thread of its own. `add` waits when that falls behind, so no sample is ever dropped."""

    def __init__(self, writer: DatasetWriter, image_format: ImageFormat = "jpg") -> None:
        self._writer = writer
        self._image_format = image_format
        self._queue: queue.SimpleQueue[tuple[float, Sample | EncodedSample] | None] = queue.SimpleQueue()
        self._free_slots = threading.Semaphore(64)
        self._lag = 0.0  # s
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="dataset writer", daemon=True)
        self._thread.start()

    def add(self, sample: Sample | EncodedSample) -> None:
        """A `credit` label also goes into dataset.json."""
        # What waits in the queue dies with the process, so the queue is kept short in time as well as in length.
        while self._lag > COMMIT_SECONDS / 2 and not self._queue.empty() and not self._failure:
            time.sleep(0.005)
        while not self._failure and not self._free_slots.acquire(timeout=0.1):
            pass
        if self._failure:
            raise self._failure
        self._queue.put((time.monotonic(), sample))

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join()
        if self._failure:
            raise self._failure

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        try:
            with self._writer:
                for sample in self._dequeue():
                    encoded = encode(sample, self._image_format) if isinstance(sample, Sample) else sample
                    if encoded.scalars.get("credit"):
                        self._writer.credit(str(encoded.scalars["credit"]))
                    self._writer.add(encoded)
        except Exception as error:
            self._failure = error

    def _dequeue(self) -> Iterator[Sample | EncodedSample]:
        while True:
            try:
                item = self._queue.get(timeout=COMMIT_SECONDS)
            except queue.Empty:
                self._writer.commit()
                continue
            if item is None:
                return
            self._lag = time.monotonic() - item[0]
            yield item[1]
            self._free_slots.release()
