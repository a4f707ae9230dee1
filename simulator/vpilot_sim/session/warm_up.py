"""On empty caches, other processes prepare the renderer while this one compiles the world.

They only fill the caches. Whatever they fail to do, the first frame does in this process, as it would without them.
"""

import contextlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from deepgtav.settings import DatasetSettings
from vpilot_sim.core.cpu import cores
from vpilot_sim.core.jit import on_cache_miss

_WORKER = "vpilot_sim.session.warm_up_worker"
_MAX_WAIT = 300.0  # s, after which a worker is taken to hang


@contextlib.contextmanager
def preparing_renderer(map_source: Callable[[], str], dataset: DatasetSettings) -> Iterator[None]:
    """If the block has to compile and pictures are wanted, workers start. It waits for them, and none outlives it."""
    workers: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if not dataset.has_pictures or not _can_use_workers():
            return
        job = json.dumps([map_source(), sorted(dataset.flags), dataset.quality])
        with contextlib.suppress(OSError):
            for stage in ("rasterize", "shade") if dataset.colour else ("rasterize",):
                workers.append(_start_worker(stage))
            for worker in workers:
                assert worker.stdin is not None
                worker.stdin.write(f"{job}\n".encode())
                worker.stdin.flush()

    try:
        with on_cache_miss(start):
            yield
        deadline = time.monotonic() + _MAX_WAIT
        while any(worker.poll() is None for worker in workers) and time.monotonic() < deadline:
            time.sleep(0.02)  # On Windows, Ctrl-C would not interrupt `wait`.
    finally:
        for worker in workers:
            with contextlib.suppress(OSError), worker:
                worker.kill()


def _can_use_workers() -> bool:
    """In a frozen or embedding application, `sys.executable` is that application."""
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
    return cores() > 1 and is_python


def _start_worker(stage: str) -> "subprocess.Popen[bytes]":
    """Not by `multiprocessing`, which imports the user's main module again and refuses daemonic parents."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", _WORKER, stage],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
