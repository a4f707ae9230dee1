"""Where compiled maps and scenery are kept between runs. Anything there may be deleted.

An entry is one file, which ends in a checksum of the rest. It appears whole and never changes, so it needs no lock.
"""

import contextlib
import mmap
import os
import re
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

import platformdirs

from deepgtav.errors import VpilotError
from deepgtav.staging import replacing

Value = TypeVar("Value")

# Bytes by folder; the least recently used entries go first. `drives` holds the results of interrupted commands.
LIMITS = {"scenery": 2 << 30, "maps": 256 << 20, "drives": 256 << 20}
_ENTRY = re.compile(r"[0-9a-f]{12}")  # how a name begins; VPILOT_CACHE may name a folder with other files in it
_CHECKSUM_BYTES = 4

_may_make: ContextVar[bool] = ContextVar("may_make", default=True)


class CacheMissError(Exception):
    """Within `read_only`, an entry was missing or damaged."""


def cache_dir() -> Path:
    """The user's cache folder, or the one named by VPILOT_CACHE."""
    folder = Path(os.environ.get("VPILOT_CACHE") or platformdirs.user_cache_dir("vpilot"))
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def cached(
    name: str, make: Callable[[], Value], write: Callable[[Value, Path], None], read: Callable[[Path], Value]
) -> Value:
    """The entry `FOLDER/DIGEST...`. One that is damaged is made again, and one that cannot be written is done without.

    `read` must ignore what follows the bytes that `write` wrote.
    """
    with contextlib.suppress(OSError, ValueError, VpilotError):
        if _is_sound(path := cache_dir() / name):
            with contextlib.suppress(OSError):  # The folder may be another user's.
                os.utime(path)
            return read(path)
    if not _may_make.get():
        raise CacheMissError(name)
    value = make()
    # On Windows, a file that another process has mapped cannot be replaced.
    with contextlib.suppress(OSError, ValueError, VpilotError):
        path = cache_dir() / name
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as draft:
            write(value, draft)
            checksum = _checksum(draft, draft.stat().st_size)
            with draft.open("ab") as file:
                file.write(checksum)
        _evict(sparing=path)
        return read(path)  # which may map it, and so share it with other processes
    return value


@contextlib.contextmanager
def read_only() -> Iterator[None]:
    """In this thread, `cached` raises `CacheMissError` where it would make an entry."""
    token = _may_make.set(False)
    try:
        yield
    finally:
        _may_make.reset(token)


def _is_sound(path: Path) -> bool:
    with path.open("rb") as file:
        length = file.seek(-_CHECKSUM_BYTES, os.SEEK_END)
        return file.read() == _checksum(path, length)


def _checksum(path: Path, length: int) -> bytes:
    """Of the file's beginning. Mapping it takes less than half as long as reading it."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), length, access=mmap.ACCESS_READ) as content:
        return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES, "little")


def _evict(sparing: Path) -> None:
    """Other processes may be at it too. What they have mapped stays valid: Windows refuses to remove it."""
    for folder, limit in LIMITS.items():
        entries = []
        for path in (cache_dir() / folder).glob("*"):
            with contextlib.suppress(OSError):
                if _ENTRY.match(path.name):
                    files = path.iterdir() if path.is_dir() else [path]  # An earlier release's scenery is in folders.
                    entries.append((path.stat().st_mtime_ns, sum(file.stat().st_size for file in files), path))
        excess = sum(size for _, size, _ in entries) - limit
        for _, size, path in sorted(entries):
            if excess > 0 and path != sparing:
                with contextlib.suppress(OSError):
                    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
                    excess -= size
