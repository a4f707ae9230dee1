"""Tells the folders that the studio was given apart, and names them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from vpilot.datasets.index import INDEX
from vpilot.datasets.manifest import MANIFEST
from vpilot.datasets.writer import LOCK
from vpilot.evaluation.folder import JOURNAL, REPORT, RUNS

_DEPTH = 2  # of the folders that are searched, which reaches a stage's score in the folder of `vpilot dagger`


def sort_folders(paths: Iterable[Path]) -> tuple[list[Path], list[Path]]:
    """The datasets and the folders of results, among these or inside them. Anything else passes for a dataset."""
    datasets: list[Path] = []
    results: dict[Path, Path] = {}
    for given in paths:
        path = given.parent if given.name in (JOURNAL, REPORT) and given.is_file() else given
        for found in list(_search(path, _DEPTH)) or [path]:
            if _holds_results(found):
                results.setdefault(found.resolve(), found)
            else:
                datasets.append(found)
    return datasets, list(results.values())


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """Each folder's name, after as many of its parents' as tell it from the others."""
    parts, depths = [path.resolve().parts for path in paths], [1] * len(paths)
    while True:
        names = [Path(*own[-depth:]).as_posix() for own, depth in zip(parts, depths, strict=True)]
        owners = Counter(name for name, _ in set(zip(names, parts, strict=True)))
        longer = [n for n, name in enumerate(names) if owners[name] > 1 and depths[n] < len(parts[n])]
        if not longer:
            return names
        for number in longer:
            depths[number] += 1


def _search(path: Path, depth: int) -> Iterator[Path]:
    if _is_dataset(path) or _holds_results(path):
        yield path
    elif depth:
        for name in _entries(path):
            yield from () if name.startswith(".") else _search(path / name, depth - 1)


def _is_dataset(path: Path) -> bool:
    return not {MANIFEST, INDEX}.isdisjoint(_entries(path))


def _holds_results(path: Path) -> bool:
    """A job that has only just begun has nothing there but its lock."""
    names = _entries(path)
    has_actions = any(name.removesuffix(".json").isdigit() and "." in name for name in _entries(path / RUNS))
    return not _is_dataset(path) and (JOURNAL in names or has_actions or names in ([LOCK], [LOCK, RUNS]))


def _entries(path: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in path.iterdir())
    except OSError:  # It is a file, or absent, or not ours to read.
        return []
