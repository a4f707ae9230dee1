"""The expert's figures in docs/imitation.md.

    python benchmarks/routes.py [--routes 60] [--osm FOLDER] [scores] [knocks] [sweeps] [cost]

scores  the autopilot and zero steering, on freshly generated routes with hazards in unseen towns and on extracts
knocks  a driver that only obeys the `expert` label, on random routes with hazards, and is put a metre aside every 4 s
sweeps  the autopilot in each shipped case
cost    a `state` step with and without the label, in turns
"""

import argparse
import json
import math
import random
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from deepgtav.controls import Controls
from deepgtav.limits import DEFAULT_VEHICLE, WEATHERS
from deepgtav.sample import Sample
from vpilot import GTAEnv
from vpilot.config.presets import preset_names
from vpilot.evaluation.routes.generate import RouteGenerator, generate
from vpilot.evaluation.routes.score import Scoring, score
from vpilot.evaluation.routes.summary import summarise
from vpilot.evaluation.runner import Evaluation
from vpilot.evaluation.scenarios import jobs, summary
from vpilot.evaluation.scenarios.sweep import Sweep
from vpilot.link.local import LocalLink
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.routes.link import RouteEnd, RouteLink
from vpilot.rollout.routes.settings import RANDOM, RouteSet
from vpilot.rollout.scenarios.file import load_scenario
from vpilot.workers import WorkerPool
from vpilot_sim.maps.store import SUFFIXES, map_name

TOWNS = [f"town:{seed}" for seed in range(801, 806)]  # The expert was developed on 701 to 706.
SEED = 79
KNOCK, KNOCK_STEPS = 1.0, 40  # m; steps between two


def scores(count: int, osm: Path | None) -> Iterator[dict]:
    extracts = sorted(path for path in (osm.iterdir() if osm else ()) if path.name.endswith(SUFFIXES))
    for name, maps in {"towns": TOWNS, **{map_name(path): [str(path)] for path in extracts}}.items():
        generator = RouteGenerator(SEED)
        routes = RouteSet(routes=tuple(generate(generator, maps, count * len(maps), True, lambda _: None)))
        for model in ("autopilot", "zero-steering"):
            evaluation = Evaluation(model, WorkerPool(2))
            report = summarise(model, score(evaluation, Scoring.of(evaluation, routes)))
            figures = {key: report[key] for key in ("model", "driving_score", "success_rate", "comfort")}
            yield {"maps": name, "routes": len(routes.routes), "rejected": generator.rejected, **figures}


class Knocks(Observer):
    """Moves the car sideways while it drives. Unless `blind`, never into something, or to just behind it."""

    def __init__(self, link: LocalLink, seed: int, blind: bool) -> None:
        self.done = self.left_out = 0
        self._session, self._rng, self._blind = link.session, random.Random(seed), blind

    def on_step(self, rollout: Rollout) -> None:
        if rollout.steps % KNOCK_STEPS or rollout.sample.labels["speed"] < 1:
            return
        world, side = self._session.world, self._rng.choice((-KNOCK, KNOCK))
        saved = world.save()
        self._move(side)
        if not self._blind:
            touches = False
            for _ in range(5):
                world.step(0.1, rollout.controls)
                touches |= bool(world.snapshot().ego["collision"])
            world.restore(saved)
            self._move(0.0 if touches else side)
            self.left_out += touches
        self.done += 1

    def _move(self, right: float) -> None:
        car = self._session.world._cars[0]
        car["x"], car["y"] = car["x"] + right * math.sin(car["yaw"]), car["y"] - right * math.cos(car["yaw"])


def obey(sample: Sample) -> Controls:
    return Controls.from_action(sample.labels["expert"]["steering"], sample.labels["expert"]["pedal"])


def knocks(count: int) -> Iterator[dict]:
    local = LocalLink()
    link = RouteLink(local, hazards=1.0)
    for kind in ("none", "where there is room", "blind"):
        runs, tried, left_out = [], 0, 0
        for seed in range(count * len(TOWNS)):
            scenario = {"route": RANDOM, "map": TOWNS[seed % len(TOWNS)], "seed": seed, "vehicle": DEFAULT_VEHICLE}
            knocker = Knocks(local, seed, kind == "blind")
            observers = [RouteEnd(), *[knocker] * (kind != "none")]
            scenario["weather"] = WEATHERS[seed % len(WEATHERS)]
            Rollout(link, scenario, {"frame": False, "expert": True}, lambda: obey, observers).run()
            runs.append(link.state.evaluator.figures())
            tried, left_out = tried + knocker.done, left_out + knocker.left_out
        arrived, clean = np.mean([(run["end"] == "completed", run["success"]) for run in runs], axis=0).round(3)
        yield {
            "knocks": kind,
            "routes": len(runs),
            "arrived": arrived,
            "success": clean,
            "tried": tried,
            "left_out": left_out,
        }


def sweeps() -> Iterator[dict]:
    for steps, runs in ((3, None), (5, None), (5, 200)):
        results = []
        for name in preset_names("scenario"):
            sweep = Sweep(load_scenario(name), "autopilot", steps, runs, SEED)
            results += [row for row, _ in sweep.evaluation(WorkerPool(2)).run(jobs.measure, sweep.runs(), ())]
        yield {"sweep": f"--random {runs}" if runs else f"--steps {steps}", **summary.summarise(results)}


def cost() -> Iterator[dict]:
    """Both replay the expert's actions, so they step the same worlds. The one with the label reads it at each step."""
    plain, labelled = GTAEnv(observe="state"), GTAEnv(observe="state", labels="expert")
    ratios, micros = [], []
    for seed in range(60):
        info, actions = labelled.reset(seed=seed)[1], []
        while not info["end"]:
            actions.append((info["labels"]["expert"]["steering"], info["labels"]["expert"]["pedal"]))
            info = labelled.step(actions[-1])[-1]
        seconds = {}
        for env, key in [(plain, "speed"), (labelled, "expert")][:: 1 if seed % 2 else -1]:
            env.reset(seed=seed)
            began = time.perf_counter()
            for action in actions:
                env.step(action)[-1]["labels"][key]
            seconds[key] = time.perf_counter() - began
        ratios.append(seconds["expert"] / seconds["speed"])
        micros.append(1e6 * seconds["speed"] / len(actions))
    quartiles = [round(ratio, 3) for ratio in statistics.quantiles(ratios)]
    yield {"step_us": round(statistics.median(micros), 1), "with_the_label": quartiles}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["scores", "knocks", "sweeps", "cost"])
    parser.add_argument("--routes", type=int, default=60, help="on each map")
    parser.add_argument("--osm", type=Path, help="a folder of extracts")
    options = parser.parse_args()
    parts = {
        "scores": scores(options.routes, options.osm),
        "knocks": knocks(options.routes),
        "sweeps": sweeps(),
        "cost": cost(),
    }
    for name in options.parts:
        for figures in parts[name]:
            print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()
