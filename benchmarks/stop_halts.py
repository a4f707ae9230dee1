"""How often the stop-sign driver halts within 3 m before the line.

    python benchmarks/stop_halts.py [--model stopsign] [--approaches 60] [--speed 15]

Each approach starts at speed, 60 m before one of the own signs of a town that the model has not seen, on an empty road,
in one of the paper's five weathers and at any hour. Nobody helps with the steering.
"""

import argparse
import itertools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from deepgtav.controls import COAST
from deepgtav.limits import NORMAL_STYLE
from vpilot.link import Link, connect
from vpilot.models.loading import load_driver
from vpilot.rollout.drivers import Driver
from vpilot.rollout.loop import Observer
from vpilot.rollout.policy import PolicyRunner

MAPS = ("town:931", "town:932", "town:933")
WEATHERS = ("EXTRASUNNY", "CLEAR", "FOGGY", "RAIN", "THUNDER")
RUN_UP, WITHIN = 60.0, 3.0  # m
RATE, LONGEST = 10, 30  # steps a second; s


def approaches(link: Link) -> Iterator[dict[str, Any]]:
    """Scenarios that start on the street of a stop sign. The autopilot finds them."""
    for seed in itertools.count(900):
        scenario = {"map": MAPS[seed % len(MAPS)], "seed": seed, "traffic": 0, "vehicle": "blista"}
        link.start(scenario | {"drivingMode": [NORMAL_STYLE, 15]}, {"frame": False, "stopLine": True})
        start = None
        for _ in range(60 * RATE):
            labels = link.step(COAST).labels
            line, ego = labels["stopLine"], labels["ego"]
            if line is None or line["kind"] != "sign":
                start = None
            elif line["distance"] >= RUN_UP:
                start = ego
            elif start and line["distance"] < 5:
                if (
                    abs((ego["rotation"][2] - start["rotation"][2] + 180) % 360 - 180) < 20
                ):  # PilotNet takes no turnings
                    yield scenario | {"location": start["position"][:2]}
                break


def halt(link: Link, driver: Driver, scenario: dict[str, Any], speed: float) -> float | None:
    """The distance to the line at the car's first standstill, or None if it runs over the line or off its street."""
    observer, before = Observer(), RUN_UP + 10
    observer.labels = ("stopLine",)
    rollout = PolicyRunner(driver, speed, RATE).rollout(link, scenario | {"startSpeed": speed}, [observer])
    rollout.seconds = LONGEST
    rollout.start()
    for sample in rollout.rest():
        line = sample.labels["stopLine"]
        if line is None or line["distance"] > before + 5 or sample.labels["collision"]:
            return None
        if sample.labels["speed"] < 0.05:
            return line["distance"]
        before = line["distance"]
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--model", default="stopsign")
    parser.add_argument("--approaches", type=int, default=60)
    parser.add_argument("--speed", type=float, default=15.0)
    arguments = parser.parse_args()

    driver, gaps = load_driver(arguments.model), []
    with connect() as link:
        for number, scenario in enumerate(list(itertools.islice(approaches(link), arguments.approaches))):
            scenario |= {"weather": WEATHERS[number % len(WEATHERS)], "time": [7 * number % 24, 30]}
            gaps.append(halt(link, driver, scenario, arguments.speed))
            if gaps[-1] is None or gaps[-1] > WITHIN:
                print("missed:", gaps[-1], json.dumps(scenario), flush=True)
    halts = [gap for gap in gaps if gap is not None]
    print(f"halted within {WITHIN:g} m before the line: {sum(gap <= WITHIN for gap in halts)} of {len(gaps)}")
    if halts:
        print("least, median and greatest distance, m:", np.percentile(halts, [0, 50, 100]).round(2))


if __name__ == "__main__":
    main()
