"""A reward of your own: progress along the lane, less a charge for a rough ride and for tailgating."""

from collections.abc import Mapping
from typing import Any

from vpilot import GTAEnv
from vpilot_rewarders import ProgressRewarder, Rewarder


class Chauffeur(Rewarder):
    needs = ("speed", "lane", "yawRate", "affordances")  # The environment asks the world for these labels.
    progress = ProgressRewarder(target_speed=12.0)

    def __call__(self, labels: Mapping[str, Any]) -> float:
        sideways = abs(labels["speed"] * labels["yawRate"]) / 57.3  # m/s²
        gap = labels["affordances"]["car_M"]  # None without a car ahead
        tailgating = gap is not None and gap < 1.5 * labels["speed"]
        return self.progress(labels) - 0.1 * sideways - 0.5 * tailgating


with GTAEnv(map="highway", observe="state", reward=Chauffeur(), max_steps=150) as env:
    for style, weave in (("smooth", 0.0), ("weaving", 0.08)):
        state, info = env.reset(seed=0)
        total = 0.0
        while not info["end"]:
            labels = info["labels"]
            steering = 0.02 * labels["lane"]["angle"] - 0.15 * labels["lane"]["offset"]
            steering += weave if labels["step"] % 10 < 5 else -weave
            state, reward, terminated, truncated, info = env.step([steering, 0.5 * (labels["speed"] < 12)])
            total += reward
        print(f"{style}: {total:.1f}")
