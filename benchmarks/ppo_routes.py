"""Trains examples/train_routes.py with three seeds, and has `vpilot score` judge each policy in unseen towns.

    pip install ".[maps]" stable-baselines3 matplotlib
    python benchmarks/ppo_routes.py FOLDER [--seeds 0 1 2] [--chart docs/images/ppo_routes.png]

A seed that FOLDER already holds is not trained again. Time is the process's CPU time on one thread, so other work on
the machine does not count. It also runs Stable-Baselines3's own check of the environment.
"""

import argparse
import json
import statistics
import subprocess
import sys
import warnings
from pathlib import Path

import gymnasium
import numpy as np
from stable_baselines3.common.env_checker import check_env

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
sys.path.append(str(EXAMPLES))
from route_policy import WEIGHTS  # noqa: E402
from train_routes import STEPS, Worlds, draw_curves, learning_curve, make_ppo, save_policy  # noqa: E402

TEST_TOWNS = "town:971..973", "town:974..976+europe"  # which nothing was trained or tuned on
ROUTES, TARGET, CPU_MINUTES = 90, 70, 60


def vpilot(folder: Path, *words: object) -> str:
    command = [sys.executable, "-m", "vpilot", *map(str, words)]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def train(folder: Path, seed: int) -> None:
    """In a process of its own, whose CPU time is then the training's."""
    folder.mkdir(parents=True, exist_ok=True)
    worlds = Worlds(seed)
    model = make_ppo(worlds, seed).learn(STEPS)
    np.save(folder / "episodes.npy", worlds.episodes)
    save_policy(model, str(folder / WEIGHTS))


def score(name: str, folder: Path, model: str, routes: Path) -> float:
    result = json.loads(vpilot(folder, "score", "--model", model, "--routes", routes, "--json"))
    figures = (f"{key} {result[key]}" for key in ("driving_score", "success_rate", "route_completion", "infractions"))
    print(f"{name}: {', '.join(figures)}", flush=True)
    return result["driving_score"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--train", type=int, metavar="SEED", help="only train that one")
    parser.add_argument("--chart")
    arguments = parser.parse_args()
    root = arguments.folder.resolve()
    if arguments.train is not None:
        return train(root / f"seed-{arguments.train}", arguments.train)

    for observe in (("rgb", "speed", "navigation"), ("state", "navigation"), ("bev", "navigation")):
        with warnings.catch_warnings(action="error", category=UserWarning):
            check_env(gymnasium.make("vpilot:vpilot/Route-v0", observe=observe).unwrapped)
    print("check_env passes")
    root.mkdir(parents=True, exist_ok=True)
    routes, scores, curves = root / "routes.yaml", [], []
    if not routes.exists():
        vpilot(root, "routes", "generate", routes, "--map", *TEST_TOWNS, "--count", ROUTES, "--seed", 971)
    for seed in arguments.seeds:
        folder = root / f"seed-{seed}"
        if not (folder / WEIGHTS).exists():
            subprocess.run([sys.executable, __file__, root, "--train", str(seed)], check=True)
        curves.append(learning_curve(np.load(folder / "episodes.npy")))
        name = f"seed {seed}, after {np.load(folder / 'episodes.npy')[-1, 0]:.0f} of {CPU_MINUTES} CPU minutes"
        scores.append(score(name, folder, f"{EXAMPLES / 'route_policy.py'}:RoutePolicy", routes))
    for model in ("zero-steering", "autopilot"):
        score(model, root, model, routes)
    median = statistics.median(scores)
    print(f"median {median:.1f}; target {TARGET}: {'met' if median >= TARGET else 'MISSED'}")
    return draw_curves(curves, arguments.chart) if arguments.chart else None


if __name__ == "__main__":
    main()
