"""The labels in an environment's `info`."""

from collections.abc import Callable, Iterator, Mapping


class StepLabels(Mapping[str, object]):
    """A step's labels, read-only, less the `episode` counter, which would make equal episodes differ.

    It is not a dict even once pickled: Gymnasium's vector environments merge nested dicts key by key, and fail on a
    label that is None in one world and a dict in the next.
    """

    __slots__ = ("_number", "_source")

    def __init__(self, source: Mapping[str, object] | Callable[[int], Mapping[str, object]], number: int = 0) -> None:
        """A function is called with `number` at the first read. That is no subclass: Gymnasium compares types."""
        self._source, self._number = source, number

    @property
    def _labels(self) -> Mapping[str, object]:
        if callable(source := self._source):
            source = self._source = source(self._number)
        return source

    def __getitem__(self, key: str) -> object:
        if key == "episode":
            raise KeyError(key)
        return self._labels[key]

    def __iter__(self) -> Iterator[str]:
        return (key for key in self._labels if key != "episode")

    def __len__(self) -> int:
        return len(self._labels) - ("episode" in self._labels)

    def __reduce__(self) -> tuple[object, ...]:
        return StepLabels, (dict(self),)

    def __deepcopy__(self, memo: object) -> "StepLabels":
        return self  # Stable-Baselines3 copies every info, which would build all the labels that nobody reads.

    def __repr__(self) -> str:
        return repr(dict(self))
