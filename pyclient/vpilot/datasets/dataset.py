"""Reads a dataset folder as a sequence of samples."""

import copy
import operator
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Self, overload

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.sample import BufferKey, LazyMapping, Sample
from vpilot.config.presets import suggestion
from vpilot.datasets import shards
from vpilot.datasets.encoding import buffer_key, decode_buffer, first_camera, unpack_labels
from vpilot.datasets.index import INDEX, Index
from vpilot.datasets.manifest import Manifest, read_manifest


def open_dataset(path: str | os.PathLike[str], where: str | None = None) -> "Dataset":
    """The samples in a dataset folder, or those that meet a condition such as `weather = 'RAIN' and speed > 10`."""
    dataset = Dataset(path)
    try:
        return dataset.where(where) if where and where.strip() else dataset
    except BaseException:
        dataset.close()
        raise


class Dataset(Sequence[Sample]):
    """Samples in the order of recording; each picture is decoded when it is read, and not kept.

    It holds the samples that existed when it was opened. Threads may share it, and it can be pickled or forked.
    `close`, or the end of a `with` block, lets go of its files, which Windows needs before they can be deleted.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.manifest = self._read_manifest()
        self._folder = self.path.resolve()
        self._indexes: dict[int, Index] = {}  # by process: an SQLite connection must not cross a fork
        try:
            self.numbers = np.arange(len(self._index))  # positions in the whole dataset
        except BaseException:  # or the error would hold the index open, and stand in the way of its repair
            self.close()
            raise

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, position: int) -> Sample: ...
    @overload
    def __getitem__(self, position: slice) -> "Dataset": ...
    def __getitem__(self, position: int | slice) -> "Sample | Dataset":
        if isinstance(position, slice):
            return self._subset(self.numbers[position])
        files = self.files(position)
        labels = unpack_labels(files[shards.LABELS])
        camera = first_camera(labels)
        return Sample(labels, _Buffers(files, camera), camera)

    def __repr__(self) -> str:
        return f"Dataset({str(self.path)!r}, {len(self)} samples)"

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_indexes": {}}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the index, which the selections made from this dataset share. Reading on would open it again."""
        if (index := self._indexes.pop(os.getpid(), None)) is not None:
            index.close()

    def where(self, condition: str) -> "Dataset":
        """The samples that also meet `condition`."""
        return self._subset(self.numbers[np.isin(self.numbers, self._index.select(condition), kind="table")])

    @property
    def columns(self) -> list[str]:
        """The names that `column` and `where` know."""
        return self._index.columns()

    def column(self, label: str) -> np.ndarray:
        """A scalar label of every sample, from the index: floats with NaN for null, or else objects with None."""
        names = {name.lower(): name for name in self.columns}
        if not len(self):
            return np.empty(0)
        if label.lower() not in names:
            raise VpilotError(f"{self.path} has no label {label!r}{suggestion(label, names.values())}")
        first, last = int(self.numbers.min()), int(self.numbers.max())
        values = self._index.values(names[label.lower()], first, last)
        return np.array(values, dtype=object if str in set(map(type, values)) else float)[self.numbers - first]

    @cached_property
    def episodes(self) -> np.ndarray:
        """The episode of each sample."""
        return self.column("episode").astype(np.int64)

    def files(self, position: int) -> Mapping[str, bytes]:
        """A sample's files as stored, by suffix, such as `rgb.jpg`."""
        if not -len(self) <= operator.index(position) < len(self):
            raise IndexError(f"there is no sample {position} among {len(self)}")
        return _Files(self._folder, self._index, int(self.numbers[position]))

    def _read_manifest(self) -> Manifest:
        return read_manifest(self.path)

    @property
    def _index(self) -> Index:
        process = os.getpid()
        if process not in self._indexes:
            self._indexes[process] = Index(self._folder / INDEX)
        return self._indexes[process]

    def _subset(self, numbers: np.ndarray) -> Self:
        subset = copy.copy(self)
        subset.numbers, subset._indexes = numbers, self._indexes
        vars(subset).pop("episodes", None)  # which is cached
        return subset


class _Files(LazyMapping[str, bytes]):
    def __init__(self, folder: Path, index: Index, number: int) -> None:
        location = index.locate(number)
        self._number = number
        self._path = shards.shard_path(folder, int(location.shard))
        try:
            with self._path.open("rb", buffering=0) as shard:
                entry = shards.read_entry(shard, location.start)
        except (shards.DamageError, FileNotFoundError):
            raise self.damaged() from None
        if (entry.episode, entry.step) != (location.episode, location.step):
            raise self.damaged()
        self._keys = self._members = entry.members

    def __getitem__(self, suffix: str) -> bytes:
        member = self._members[suffix]
        try:
            with self._path.open("rb", buffering=0) as shard:
                return shards.read_member(shard, member)
        except (shards.DamageError, FileNotFoundError):
            raise self.damaged() from None

    def damaged(self) -> VpilotError:
        return VpilotError(
            f"sample {self._number} in {self._path} is damaged; `vpilot dataset verify --repair` saves the rest"
        )


class _Buffers(LazyMapping[BufferKey, np.ndarray]):
    def __init__(self, files: Mapping[str, bytes], camera: str) -> None:
        self._files = files
        self._suffixes = {buffer_key(suffix, camera): suffix for suffix in files if suffix != shards.LABELS}
        self._keys = self._suffixes

    def __getitem__(self, key: BufferKey) -> np.ndarray:
        suffix = self._suffixes[key]
        try:
            return decode_buffer(suffix, self._files[suffix])
        except shards.DamageError:
            raise VpilotError(f"a sample's {suffix} is not a picture that can be read") from None
