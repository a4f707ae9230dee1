"""A dataset that is looked at again and again, perhaps while it grows."""

import contextlib
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.sample import BufferKey
from vpilot.datasets.columns import Scalar
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.index import Index, Location
from vpilot.datasets.manifest import Manifest, NewerFormatError, read_manifest

_ROWS_A_QUERY = 4000  # A query keeps the writer and other readers waiting.
_SELECTIONS = 32  # that are kept
_SPREAD, _LARGEST = 1000, 200  # samples whose files are listed


@dataclass
class _Cache:
    """What is known of a dataset's first samples. Since samples are only ever appended, it stays true."""

    columns: dict[str, np.ndarray] = field(default_factory=dict)
    selections: dict[str, tuple[int, np.ndarray]] = field(default_factory=dict)  # how many were tried, and which met it
    buffers: dict[BufferKey, int] = field(default_factory=dict)
    surveyed: int = 0
    columns_lock: threading.Lock = field(default_factory=threading.Lock)
    selections_lock: threading.Lock = field(default_factory=threading.Lock)
    buffers_lock: threading.Lock = field(default_factory=threading.Lock)


class Snapshot(Dataset):
    """Keeps its columns and selections in memory, and does without a dataset.json that cannot be read.

    If the dataset has only grown since the `earlier` snapshot, no more than the new samples is read.
    """

    def __init__(self, path: Path, earlier: "Snapshot | None" = None) -> None:
        self.manifest_problem: str | None = None
        super().__init__(path)
        self.total = len(self)  # which a selection keeps
        self._last: Location | None = self.sample_index.locate(self.total - 1) if self.total else None
        self._cache: _Cache = earlier._cache if earlier is not None and self._continues(earlier) else _Cache()

    @classmethod
    def of(cls, dataset: Dataset) -> "Snapshot":
        """Of the same samples."""
        if isinstance(dataset, Snapshot):
            return dataset
        snapshot = cls.__new__(cls)
        vars(snapshot).update(vars(dataset), manifest_problem=None, _last=None, _cache=_Cache())
        snapshot.total = len(snapshot.sample_index)
        return snapshot

    @property
    def sample_index(self) -> Index:
        return self._index

    def where(self, condition: str) -> Self:
        with self._cache.selections_lock:
            selections = self._cache.selections
            tried, numbers = selections.pop(condition, (0, np.empty(0, np.int64)))
            if tried < self.total or not tried:
                found = self.sample_index.select(condition, tried)
                tried, numbers = self.total, np.append(numbers, found[found < self.total])
            selections[condition] = tried, numbers
            if len(selections) > _SELECTIONS:
                del selections[next(iter(selections))]
        return self._subset(self.numbers[np.isin(self.numbers, numbers, kind="table")])

    def load(self, labels: Sequence[str]) -> None:
        """Reads these of `columns` together, ahead of `column`."""
        with self._cache.columns_lock:
            columns = self._cache.columns
            known = {label: len(columns.get(label, ())) for label in labels}
            for first in {count for count in known.values() if count < self.total}:
                names = [label for label in labels if known[label] == first]
                parts = [[columns[name]] if first else [] for name in names]
                for start in range(first, self.total, _ROWS_A_QUERY):
                    rows = self.sample_index.rows(names, range(start, min(start + _ROWS_A_QUERY, self.total)))
                    for own, values in zip(parts, zip(*rows, strict=True), strict=True):
                        own.append(_compact(values))
                columns.update((name, _joined(own)) for name, own in zip(names, parts, strict=True))

    def column(self, label: str) -> np.ndarray:
        if not len(self) or label not in self.columns:
            return super().column(label)
        self.load([label])
        values = self._cache.columns[label][self.numbers]
        return values if values.dtype == object else values.astype(float, copy=False)

    @property
    def buffers(self) -> dict[BufferKey, int]:
        """Every buffer of every camera in the whole dataset, with the number of a sample that has it.

        The index does not list files. So of more than a thousand samples, a thousand are looked at, evenly spread,
        and the largest too: a sample with a further picture is larger than those without.
        """
        cache = self._cache
        with cache.buffers_lock:
            if cache.surveyed < self.total:
                stride = -(-(self.total - cache.surveyed) // _SPREAD)
                largest = self.sample_index.largest(_LARGEST) if stride > 1 else []
                whole, seen = self._subset(np.arange(self.total)), set()
                for number in (*range(cache.surveyed, self.total, stride), *largest):
                    with contextlib.suppress(VpilotError, OSError, IndexError):
                        if (suffixes := tuple(whole.files(number))) not in seen:
                            for key in whole[number].buffers:
                                cache.buffers.setdefault(key, number)
                            seen.add(suffixes)
                cache.surveyed = self.total
            return {key: number for key, number in cache.buffers.items() if number < self.total}

    def _read_manifest(self) -> Manifest:
        try:
            return read_manifest(self.path)
        except VpilotError as error:
            if isinstance(error, NewerFormatError) or not self.path.is_dir():
                raise
            self.manifest_problem = str(error)
            return Manifest(source="unknown")

    def _continues(self, earlier: "Snapshot") -> bool:
        has_grown = 0 < earlier.total <= self.total and earlier.manifest == self.manifest
        return has_grown and self.sample_index.locate(earlier.total - 1) == earlier._last


def _compact(values: Sequence[Scalar]) -> np.ndarray:
    """Counts take a byte each, and equal texts are one object."""
    with contextlib.suppress(TypeError, ValueError):
        return np.frombuffer(bytes(values), np.uint8)  # type: ignore[arg-type]
    if str in set(map(type, values)):
        distinct = dict(zip(values, values, strict=True))
        return np.array([*map(distinct.get, values)], object)
    return np.array(values, float)


def _joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Among texts, null is None and not NaN."""
    if any(part.dtype == object for part in parts):
        parts = [np.where(part == part, part, np.array(None)) if part.dtype == float else part for part in parts]
    return np.concatenate(parts)
