"""The SQLite index: where each sample lies, and its scalar labels. It can always be rebuilt from the shards."""

import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from deepgtav.errors import VpilotError
from vpilot.datasets.columns import COUNT_PREFIX, Scalar
from vpilot.datasets.where import compile_where

INDEX = "index.sqlite"
MAX_COLUMNS = 500  # further labels stay in the shards, and cannot be selected by

# These say nothing about the index itself.
_SYSTEM_ERRORS = (
    *(sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN),
    *(sqlite3.SQLITE_BUSY, sqlite3.SQLITE_READONLY),
)


class Location(NamedTuple):
    episode: int
    step: int
    shard: int
    start: int
    stop: int


Row = tuple[Location, Mapping[str, Scalar]]


class Index:
    """Samples are numbered from 0, in the order of the shards. Threads may share an index."""

    def __init__(self, path: Path, *, write: bool = False) -> None:
        self._folder = path.parent
        self._lock = threading.RLock()
        if not write and not path.is_file():
            raise self._unusable("is missing")
        with self._access():
            # A reader also gets write access where it may have it, to roll back what a killed recorder left.
            # This is no URI, since SQLite refuses those of Windows' network paths.
            self._sql = sqlite3.connect(path.absolute(), timeout=60, check_same_thread=False)
            self._sql.execute("PRAGMA synchronous = OFF" if write else "PRAGMA query_only = ON")
            if write:
                self._sql.executescript(
                    """BEGIN;
                    CREATE TABLE IF NOT EXISTS places (id INTEGER PRIMARY KEY, episode, step, shard, start, stop);
                    CREATE TABLE IF NOT EXISTS labels (_id INTEGER PRIMARY KEY);
                    COMMIT;"""
                )

    def close(self) -> None:
        if hasattr(self, "_sql"):
            with self._lock:
                self._sql.close()

    def __del__(self) -> None:
        self.close()

    def __len__(self) -> int:
        return self._query("SELECT coalesce(max(id) + 1, 0) FROM places")[0][0]

    def columns(self) -> list[str]:
        return [row[1] for row in self._query("PRAGMA table_info(labels)")[1:]]

    def locate(self, number: int) -> Location:
        rows = self._query("SELECT episode, step, shard, start, stop FROM places WHERE id = ?", (number,))
        if not rows:
            raise self._unusable("has changed or lacks a sample")
        return Location(*rows[0])

    def is_intact(self) -> bool:
        counts = self._query("SELECT (SELECT count(*) FROM places), (SELECT count(*) FROM labels)")[0]
        return counts == (len(self), len(self)) and self._query("PRAGMA quick_check") == [("ok",)]

    def matches(self, number: int, labels: Mapping[str, Scalar]) -> bool:
        """Whether a sample's row agrees with its labels. SQLite stores NaN as null."""
        with self._access():
            cursor = self._sql.execute("SELECT * FROM labels WHERE _id = ?", (number,))
            row = dict(zip((column[0] for column in cursor.description), cursor.fetchone() or (), strict=False))
        return bool(row) and all(row.get(key, value) == value or value != value for key, value in labels.items())

    def values(self, column: str, first: int, last: int) -> list[Scalar]:
        """One of `columns()`, for the samples from `first` to `last`."""
        rows = self._query(f"SELECT [{column}] FROM labels WHERE _id BETWEEN ? AND ? ORDER BY _id", (first, last))
        return [row[0] for row in rows]

    def rows(self, columns: Sequence[str], numbers: range) -> list[tuple[Scalar, ...]]:
        """Several of `columns()` at once, which is quicker than one by one."""
        names = ", ".join(f"[{column}]" for column in columns)
        sql = f"SELECT {names} FROM labels WHERE _id >= ? AND _id < ? ORDER BY _id"
        rows = self._query(sql, (numbers.start, numbers.stop))
        if len(rows) != len(numbers):
            raise self._unusable("has changed or lacks a sample")
        return rows

    def largest(self, count: int) -> list[int]:
        """The numbers of the samples that take the most bytes."""
        return [row[0] for row in self._query("SELECT id FROM places ORDER BY stop - start DESC LIMIT ?", (count,))]

    def select(self, condition: str, first: int = 0) -> np.ndarray:
        """The numbers of the samples from `first` on that meet a user's condition."""
        expression, texts = compile_where(condition, self.columns(), self._is_number)
        # One long string is several times quicker to fetch than a Python row for each sample.
        sql = f"SELECT group_concat(_id) FROM labels WHERE _id >= ? AND {expression}"
        with self._access():
            try:
                found = self._sql.execute(sql, (first, *texts)).fetchone()
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_ERROR:
                    raise
                raise VpilotError(f"cannot read the condition {condition!r}: {error}") from None
        return np.sort(np.fromstring(found[0] or "", dtype=np.int64, sep=","))

    def append(self, rows: Sequence[Row]) -> None:
        """Adds all of the rows, or none."""
        with self._access(), self._sql:
            self._sql.execute("BEGIN IMMEDIATE")
            first = len(self)
            locations = [(first + n, *location) for n, (location, _) in enumerate(rows)]
            self._sql.executemany("INSERT INTO places VALUES (?, ?, ?, ?, ?, ?)", locations)
            columns = self._columns_for(rows)
            for keys, run in groupby(enumerate(rows, first), key=lambda row: tuple(row[1][1])):
                kept = [key for key in keys if key in columns]
                names, placeholders = "".join(f", [{key}]" for key in kept), ", ?" * len(kept)
                values = [(number, *map(labels.__getitem__, kept)) for number, (_, labels) in run]
                self._sql.executemany(f"INSERT INTO labels (_id{names}) VALUES (?{placeholders})", values)

    def _is_number(self, column: str) -> bool:
        first = self._query(f"SELECT [{column}] FROM labels WHERE [{column}] IS NOT NULL LIMIT 1")
        return bool(first) and not isinstance(first[0][0], str)

    def _columns_for(self, rows: Sequence[Row]) -> set[str]:
        """Adds a column for each new label, and returns all that exist."""
        columns = {name.lower(): name for name in self.columns()}
        keys: dict[str, Scalar] = {}
        for _, labels in rows:
            keys.update(labels)
        for key in keys:
            if key.lower() not in columns and len(columns) < MAX_COLUMNS:
                default = "DEFAULT 0" if key.startswith(COUNT_PREFIX) else ""
                self._sql.execute(f"ALTER TABLE labels ADD COLUMN [{key}] {default} COLLATE NOCASE")
                columns[key.lower()] = key
        return set(columns.values())

    def _query(self, sql: str, parameters: Sequence[Scalar] = ()) -> list[Any]:
        with self._access():
            return self._sql.execute(sql, parameters).fetchall()

    @contextmanager
    def _access(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except sqlite3.Error as error:
                code = getattr(error, "sqlite_errorcode", 0) & 0xFF
                if code in _SYSTEM_ERRORS:
                    raise OSError(None, str(error), str(self._folder / INDEX)) from None
                raise self._unusable(f"is damaged ({error})") from None

    def _unusable(self, state: str) -> VpilotError:
        return VpilotError(f"the index of {self._folder} {state}; rebuild it with `vpilot dataset verify --repair`")
