"""A process of `warm_up`: it puts a map, or a map's scenery and one stage of the renderer, into the caches.

The heavy imports come late, since a worker that finds another at its job needs none of them.
"""

import json
import os
import sys
import threading

from filelock import FileLock, Timeout

from deepgtav.errors import VpilotError
from vpilot_sim.core.cache import cache_dir


def main(stage: str) -> None:
    job = _receive_job()
    if stage == "map":
        build_map(*json.loads(job))
        return
    lock = FileLock(cache_dir() / f"{stage}.lock")
    try:
        with lock.acquire(blocking=False):
            prepare(stage, *json.loads(job))
    except Timeout:
        with lock:  # Another program's worker is at it, and this one's parent should wait for that.
            pass


def build_map(source: str, scenery: bool) -> None:
    """A refusal goes to standard output. It is short, since nobody reads that before this process ends."""
    from vpilot_sim.maps.store import load_map

    try:
        road_map = load_map(source)
        if scenery:
            from vpilot_sim.scenery.store import load_scenery

            load_scenery(road_map)
    except VpilotError as error:
        os.write(1, str(error).encode(errors="replace")[:1000])
        os._exit(1)


def prepare(stage: str, map_source: str, flags: list[str], quality: str) -> None:
    """The kernels are found by drawing a frame, so their arguments' types are those of any other."""
    import numpy as np

    from deepgtav.buffers import CAMERA_BUFFERS
    from deepgtav.camera import Camera
    from vpilot_sim.core.jit import dry_run
    from vpilot_sim.core.snapshot import BODY, Snapshot
    from vpilot_sim.maps.store import load_map
    from vpilot_sim.render.renderer import Renderer
    from vpilot_sim.render.visibility import rasterize

    with FileLock(cache_dir() / "scenery.lock"):
        renderer = Renderer(load_map(map_source))
    snapshot = Snapshot(np.zeros(1, BODY), 0.0, 0.0, 12 * 3600.0, "CLEAR")
    camera = Camera((0.0, 0.0, 2.0), (0.0, 0.0, 0.0), 50.0, (32, 16))
    if stage == "rasterize":
        buffers = [name for name in CAMERA_BUFFERS if name in flags] or ["depth"]
        renderer.render(snapshot, camera, buffers, quality, (snapshot, camera))
        return
    with dry_run() as calls:
        renderer.render(snapshot, camera, ["rgb"], quality)
    for kernel, signature in calls:
        if kernel is not rasterize:
            kernel.compile(signature)


def _receive_job() -> bytes:
    """Read standard input. The parent then holds it open, so its end means that the parent has gone."""
    descriptor = os.dup(0)
    # On Windows, loading a library hangs while another thread reads from the standard input itself.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with os.fdopen(descriptor, "rb", closefd=False) as pipe:
        job = pipe.readline()

    def exit_with_parent() -> None:
        os.read(descriptor, 1)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    return job


if __name__ == "__main__":
    main(sys.argv[1])
    os._exit(0)  # The parent is waiting, and to free all that the compiler made takes a while.
