"""Other processes fill the caches: the renderer's while this one compiles the world, and a map's while it serves.

Whatever they fail to leave there, this process makes when it is needed, as it would without them.
"""

import contextlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from deepgtav.errors import VpilotError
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


def build_map(source: str, scenery: bool, is_cancelled: Callable[[], bool]) -> None:
    """In a worker, which holds neither this process's GIL nor, afterwards, any memory."""
    if not _is_python():
        return
    with _start_worker("map") as worker:
        assert worker.stdin is not None and worker.stdout is not None
        try:
            with contextlib.suppress(OSError):  # It has ended already.
                os.write(worker.stdin.fileno(), f"{json.dumps([source, scenery])}\n".encode())
            while worker.poll() is None and not is_cancelled():
                time.sleep(0.02)
        finally:
            worker.kill()
        if code := worker.wait():
            refusal = worker.stdout.read().decode(errors="replace")
            raise VpilotError(refusal or f"the process that builds the map ended with code {code}")


def _can_use_workers() -> bool:
    return cores() > 1 and _is_python()


def _is_python() -> bool:
    """In a frozen or embedding application, `sys.executable` is that application."""
    return Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")


def _start_worker(stage: str) -> "subprocess.Popen[bytes]":
    """Not by `multiprocessing`, which imports the user's main module again and refuses daemonic parents."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", _WORKER, stage],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
