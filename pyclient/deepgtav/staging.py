"""Makes a file or a folder appear whole or not at all."""

import contextlib
import re
import secrets
import shutil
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


def require_writable(folder: Path) -> None:
    """Raises unless files can be made in this folder, or in the nearest one above it that exists."""
    existing = next((path for path in (folder, *folder.parents) if path.exists()), folder)
    if not existing.is_dir():
        raise VpilotError(f"cannot write in {existing}: it is not a folder")
    probe = existing / f"{_PARTIAL}{secrets.token_hex(4)}"  # Permission bits tell nothing on Windows or a share.
    try:
        probe.touch()
    except OSError as error:
        raise VpilotError(f"cannot write in {existing}: {error.strerror}") from None
    probe.unlink()


@contextlib.contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Yields a path to build a file or folder at, which then becomes `out`. An empty folder may be in its place."""
    from filelock import FileLock

    target = out.resolve()
    # An existing folder may be a mount point or someone's working directory, so it is filled rather than replaced.
    parent = target if target.is_dir() else target.parent
    _remove_abandoned(parent, target.name)
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise VpilotError(f"{out} already exists; choose another name")
    require_writable(parent)
    stage = parent / f"{target.name}{_PARTIAL}{secrets.token_hex(4)}"
    try:
        stage.mkdir(parents=True)
        with FileLock(stage / f"{target.name}.lock"):
            draft = stage / target.name
            yield draft
            if not target.exists():
                draft.rename(target)
            elif draft.is_dir():
                _move_contents(draft, target)
            else:
                raise VpilotError(f"{target} is a folder, and this format is one file")
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _remove_abandoned(parent: Path, name: str) -> None:
    """The stages of killed processes. One that is in use is locked."""
    from filelock import FileLock, Timeout

    for stage in parent.glob(f"*{_PARTIAL}*"):
        is_stage = re.fullmatch(re.escape(name + _PARTIAL) + r"\w{8}", stage.name) and stage.is_dir()
        if is_stage and {path.name for path in stage.iterdir()} <= {name, f"{name}.lock"}:
            try:
                with FileLock(stage / f"{name}.lock", timeout=0):
                    pass
            except Timeout:
                raise VpilotError(f"another process is writing {name}, in {stage}") from None
            shutil.rmtree(stage)


def _move_contents(source: Path, target: Path) -> None:
    """All or none."""
    with contextlib.ExitStack() as undo:
        for part in list(source.iterdir()):
            undo.callback(part.rename(target / part.name).rename, part)
        undo.pop_all()
