"""One instant of a drive: labels and pictures. Servers, the in-process simulator and datasets all yield it."""

from collections import ChainMap
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, Generic, TypeAlias, TypeVar, cast

import numpy as np

from deepgtav.labels import Labels

FIRST_CAMERA = "front"

Key = TypeVar("Key")
Value = TypeVar("Value")
Source = TypeVar("Source")
BufferKey = tuple[str, str]  # the buffer's name, then its camera's
MaybeNone: TypeAlias = Any  # typeshed's way to say that a value can be None, without making every caller check


class Sample:
    """`labels` has the keys of docs/labels.md. `buffers` may be any mapping, so that one can decode on demand.

    `rgb`, `depth`, `stencil` and `instances` are the first camera's arrays, or None if they were not asked for.
    """

    __slots__ = ("buffers", "camera", "labels")

    def __init__(
        self, labels: Mapping[str, object], buffers: Mapping[BufferKey, np.ndarray], camera: str = FIRST_CAMERA
    ) -> None:
        self.labels: Labels = labels  # type: ignore[assignment]  # without the time that a call of `cast` takes
        self.buffers = buffers
        self.camera = camera  # the first camera's name

    def buffer(self, name: str, camera: str | None = None) -> np.ndarray | None:
        """A buffer of the named camera, or of the first; None if it was not asked for."""
        return self.buffers.get((name, camera or self.camera))

    @property
    def rgb(self) -> np.ndarray | MaybeNone:
        """uint8 (height, width, 3)."""
        return self.buffers.get(("rgb", self.camera))

    @property
    def depth(self) -> np.ndarray | MaybeNone:
        """float32 (height, width): metres along the optical axis."""
        return self.buffers.get(("depth", self.camera))

    @property
    def stencil(self) -> np.ndarray | MaybeNone:
        """uint8 (height, width): the game's classes."""
        return self.buffers.get(("stencil", self.camera))

    @property
    def instances(self) -> np.ndarray | MaybeNone:
        """int32 (height, width): an object's id, or 0."""
        return self.buffers.get(("instances", self.camera))

    def __repr__(self) -> str:
        return f"Sample(labels={list(self.labels)}, buffers={list(self.buffers)})"


def with_labels(sample: Sample, labels: dict[str, object]) -> Sample:
    """With these added or replaced. The others are still built only when read."""
    return Sample(ChainMap(labels, cast(dict[str, object], sample.labels)), sample.buffers, sample.camera)


class LazyMapping(Mapping[Key, Value]):
    """Has the keys of `_keys`, and makes a value only when it is read. A copy or a pickle of it is a plain dict."""

    __slots__ = ()
    _keys: Collection[Key]

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[Key]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __reduce__(self) -> tuple:
        return dict, (dict(self),)


class LazyLabels(LazyMapping[str, object], Generic[Source]):
    """Labels that are each built from `source` when first read."""

    __slots__ = ("_builders", "_built", "_keys", "_source")

    def __init__(self, builders: Mapping[str, Callable[[Source], object]], source: Source) -> None:
        self._keys = self._builders = builders
        self._source = source
        self._built: dict[str, object] = {}

    def __getitem__(self, key: str) -> object:
        built = self._built
        if key in built:
            return built[key]
        value = built[key] = self._builders[key](self._source)
        return value

    def built(self) -> dict[str, object]:
        """All of them, made afresh, which is quicker than reading each."""
        source = self._source
        return {key: builder(source) for key, builder in self._builders.items()}

    def __repr__(self) -> str:
        return repr(dict(self))
