"""Stable-Baselines3's PPO learns to drive routes through towns, in traffic, from `state` and `navigation`.

pip install ".[maps]" stable-baselines3 matplotlib
python examples/train_routes.py [STEPS]

It writes the policy for route_policy.py to ppo_routes.npz, and its learning curve to ppo_routes.png.
"""

import sys
import time

import gymnasium
import numpy as np
import torch
from matplotlib.figure import Figure
from route_policy import SENSORS, WEIGHTS, features
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

TOWNS = [f"town:{seed}{suffix}" for seed in range(1, 9) for suffix in ("", "+europe")]
WORLDS, STEPS = 64, 4_000_000
RATE, GAMMA = 5, 0.98  # Fewer steps to a junction are easier to learn from. The policy drives at 10 a second too.


class Worlds(VecEnv):
    """Gymnasium's vector environment as Stable-Baselines3's, which would otherwise step each world on its own."""

    def __init__(self, seed: int) -> None:
        arguments = {"map": TOWNS, "weather": None, "rate": RATE, "threads": 1, "autoreset_mode": "SameStep", **SENSORS}
        self.envs, self.first_seed = gymnasium.make_vec("vpilot:vpilot/Route-v0", WORLDS, **arguments), seed * WORLDS
        self.episodes: list[tuple[float, float, bool]] = []  # CPU minutes, route completion, whether it arrived
        size = features(self.envs.single_observation_space.sample()).shape
        super().__init__(WORLDS, gymnasium.spaces.Box(-np.inf, np.inf, size), self.envs.single_action_space)

    def reset(self) -> np.ndarray:
        return features(self.envs.reset(seed=self.first_seed)[0])

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> tuple:
        observations, rewards, terminated, truncated, info = self.envs.step(self.actions)
        infos: list[dict] = [{} for _ in range(WORLDS)]
        for world in np.flatnonzero(terminated | truncated):
            last, final = features(info["final_obs"][world]), info["final_info"]
            infos[world] = {"terminal_observation": last, "TimeLimit.truncated": truncated[world]}
            completion, arrived = final["route"]["completion"][world], final["end"][world] == "arrived"
            self.episodes.append((time.process_time() / 60, completion, arrived))
        return features(observations), rewards, terminated | truncated, infos

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, name: str, indices: object = None) -> tuple:
        return self.envs.get_attr(name)

    set_attr = env_method = env_is_wrapped = None  # PPO needs none of these.


def make_ppo(worlds: Worlds, seed: int = 0) -> PPO:
    torch.set_num_threads(1)  # Threads only slow so small a network.
    model = PPO(
        "MlpPolicy",
        VecNormalize(worlds, norm_obs=False, gamma=GAMMA),
        learning_rate=lambda left: 1e-3 * left,
        n_steps=64,
        batch_size=512,
        n_epochs=4,
        gamma=GAMMA,
        gae_lambda=0.9,
        ent_coef=0.003,
        policy_kwargs={"net_arch": [64, 64]},
        seed=seed,
    )
    # The default noise, of full lock to either side, would throw the car off the road at once.
    model.policy.log_std.data[:] = torch.tensor([0.12, 0.5]).log()
    return model


def save_policy(model: PPO, path: str = WEIGHTS) -> None:
    layers = *model.policy.mlp_extractor.policy_net.parameters(), *model.policy.action_net.parameters()
    np.savez(path, *(layer.detach().numpy() for layer in layers))


def learning_curve(episodes: list[tuple[float, float, bool]], points: int = 40) -> np.ndarray:
    """Rows of CPU minutes, mean route completion, and the percentage of episodes that arrived."""
    rows = np.array(episodes) * (1, 1, 100)
    parts = np.split(rows, np.searchsorted(rows[:, 0], np.linspace(rows[0, 0], rows[-1, 0], points + 1)[1:-1]))
    return np.array([part.mean(axis=0) for part in parts if len(part)])


def draw_curves(curves: list[np.ndarray], path: str) -> None:
    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    for column, label, colour in ((1, "route completed before any infraction", "#1f77d0"), (2, "arrived", "#2a9d55")):
        for number, curve in enumerate(curves):
            axes.plot(curve[:, 0], curve[:, column], color=colour, label=None if number else label)
    axes.set(xlabel="CPU minutes", ylabel="percent, in training", xlim=(0, None), ylim=(0, 100))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    worlds = Worlds(seed=0)
    save_policy(make_ppo(worlds).learn(int(sys.argv[1]) if len(sys.argv) > 1 else STEPS))
    draw_curves([learning_curve(worlds.episodes)], "ppo_routes.png")
