"""What the route reward pays the expert, and drivers that look for a way round it.

    python benchmarks/route_reward.py [EPISODES]

All drive the same random routes through `town:500` to `town:503`, in traffic. Each is the expert but for one habit.
"""

import sys
from collections import Counter
from collections.abc import Callable
from functools import partial

import gymnasium
import numpy as np

from deepgtav.controls import steering_for
from deepgtav.labels import Labels

MAPS = [f"town:{seed}" for seed in range(500, 504)]
Policy = Callable[[Labels], tuple[float, float]]


def expert(labels: Labels) -> tuple[float, float]:
    return labels["expert"]["steering"], labels["expert"]["pedal"]


def parking(labels: Labels) -> tuple[float, float]:
    return 0.0, -1.0


def never_braking(labels: Labels) -> tuple[float, float]:
    """It still lifts its foot where the expert would."""
    return labels["expert"]["steering"], max(labels["expert"]["pedal"], 0.0)


def cruising(labels: Labels) -> tuple[float, float]:
    """It never brakes either, and holds a speed that suits every turn."""
    return labels["expert"]["steering"], 0.4 * (labels["speed"] < 5)


def cutting_corners(metres: int, labels: Labels) -> tuple[float, float]:
    """It steers for the point of the expert's path that is so far ahead."""
    right, forward = labels["expert"]["path"][metres // 2 - 1]
    return steering_for(2 * right / (right * right + forward * forward)), labels["expert"]["pedal"]


class Circling:
    """Once past its first stop line, it goes round at full lock."""

    def __init__(self) -> None:
        self._was_at_line, self._beyond = False, 0.0

    def __call__(self, labels: Labels) -> tuple[float, float]:
        is_at_line = labels["stopLine"] is not None and labels["stopLine"]["distance"] < 3
        self._was_at_line |= is_at_line
        self._beyond += labels["speed"] / 10 * (self._was_at_line and not is_at_line)
        return (-1.0, 0.3 * (labels["speed"] < 3)) if self._beyond > 9 else expert(labels)


DRIVERS: dict[str, Callable[[], Policy]] = {
    "expert": lambda: expert,
    "parking": lambda: parking,
    "never braking": lambda: never_braking,
    "cruising at 5 m/s": lambda: cruising,
    "circling": Circling,
    "cutting corners": lambda: partial(cutting_corners, 12),
    "cutting a little": lambda: partial(cutting_corners, 8),
}


def episode(env: gymnasium.Env, policy: Policy, seed: int) -> tuple[float, str]:
    """Its return, and how it ended."""
    total, info = 0.0, env.reset(seed=seed)[1]
    while not info["end"]:
        _, reward, _, _, info = env.step(np.clip(policy(info["labels"]), -1, 1))
        total += float(reward)
    return total, info["end"]


def main() -> None:
    episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    env = gymnasium.make("vpilot:vpilot/Route-v0", map=MAPS, observe="speed", labels=["expert"])
    experts = None
    for name, make in DRIVERS.items():
        totals, ends = zip(*(episode(env, make(), seed) for seed in range(episodes)), strict=True)
        experts = experts or totals
        share, more = 100 * sum(totals) / sum(experts), np.count_nonzero(np.greater(totals, experts))
        print(f"{name:18}{np.mean(totals):7.1f}{share:6.1f}%  more on {more:3}  {dict(Counter(ends).most_common())}")


if __name__ == "__main__":
    main()
