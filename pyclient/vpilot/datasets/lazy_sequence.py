"""A sequence whose items are read from disk when they are asked for."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")
Key = TypeVar("Key")


class LazySequence(Sequence[Item]):
    def __init__(self, read: Callable[[Key], Item], keys: Sequence[Key]) -> None:
        self._read: Callable[..., Item] = read
        self.keys: Sequence = keys

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, position: Any) -> Any:  # for an index and for a slice, as `Sequence` has it
        keys = self.keys[position]
        return LazySequence(self._read, keys) if isinstance(position, slice) else self._read(keys)
