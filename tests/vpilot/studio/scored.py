"""Folders of results, as `vpilot score` and `vpilot scenario sweep` write them."""

import json
import shutil
import sys

from vpilot.evaluation.routes.score import Scoring, score
from vpilot.evaluation.runner import Evaluation
from vpilot.evaluation.scenarios.sweep import Sweep, run_sweep
from vpilot.rollout.routes.settings import RouteSet
from vpilot.rollout.scenarios.file import load_scenario
from vpilot.workers import WorkerPool

STRAIGHT = {"map": "track", "start": [601.8, -400], "speed": 10, "traffic": 0}
ROUTES = [
    {"name": "short", **STRAIGHT, "destination": [601.8, -360]},
    {"name": "long", **STRAIGHT, "destination": [601.8, -260], "weather": "RAIN"},
    {"name": "town", "map": "town", "start": [70, 63], "destination": [-299, -25], "speed": 10, "traffic": 2},
]
WALL = {
    "parameters": {"gap": [20, 200], "speed": [15]},
    "car": {"location": [11.4, -800], "speed": "$speed"},
    "seconds": 3,
    "actors": {"stopped": {"model": "sedan", "position": [0, "$gap + 4.4"]}},
}
# It drives straight for 5 s, and then leaves the road.
SWERVER = """
seen = []

class Swerver:
    sensors = {
        "observe": ("rgb", "speed", "navigation"),
        "frame": (96, 48),
        "cameras": [{"name": "front"}, {"name": "left", "rotation": [0, 0, 90]}],
    }

    def __init__(self):
        seen.append([])

    def __call__(self, observation):
        seen[-1].append(observation)
        self.plan = {"speed": 7.5, "path": [[0, 5], [0, 10]]}
        return 0.0 if len(seen[-1]) <= 50 else 0.05, 0.5
"""


def scored(folder, model, routes=ROUTES, effects=None):
    evaluation = Evaluation(model, WorkerPool(), effects)
    score(evaluation, Scoring.of(evaluation, RouteSet(routes=routes)), folder)
    return folder


def swerved(folder, effects=None):
    """Gives each run's observations. The driver is gone afterwards."""
    (home := folder.parent / "driver").mkdir()
    (home / "swerver.py").write_text(SWERVER)
    path = list(sys.path)
    scored(folder, f"{home / 'swerver.py'}:Swerver", effects=effects)
    sys.path[:] = path
    shutil.rmtree(home)
    return [run for run in sys.modules.pop("swerver").seen if run]


def swept(folder, model="zero-steering"):
    run_sweep(Sweep(load_scenario(WALL), model), folder, WorkerPool())
    return folder


def journal(folder):
    """Its header, and then each run."""
    return [json.loads(line) for line in (folder / "runs.jsonl").read_text().splitlines()]


def rewrite(folder, rows):
    (folder / "runs.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))


def edit_run(folder, run, change):
    path = folder / "runs" / f"{run}.json"
    stored = json.loads(path.read_text())
    change(stored)
    path.write_text(json.dumps(stored))
