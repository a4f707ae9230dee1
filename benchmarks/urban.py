"""The figures of the agent `urban` in docs/agents.md, and the README's clip.

    python benchmarks/urban.py FOLDER [--model urban] [--osm FOLDER] [towns] [hazards] [osm] [blind] [speed] [clip]

towns, hazards, osm  the model and zero steering on fresh routes, which FOLDER keeps with each score's report
blind                the routes of `towns`, with its pictures black
speed                decisions a second, from observation to controls. Run it on one core: taskset -c 0 python ...
clip                 FOLDER/urban.webp, from the demo's drive
"""

import argparse
import collections
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from vpilot import GTAEnv
from vpilot.models.loading import load_driver
from vpilot.viz.video import VideoReader
from vpilot_sim.maps.store import SUFFIXES

TOWNS = ["town:951..952", "town:953..954+europe", "town:955+europe+left", "town:956+left"]
ROUTES, ROUTES_AN_EXTRACT, SEED = 90, 12, 950
TIMED_STEPS = 1000
CLIP_SECONDS, CLIP_SIZE = (4, 18), (640, 360)
_MODEL = "VPILOT_BLIND_MODEL"


class Blind:
    sensors = {"observe": ("rgb", "speed", "navigation"), "cameras": "urban"}  # noqa: RUF012
    driver = None

    def __init__(self) -> None:
        Blind.driver = Blind.driver or load_driver(os.environ[_MODEL])
        self._policy = Blind.driver.start(10.0, 0.1)

    def __call__(self, observation: dict[str, np.ndarray]) -> object:
        return self._policy({key: value * (not key.startswith("rgb")) for key, value in observation.items()})


def vpilot(*words: object) -> dict:
    command = [sys.executable, "-m", "vpilot", *map(str, words), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def routes(folder: Path, name: str, osm: Path | None) -> Path:
    path = folder / f"{name}.yaml"
    if not path.exists():
        extracts = sorted(file for file in (osm.iterdir() if osm else ()) if file.name.endswith(SUFFIXES))
        maps, count = (extracts, ROUTES_AN_EXTRACT * len(extracts)) if name == "osm" else (TOWNS, ROUTES)
        hazards = ["--hazards"] * (name == "hazards")
        vpilot("routes", "generate", path, "--map", *maps, "--count", count, "--seed", SEED + len(name), *hazards)
    return path


def scored(model: str, file: Path, out: Path) -> dict:
    report = vpilot("score", "--model", model, "--routes", file, "--out", out, "--workers", 2, "--clips", 0, "--resume")
    by_hazard = collections.defaultdict(list)
    for run in report["runs"]:
        for hazard in run["hazards"]:
            by_hazard[hazard["kind"]].append(run["driving_score"])
    return {
        **{key: report[key] for key in ("driving_score", "route_completion", "success_rate", "comfort", "distance_m")},
        "interval": report["intervals"]["driving_score"],
        "infractions": report["infractions"],
        "ends": collections.Counter(run["end"] for run in report["runs"]),
        "maps": {Path(name).name: round(own["driving_score"]) for name, own in report["maps"].items()},
        "hazards": {kind: round(np.mean(scores)) for kind, scores in by_hazard.items()},
    }


def decisions_a_second(model: str) -> float:
    driver = load_driver(model)
    env, policy, seconds = GTAEnv(map="town", route="random", **driver.sensors), driver.start(10.0, 0.1), []
    observation, info = env.reset(seed=0)
    for _ in range(TIMED_STEPS):
        began = time.perf_counter()
        action = policy(observation)
        seconds.append(time.perf_counter() - began)
        observation, *_, info = env.step(action)
        if info["end"]:
            observation, info = env.reset()
    return 1 / float(np.mean(seconds[10:]))


def write_clip(folder: Path) -> Path:
    from PIL import Image

    video = VideoReader(vpilot("demo", "--out", folder / "demo", "--seconds", 1)["route"]["video"])
    first, last = (round(video.fps * second) for second in CLIP_SECONDS)
    frames = [Image.fromarray(frame).resize(CLIP_SIZE) for n, frame in enumerate(video) if first <= n < last]
    options = {"duration": round(1000 / video.fps / 1.5), "loop": 0, "quality": 45, "method": 4}
    frames[0].save(folder / "urban.webp", save_all=True, append_images=frames[1:], **options)
    return folder / "urban.webp"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--model", default="urban")
    parser.add_argument("--osm", type=Path)
    arguments = parser.parse_intermixed_args()
    folder, model = arguments.folder, arguments.model
    folder.mkdir(parents=True, exist_ok=True)
    os.environ[_MODEL] = model

    for part in arguments.parts or ["towns", "hazards", *["osm"] * bool(arguments.osm), "blind"]:
        if part == "speed":
            print(f"{decisions_a_second(model):.0f} decisions a second")
        elif part == "clip":
            print(write_clip(folder))
        elif part == "blind":
            figures = scored(f"{__file__}:Blind", routes(folder, "towns", None), folder / part)
            print(part, json.dumps(figures), flush=True)
        else:
            for driver, name in ((model, part), ("zero-steering", f"{part}-baseline")):
                figures = scored(driver, routes(folder, part, arguments.osm), folder / name)
                print(name, json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()
