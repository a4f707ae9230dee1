"""Finds files in a user's folder. Paths are only ever matched against its entries, so none can lead out of it."""

import functools
import itertools
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from deepgtav.errors import VpilotError
from vpilot.config.text import decode

SPLITS = ("train", "val", "test")
MAX_DEPTH = 8  # of folders in folders

_MAX_SEARCHED = 300  # folders, and files of a kind in each, that recognising a format looks at
_HEAD_BYTES = 1 << 16
_SPLIT_WORDS = {
    **dict.fromkeys(("train", "training", "trainval"), "train"),
    **dict.fromkeys(("val", "valid", "validation", "minival", "eval"), "val"),
    **dict.fromkeys(("test", "testing"), "test"),
}
_SYSTEM_FOLDERS = ("__MACOSX", "lost+found", "System Volume Information", "$RECYCLE.BIN")
_PICTURE_FOLDERS = ("images", "img", "imgs", "jpegimages", "data")


def entries(folder: Path, only_folders: bool = False) -> list[Path]:
    """In order, less hidden ones such as macOS's ._ files, and the folders that systems add."""
    if not folder.is_dir():
        return []
    with os.scandir(folder) as found:
        names = sorted(entry.name for entry in found if not only_folders or entry.is_dir())
    return [folder / name for name in names if not name.startswith(".") and name not in _SYSTEM_FOLDERS]


def listing(folder: Path) -> dict[str, Path]:
    """A folder's entries by their names in lower case."""
    return {path.name.lower(): path for path in entries(folder)}


def folders(root: Path, depth: int = MAX_DEPTH) -> Iterator[Path]:
    """It and those below it, the nearest first. A link back to one above is not followed."""
    level = [root] if root.is_dir() else []
    for remaining in range(depth, -1, -1):
        yield from level
        below = (path for folder in level if remaining for path in entries(folder, only_folders=True))
        level = [path for path in below if not (path.is_symlink() and _leads_back(path))]


def _leads_back(link: Path) -> bool:
    return any(parent.resolve().is_relative_to(link.resolve()) for parent in link.parents)


def search(
    path: Path, depth: int, suffixes: tuple[str, ...], pattern: re.Pattern[str], most: int | None = _MAX_SEARCHED
) -> Iterator[Path]:
    """The file itself, or those in and below a folder, if they have such an ending and begin with such text."""
    near = itertools.islice(folders(path, depth), most)
    for files in [[path]] if path.is_file() else map(entries, near):
        named = (file for file in files if file.suffix.lower() in suffixes and file.is_file())
        yield from (file for file in itertools.islice(named, most) if pattern.search(head(file)))


def head(path: Path) -> str:
    with path.open("rb") as file:
        return decode(file.read(_HEAD_BYTES))


def split_named(path: Path, root: Path) -> str | None:
    """The split that its name tells, or else the nearest folder's below `root`: `val` for `val2017`."""
    words = re.findall("[a-z]+", "/".join(path.relative_to(root).parts).lower())
    return next((_SPLIT_WORDS[word] for word in reversed(words) if word in _SPLIT_WORDS), None)


def parts_of(written: str) -> list[str]:
    return [part for part in map(str.strip, re.split(r"[\\/]", written)) if part not in ("", ".")]


class Finder:
    """Paths in a file are those of the PC that wrote it, with its slashes and perhaps in another letter case."""

    def __init__(self) -> None:
        self._names = functools.cache(self._by_name)
        self._near = functools.cache(lambda root: [*itertools.islice(folders(root, 3), _MAX_SEARCHED)])

    def exactly(self, folder: Path, parts: Sequence[str]) -> Path | None:
        path: Path | None = folder
        for part in parts:
            path = path and (self._names(path).get(part) or self._names(path).get(part.lower()))
        return path

    def find(self, folder: Path, written: str) -> Path | None:
        """Ever shorter ends of the path are tried."""
        parts = parts_of(written)[-MAX_DEPTH:]
        return next(filter(None, (self.exactly(folder, parts[start:]) for start in range(len(parts)))), None)

    def picture_folder(
        self, names: Sequence[str], root: Path, listed_in: Path, fits: Callable[[Path], int] = lambda _: 0
    ) -> Path:
        """Where the pictures are that a file names. Of the folders that have any, those that `fits` best come first."""
        probes = names[:: len(names) // 100 + 1]
        ranked = []
        for folder in dict.fromkeys([*self._near(listed_in.parent), *self._near(root)]):
            if found := {path for name in probes if (path := self.find(folder, name))}:
                is_usual = folder == listed_in.parent or folder.name.lower() in _PICTURE_FOLDERS
                is_usual |= folder.parent.name.lower() in _PICTURE_FOLDERS
                ranked.append(((fits(min(found).parent), len(found), is_usual), folder, found))
        if not ranked:
            return listed_in.parent
        (rank, best, found), *others = sorted(ranked, key=lambda entry: entry[0], reverse=True)
        for other_rank, other, other_found in others:
            if other_rank == rank and {*map(Path.resolve, other_found)} != {*map(Path.resolve, found)}:
                if best == listed_in.parent:
                    break
                raise VpilotError(f"the pictures of {listed_in} could be those in {best} or in {other}; move one away")
        return best

    @staticmethod
    def _by_name(folder: Path) -> dict[str, Path]:
        found = entries(folder)
        return {path.name.lower(): path for path in found} | {path.name: path for path in found}
