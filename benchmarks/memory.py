"""Checks that memory stays flat over a million steps and 10,000 resets.

    python benchmarks/memory.py [--steps 1000000] [--resets 10000] [--draw-every 50]

The environment runs on `town`, with a new weather and time in each episode. Drawing takes fifty times as long as a
step, so by default only some steps are drawn and have their objects labelled.
"""

import argparse

import psutil
from speed_probes import follow_lane

from vpilot import GTAEnv

READINGS = 10
FLAT_MEGABYTES = 5.0  # a leak of 6 bytes a step would exceed this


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
            readings.append(psutil.Process().memory_info().rss / 1e6)
            print(f"{step:9,} steps {resets:7,} resets {readings[-1]:8.1f} MB", flush=True)
    growth = max(readings) - readings[0]
    print(f"growth after the first tenth: {growth:.1f} MB: {'flat' if growth < FLAT_MEGABYTES else 'NOT FLAT'}")


if __name__ == "__main__":
    main()
