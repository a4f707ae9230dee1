"""A folder of results: a journal of runs, a file of each run's actions, and a report."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.staging import is_draft
from vpilot.datasets.writer import LOCK, locked

JOURNAL, REPORT, RUNS = "runs.jsonl", "report.html", "runs"


@contextlib.contextmanager
def results_folder(folder: Path) -> Iterator[None]:
    """Makes it, and keeps other writers out. One that it made goes again if it gets no result."""
    fresh = not folder.exists()
    if not (fresh or (folder.is_dir() and ((folder / JOURNAL).exists() or _is_empty(folder)))):
        raise VpilotError(f"{folder} already exists and is not empty; choose another --out")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with locked(folder):
            yield
    finally:
        if fresh and _is_empty(folder):
            shutil.rmtree(folder, ignore_errors=True)


def _is_empty(folder: Path) -> bool:
    """A run's actions are written before its line in the journal, so a kill can leave them alone."""
    strays = (path for path in (folder / RUNS).glob("*") if not path.name.strip(".").partition(".")[0].isdigit())
    return all(p.name in (LOCK, RUNS) or is_draft(p, JOURNAL) for p in folder.iterdir()) and not any(strays)
