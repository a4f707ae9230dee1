"""Checks that memory stays flat over a million steps and 10,000 resets.

    python benchmarks/memory.py [--steps 1000000] [--resets 10000] [--draw-every 50]

The environment runs on `town`, with a new weather and time in each episode. Drawing takes fifty times as long as a
step, so by default only some steps are drawn and have their objects labelled.
"""

import argparse

import numpy as np
import psutil
from speed_probes import follow_lane

from vpilot import GTAEnv

READINGS = 10
FLAT_MEGABYTES = 5.0  # a leak of 6 bytes a step would exceed this


def megabytes(process: psutil.Process) -> np.ndarray:
    """All that is resident, and the part that no file backs: a system that takes file pages back could hide a leak."""
    memory = process.memory_info()
    return np.array([memory.rss, memory.rss - getattr(memory, "shared", 0)]) / 1e6


def in_words(reading: np.ndarray) -> str:
    return f"{reading[0]:.1f} MB, {reading[1]:.1f} without files"


def verdict(growth: np.ndarray, limit: float) -> str:
    return f"{in_words(growth)}: {'flat' if growth.max() < limit else 'NOT FLAT'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--steps", type=int, default=1_000_000)
    parser.add_argument("--resets", type=int, default=10_000)
    parser.add_argument("--draw-every", type=int, default=50)
    arguments = parser.parse_args()

    settings = {"weather": None, "time": None, "max_steps": arguments.steps // arguments.resets}
    env = GTAEnv(observe="state", labels=["vehicles", "peds"], render_mode="rgb_array", **settings)
    info, resets, readings = env.reset(seed=0)[1], 1, []
    for step in range(1, arguments.steps + 1):
        if info["end"]:
            info, resets = env.reset()[1], resets + 1
        info = env.step(follow_lane(info["labels"]))[4]
        if step % arguments.draw_every == 0:
            env.render()
            dict(info["labels"])
        if step % (arguments.steps // READINGS) == 0:
            readings.append(megabytes(psutil.Process()))
            print(f"{step:9,} steps {resets:7,} resets  {in_words(readings[-1])}", flush=True)
    print("growth after the first tenth:", verdict(np.max(readings, 0) - readings[0], FLAT_MEGABYTES))


if __name__ == "__main__":
    main()
