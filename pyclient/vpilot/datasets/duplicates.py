"""Samples that share an episode and a step, as after a shard was copied in from another dataset."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from vpilot.datasets import shards

Offset = tuple[int, int]  # a shard's number, and where a sample starts in it


class _Stored(NamedTuple):
    offset: Offset
    key: tuple[int, int]  # episode and step
    checksums: tuple[int, ...]


def new_episodes(folder: Path) -> dict[Offset, int | None]:
    """What makes the keys unique: None for an exact copy of an earlier sample, and a new episode for any other.

    A whole run takes the new number, so that it stays one drive.
    """
    runs = list(_runs(folder))
    unused = itertools.count(max((run[0].key[0] for run in runs), default=0) + 1)
    changes: dict[Offset, int | None] = {}
    keys: set[tuple[int, int]] = set()
    contents: set[tuple[int, ...]] = set()  # A checksum covers the file's name, and so its key.
    for run in runs:
        own = [sample for sample in run if sample.checksums not in contents]
        changes |= {sample.offset: None for sample in run if sample.checksums in contents}
        if any(sample.key in keys for sample in own):
            changes |= dict.fromkeys((sample.offset for sample in own), next(unused))
        else:
            keys.update(sample.key for sample in own)
        contents.update(sample.checksums for sample in own)
    return changes


def _runs(folder: Path) -> Iterator[list[_Stored]]:
    """Stretches of one episode whose steps rise."""
    run: list[_Stored] = []
    for number in shards.shard_numbers(folder):
        for entry, _ in shards.scan(shards.shard_path(folder, number)):
            if run and (entry.episode != run[-1].key[0] or entry.step <= run[-1].key[1]):
                yield run
                run = []
            checksums = tuple(member.checksum for member in entry.members.values())
            run.append(_Stored((number, entry.start), (entry.episode, entry.step), checksums))
    if run:
        yield run
