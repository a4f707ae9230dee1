"""Times another simulator's steps, resets left out. speed_probes.py runs it with that simulator's own Python.

It answers each line of its input with "timed", a number of steps and the seconds for them.

MetaDrive pins an old NumPy, so it needs an environment to itself. 0.3.0.1 is a wheel that holds its assets.

    apt-get install libgl1 libgl1-mesa-dri libegl1 libegl-mesa0 libglib2.0-0
    python3 -m venv .venv-metadrive
    .venv-metadrive/bin/pip install metadrive-simulator==0.3.0.1 panda3d-gltf==0.13
    .venv-metadrive/bin/pip install panda3d-simplepbr==0.10

highway-env and CarRacing are optional:

    python3 -m venv .venv-peers
    .venv-peers/bin/pip install highway-env box2d
"""

import functools
import itertools
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

TURN = 0.25  # s
# Starts the episode of that number, and returns a function that steps it and says whether it has ended.
Episodes = Callable[[int], Callable[[], bool]]


def metadrive(camera: bool, maps: int) -> Episodes:
    """With the fastest settings found for a machine without a GPU."""
    # Mesa's software renderer never finishes a frame with anisotropic filtering.
    os.environ["MESA_EXTENSION_OVERRIDE"] = " ".join(f"-GL_{by}_texture_filter_anisotropic" for by in ("EXT", "ARB"))
    import panda3d.core
    from metadrive import MetaDriveEnv
    from metadrive.engine.core.our_pbr import OurPipeline

    settings: dict[str, Any] = {"environment_num": maps}
    if camera:
        settings |= dict.fromkeys(("rgb_clip", "show_interface", "multi_thread_render"), False)
        settings |= dict.fromkeys(("image_observation", "disable_model_compression"), True)
        settings["vehicle_config"] = {"rgb_camera": (320, 160), "stack_size": 1}
        for line in ("load-display p3headlessgl", "framebuffer-multisample 0", "multisamples 0"):
            panda3d.core.loadPrcFileData("", line)
        multisampled = OurPipeline.__init__

        def single_sampled(pipeline: Any, **options: Any) -> None:  # EGL refuses the 16 samples that it asks for.
            multisampled(pipeline, **options | {"msaa_samples": 0})

        OurPipeline.__init__ = single_sampled
    env = MetaDriveEnv(settings)

    def start(episode: int) -> Callable[[], bool]:
        env.reset(force_seed=episode % maps)
        return lambda: env.step([0.0, 0.5])[2]

    return start


def gymnasium_peer(name: str, action: Any, **settings: Any) -> Episodes:
    import gymnasium
    import numpy as np

    env = gymnasium.make(name, **settings)

    def start(episode: int) -> Callable[[], bool]:
        env.reset(seed=episode)
        return lambda: any(env.step(np.asarray(action, env.action_space.dtype)[()])[2:4])

    return start


PEERS = {
    # Its first map is the quickest of ten to draw, by up to five times. Without a camera it is slower than the others.
    "metadrive-rgb": functools.partial(metadrive, camera=True, maps=1),
    "metadrive-state": functools.partial(metadrive, camera=False, maps=10),
    "car-racing": functools.partial(gymnasium_peer, "CarRacing-v3", [0.0, 0.1, 0.0]),
    "highway-env": functools.partial(
        gymnasium_peer, "highway_env:highway-v0", 1, config={"simulation_frequency": 10, "policy_frequency": 10}
    ),
}


def step_times(start: Episodes) -> Iterator[float]:
    step = start(0)
    for steps in itertools.count(1):
        began = time.perf_counter()
        ended = step()
        yield time.perf_counter() - began
        if ended:
            step = start(steps)


if __name__ == "__main__":
    times = step_times(PEERS[sys.argv[1]]())
    for _ in sys.stdin:
        taken: list[float] = []
        while sum(taken) < TURN:
            taken.append(next(times))
        print("\ntimed", len(taken), sum(taken), flush=True)
    os._exit(0)  # Panda3D can hang as it shuts down.
