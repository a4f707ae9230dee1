"""Makes a file or a folder appear whole or not at all."""

import contextlib
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path

from deepgtav.errors import VpilotError

_PARTIAL = ".partial-"


@contextlib.contextmanager
def replacing(path: Path, ending: str = "") -> Iterator[Path]:
    """Yields a draft to write, which then takes the place of `path`. A failure leaves `path` as it was.

    Several processes may write one path at once. `ending` is for a library that goes by a file's name.
    """
    draft = path.with_name(f"{path.name}{_PARTIAL}{secrets.token_hex(4)}{ending}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        if error.strerror and error.filename in (None, str(draft)):  # A full disk names no file.
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def is_draft(path: Path, name: str) -> bool:
    """Whether this is what a process leaves when it is killed while it writes the file of that name."""
    return path.name.startswith(name + _PARTIAL)


@contextlib.contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Yields a path to build a file or folder at, which then becomes `out`. An empty folder may be in its place."""
    if out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise VpilotError(f"{out} already exists; choose another name")
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    # An existing folder may be a mount point or someone's working directory, so it is filled rather than replaced.
    with tempfile.TemporaryDirectory(prefix=out.name + _PARTIAL, dir=out if out.exists() else out.parent) as stage:
        draft = Path(stage) / out.name
        yield draft
        if not out.exists():
            draft.rename(out)
        elif draft.is_dir():
            for part in list(draft.iterdir()):
                part.rename(out / part.name)
        else:
            raise VpilotError(f"{out} is a folder, and this format is one file")
