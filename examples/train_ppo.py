"""Stable-Baselines3's PPO learns to keep a lane on country roads, from the state vector or from pixels.

pip install ".[maps]" stable-baselines3
python examples/train_ppo.py [state|rgb]
"""

import sys

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from vpilot import GTAEnv

TRAINING_MAPS = ["country:1", "country:2", "country:3", "country:4"]
UNSEEN_MAPS = ["country:101", "country:102"]
STEPS = {"state": 60_000, "rgb": 60_000}


def make_env(observe: str, maps: list[str]) -> GTAEnv:
    return GTAEnv(map=maps, observe=observe, frame=(84, 84))


def make_ppo(observe: str, seed: int = 0) -> PPO:
    envs = make_vec_env(make_env, n_envs=8, seed=seed, env_kwargs={"observe": observe, "maps": TRAINING_MAPS})
    return PPO(
        "MlpPolicy" if observe == "state" else "CnnPolicy",
        VecNormalize(envs, norm_obs=False, gamma=0.95),
        n_steps=128,
        batch_size=128,
        n_epochs=10 if observe == "state" else 4,
        gamma=0.95,  # What the wheel does now matters for about two seconds.
        gae_lambda=0.9,
        # The default noise, of full lock to either side, would throw the car off the road at once.
        policy_kwargs={"log_std_init": -2.0},
        seed=seed,
    )


if __name__ == "__main__":
    observe = sys.argv[1] if len(sys.argv) > 1 else "state"
    if observe == "state":
        torch.set_num_threads(1)  # Threads only slow so small a network.
    model = make_ppo(observe).learn(STEPS[observe])
    with make_env(observe, UNSEEN_MAPS) as env:
        for episode in range(5):
            observation, info = env.reset(seed=episode)
            while not info["end"]:
                observation, _, _, _, info = env.step(model.predict(observation, deterministic=True)[0])
            print(f"{info['distance']:.0f} m, ended by {info['end']}")
