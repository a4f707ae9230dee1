"""Tells the folders that the studio was given apart, and names them."""

from collections.abc import Collection, Iterable, Iterator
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


def unique_name(path: Path, others: Collection[Path]) -> str:
    """The shortest end of a path that none of the others has."""
    for length in range(1, len(path.parts)):
        if all(other.parts[-length:] != path.parts[-length:] for other in others):
            return "/".join(path.parts[-length:])
    return path.as_posix()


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
