"""Which samples are for validation. Frames of a map or an episode are alike, so each stays whole if it can."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from deepgtav.labels import Labels
from vpilot.datasets.dataset import Dataset

FRACTION = 0.1
MOST = 1 / 3  # unless the smallest map or episode is larger


def split_names(dataset: Dataset, classes_in: Callable[[Labels], Iterable[str]]) -> list[str]:
    """`train`, `val` or `test` for each sample. An import keeps its own, if it has both of the first two."""
    given = dataset.column("split").tolist() if "split" in dataset.columns else [None] * len(dataset)
    if {"train", "val"} <= set(given):
        return [split if split in ("val", "test") else "train" for split in given]
    is_test = np.array([split == "test" for split in given]) & ("train" in given)
    names = np.full(len(dataset), "test", object)
    rest = dataset.where("split is null or split != 'test'") if is_test.any() else dataset
    names[~is_test] = np.where(validation_mask(rest, classes_in), "val", "train")
    return names.tolist()


def validation_mask(dataset: Dataset, classes_in: Callable[[Labels], Iterable[str]]) -> np.ndarray:
    """For each sample. Validation gets as many classes as it can, without taking the last of one from training."""
    groups = _groups(dataset)
    if not groups.any():
        return np.arange(len(dataset)) >= max(1, int(len(dataset) * (1 - FRACTION)))
    sizes = np.bincount(groups)
    present: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(sizes), bool))
    for sample, group in zip(dataset, groups.tolist(), strict=True):
        for name in classes_in(sample.labels):
            present[name][group] = True
    holds = np.array([*present.values()], bool).reshape(-1, len(sizes)).T
    return _choose(sizes / len(dataset), holds)[groups]


def _groups(dataset: Dataset) -> np.ndarray:
    """Each sample's map, or else its episode, numbered from 0 as they first appear."""
    for label in ("map", "episode"):
        numbers: dict[str, int] = {}
        values = dataset.column(label).tolist() if label in dataset.columns else []
        groups = np.array([numbers.setdefault(str(value), len(numbers)) for value in values], np.int64)
        if len(numbers) > 1:
            break
    return groups


def _choose(shares: np.ndarray, holds: np.ndarray) -> np.ndarray:
    """Greedily, of groups with these shares of the samples, and these classes (groups, classes)."""
    chosen = np.zeros(len(shares), bool)
    while True:
        share, left = shares[chosen].sum(), holds[~chosen].sum(axis=0)
        gain = (holds & ~holds[chosen].any(axis=0) & (left > 1)).sum(axis=1)
        loss = (holds & (left == 1)).sum(axis=1)
        fits = ~chosen & (share + shares <= max(MOST, 0 if chosen.any() else shares.min()) + 1e-9)
        helps = np.abs(share + shares - FRACTION) < abs(share - FRACTION)
        candidates = np.flatnonzero(fits & (loss == 0) & (helps | (gain > 0)) if chosen.any() else fits)
        if not len(candidates) or chosen.sum() == len(shares) - 1:
            return chosen
        worth = (gain - loss)[candidates]
        chosen[candidates[worth == worth.max()][-1]] = True  # of equals, the last
