"""Shows that reinforcement learning works here: examples/train_ppo.py against a random policy, on unseen maps.

    pip install ".[maps]" stable-baselines3 matplotlib
    python benchmarks/ppo.py [state] [rgb] [--chart docs/images/ppo.png]

Learning stops once the target is clearly passed on validation maps, or at the time limit. Time is this process's CPU
time on one thread, validation included, so other work on the machine does not count. The final figure comes from a
third set of maps. It also runs Stable-Baselines3's own checks of the environment.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

sys.path.append(str(Path(__file__).parents[1] / "examples"))
from train_ppo import TRAINING_MAPS, make_env, make_ppo

VALIDATION_MAPS = ["country:51", "country:52"]
TEST_MAPS = ["country:101", "country:102", "country:103", "country:104"]
LIMIT_MINUTES = {"state": 10, "rgb": 30}
ROUND_STEPS = {"state": 8192, "rgb": 4096}

Policy = Callable[[np.ndarray], np.ndarray]  # a batch of observations to a batch of actions


@dataclass
class Result:
    observe: str
    random: float
    target: float
    curve: list[tuple[float, int, float]] = field(default_factory=list)  # minutes, steps, metres on validation maps


def distances(policy: Policy, observe: str, maps: list[str], episodes: int) -> tuple[float, float]:
    """The mean metres of an episode: with the car's centre in a lane of its own direction, and in all."""
    envs = [make_env(observe, [maps[number % len(maps)]]) for number in range(episodes)]
    running = {env: env.reset(seed=number)[0] for number, env in enumerate(envs)}
    in_lane = total = 0.0
    while running:
        for env, action in zip(list(running), policy(np.stack(list(running.values()))), strict=True):
            running[env], _, _, _, info = env.step(action)
            lane, speed = info["labels"]["lane"], info["labels"]["speed"]
            if abs(lane["offset"]) < lane["width"] / 2 and not lane["wrongWay"]:
                in_lane += speed / env.metadata["render_fps"]
            if info["end"]:
                total += info["distance"]
                del running[env]
                env.close()
    return in_lane / episodes, total / episodes


def learn(observe: str, seed: int, minutes: float) -> Result:
    torch.set_num_threads(1)
    generator = np.random.default_rng(seed)
    # The random policy is credited with all its distance, and the learner only with that in its lane.
    random = distances(lambda batch: generator.uniform(-1, 1, (len(batch), 2)), observe, TEST_MAPS, 20)[1]
    result = Result(observe, random, 1000 if observe == "state" else 5 * random)
    enough = result.target * (1.25 if observe == "state" else 3)  # a margin, since six episodes are few

    began = time.process_time()
    model = make_ppo(observe, seed)

    def policy(batch: np.ndarray) -> np.ndarray:
        return model.predict(batch, deterministic=True)[0]

    spent = longest_round = metres = 0.0
    while metres < enough and spent + 1.5 * longest_round < minutes:
        model.learn(ROUND_STEPS[observe], reset_num_timesteps=False)
        metres = distances(policy, observe, VALIDATION_MAPS, 6)[0]
        before, spent = spent, (time.process_time() - began) / 60
        longest_round = max(longest_round, spent - before)
        result.curve.append((spent, model.num_timesteps, metres))
        print(f"  {observe}: {spent:5.2f} min, {model.num_timesteps:7,} steps, {metres:5.0f} m", file=sys.stderr)

    in_lane, total = distances(policy, observe, TEST_MAPS, 20)
    verdict = "met" if in_lane >= result.target and spent <= LIMIT_MINUTES[observe] else "MISSED"
    print(
        f"{observe}: {in_lane:.0f} m in lane ({total:.0f} m in all) an episode on unseen maps, after {spent:.1f} min "
        f"and {model.num_timesteps:,} steps; random {random:.0f} m; target {result.target:.0f} m: {verdict}"
    )
    return result


def check_compatibility(observe: str) -> None:
    """SB3's checker has nothing to say, and spawned processes give what one process gives."""
    with warnings.catch_warnings(action="error", category=UserWarning):
        check_env(make_env(observe, ["country"]))
    runs = []
    for kind, options in ((DummyVecEnv, {}), (SubprocVecEnv, {"start_method": "spawn"})):
        settings = {"observe": observe, "maps": ["country"]}
        envs = make_vec_env(make_env, 2, seed=0, env_kwargs=settings, vec_env_cls=kind, vec_env_kwargs=options)
        runs.append([envs.reset(), *(envs.step(np.array([[0.3, 1.0], [0.0, 1.0]]))[0] for _ in range(100))])
        envs.close()
    np.testing.assert_array_equal(*runs)
    print(f"{observe}: check_env passes, and SubprocVecEnv with spawn equals DummyVecEnv")


def draw(results: list[Result], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6 * len(results), 3.3), layout="constrained")
    for axes, result in zip(figure.subplots(1, len(results), squeeze=False, sharey=True)[0], results, strict=True):
        minutes, steps, metres = zip(*result.curve, strict=True)
        axes.plot(minutes, metres, "o-", color="#1f77d0", markersize=4, label="PPO, in its lane")
        axes.axhline(result.target, color="#2a9d55", linestyle="--", label="target")
        axes.axhline(result.random, color="#888888", linestyle=":", label="random policy")
        source = "the state vector" if result.observe == "state" else "84×84 pixels"
        axes.set(title=f"From {source}", xlabel=f"CPU minutes ({steps[-1]:,} steps in all)", xlim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set(ylabel="metres an episode, unseen maps", ylim=(0, None))
    figure.axes[0].legend(frameon=False, loc="best")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("observe", nargs="*", default=list(LIMIT_MINUTES), help="state, rgb or both")
    parser.add_argument("--minutes", type=float, help="a shorter limit for each than its 10 or 30 minutes")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--chart", type=Path)
    arguments = parser.parse_args()
    for name in TRAINING_MAPS + VALIDATION_MAPS + TEST_MAPS:  # Generating a map is not part of learning.
        with make_env("state", [name]) as env:
            env.reset()
    results = []
    for observe in arguments.observe:
        check_compatibility(observe)
        results.append(learn(observe, arguments.seed, arguments.minutes or LIMIT_MINUTES[observe]))
    if arguments.chart:
        draw(results, arguments.chart)


if __name__ == "__main__":
    main()
