"""The samples of one or more datasets, and their split into training and validation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from deepgtav.sample import Sample
from vpilot.datasets import Dataset


@dataclass(frozen=True)
class Selection:
    """Chosen samples of several datasets, in the order of their recording."""

    datasets: Sequence[Sequence[Sample]]
    rows: np.ndarray  # (samples, 3): the dataset's number, the index in it, the episode in it

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, number: int) -> Sample:
        dataset, index, _ = self.rows[number].tolist()
        return self.datasets[dataset][index]

    def batches(self, size: int) -> Iterator[list[Sample]]:
        for first in range(0, len(self), size):
            yield [self[number] for number in range(first, min(first + size, len(self)))]

    def subsampled(self, limit: int) -> "Selection":
        """At most that many samples, evenly spaced."""
        return replace(self, rows=self.rows[:: -(-len(self) // limit)])

    def split(self, share: float, seed: int) -> tuple["Selection", "Selection"]:
        """Training and validation samples. Neighbouring frames look alike, so they never end up on both sides.

        An import's own `train` and `val` are kept, and its `test` is in neither.
        """
        given = self._given_splits()
        training, validation = (given != "val") & (given != "test"), given == "val"
        if training.any() and validation.any():
            return replace(self, rows=self.rows[training]), replace(self, rows=self.rows[validation])
        if training.sum() > 1 and not training.all():
            return replace(self, rows=self.rows[training]).split(share, seed)
        episodes = np.unique(self.rows[:, [0, 2]], axis=0, return_inverse=True)[1].ravel()
        training, validation = split_episodes(episodes, share, seed)
        return replace(self, rows=self.rows[training]), replace(self, rows=self.rows[validation])

    def _given_splits(self) -> np.ndarray:
        given = np.full(len(self), None, object)
        for number, dataset in enumerate(self.datasets):
            if isinstance(dataset, Dataset) and "split" in dataset.columns:
                own = self.rows[:, 0] == number
                given[own] = dataset.column("split")[self.rows[own, 1]]
        return given


def split_episodes(episodes: np.ndarray, share: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Masks of training and validation samples, given each one's episode as a number from 0.

    Whole episodes are held out, at random, until they make up about `share`. Where they are too long for that, as in a
    log of one drive, the final stretch is held out, and a gap is left before it.
    """
    wanted = max(round(share * len(episodes)), 1)
    lengths = np.bincount(episodes)
    chosen, held = [], 0
    for episode in np.random.default_rng(seed).permutation(len(lengths)):
        if held < wanted and held + lengths[episode] <= min(2 * wanted, len(episodes) // 2):
            chosen.append(episode)
            held += lengths[episode]
    if held >= wanted / 2:
        validation = np.isin(episodes, chosen)
        return ~validation, validation
    remaining = np.arange(len(episodes))[::-1]
    gap = min(wanted // 4, 30)
    return remaining >= wanted + gap, remaining < wanted
