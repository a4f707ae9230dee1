"""Makes an import or export appear whole or not at all."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from deepgtav.errors import VpilotError


@contextlib.contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Yields a path to build a file or folder at, which then becomes `out`. An empty folder may be in its place."""
    if out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise VpilotError(f"{out} already exists; choose another name")
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    # An existing folder may be a mount point or someone's working directory, so it is filled rather than replaced.
    with tempfile.TemporaryDirectory(prefix=f"{out.name}.partial-", dir=out if out.exists() else out.parent) as stage:
        draft = Path(stage) / out.name
        yield draft
        if not out.exists():
            draft.rename(out)
        elif draft.is_dir():
            for part in list(draft.iterdir()):
                part.rename(out / part.name)
        else:
            raise VpilotError(f"{out} is a folder, and this format is one file")
