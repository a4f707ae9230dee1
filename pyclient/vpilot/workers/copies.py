"""The files that are sent to a worker on another machine, in a temporary folder there."""

import contextlib
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from filelock import FileLock

_PREFIX = "vpilot-worker-"
_LOCK = "vpilot-worker.lock"
_COPIES = "copies"  # made only once the lock is held, so that a new folder is never taken for an abandoned one


@contextlib.contextmanager
def unpacked(files: Mapping[str, bytes], sources: Mapping[str, bytes]) -> Iterator[dict[str, str]]:
    """Yields the path of each file's copy, by the file's name. The Python sources can then be imported."""
    _remove_abandoned()
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as temporary,
        FileLock(Path(temporary, _LOCK)),
    ):
        folder = Path(temporary, _COPIES)
        contents = {folder / "sources" / name: content for name, content in sources.items()}
        copies = {}
        for number, (name, content) in enumerate(files.items()):
            # A map or an asset goes by its file's name. The path may be of another system than this one.
            copy = folder / str(number) / name.replace("\\", "/").rpartition("/")[2]
            contents[copy], copies[name] = content, str(copy)
        for copy, content in contents.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        sys.path.insert(0, str(folder / "sources"))
        yield copies


def _remove_abandoned() -> None:
    """The folders of killed workers. One that is in use is locked."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):  # It is locked, or another user's, or already gone.
            if (folder / _COPIES).is_dir():
                with FileLock(folder / _LOCK, timeout=0):
                    pass
                shutil.rmtree(folder)
