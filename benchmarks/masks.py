"""How close the masks derived from depth, stencil and 3D boxes come to the simulator's exact ones.

python benchmarks/masks.py [--episodes 24] [--size 1280 720] [--jitter 0.1]
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from deepgtav.controls import COAST
from deepgtav.labels import OBJECT_LABELS
from deepgtav.limits import NORMAL_STYLE
from deepgtav.sample import Sample
from vpilot.link import connect
from vpilot.link.masks import derive

MAPS = ("town", "town", "highway", "country")


def frames(episodes: int, size: list[int]) -> Iterator[Sample]:
    """Five from each drive, three seconds apart."""
    dataset = {"frame": False, "cameras": [{"size": size}]}
    dataset |= dict.fromkeys(("depth", "stencil", "instances", *OBJECT_LABELS), True)
    with connect() as link:
        for seed in range(episodes):
            scenario = {"map": MAPS[seed % len(MAPS)], "seed": 1000 + seed, "vehicle": "blista", "traffic": 2}
            link.start(scenario | {"drivingMode": [NORMAL_STYLE, 15]}, dataset)
            for _ in range(5):
                yield [link.step(COAST) for _ in range(30)][-1]


def as_from_the_game(sample: Sample, jitter: float, rng: np.random.Generator) -> Sample:
    """Without the exact answers, and with each vehicle's and pedestrian's box off by about `jitter` metres."""
    labels = dict(sample.labels)
    for group in OBJECT_LABELS:
        spread = np.array([jitter, jitter, 0]) * (group != "trafficSigns")
        labels[group] = [
            thing | {"box2d": None, "visible": None, "position": rng.normal(thing["position"], spread).tolist()}
            for thing in labels[group]
        ]
    return Sample(labels, {key: array for key, array in sample.buffers.items() if key[0] != "instances"})


def box_iou(a: list[int] | None, b: list[int] | None) -> float:
    if a is None or b is None:
        return 0.0
    shared = np.prod(np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0))
    return float(shared / (sum((box[2] - box[0]) * (box[3] - box[1]) for box in (a, b)) - shared))


def compare(exact: Sample, derived: Sample) -> Iterator[tuple[str, float, float, float]]:
    """For each object with a pixel in either: its type, mask IoU, box IoU, and the error of `visible`."""
    for group in OBJECT_LABELS:
        for true, found in zip(exact.labels[group], derived.labels[group], strict=True):
            if true["box2d"] or found["box2d"]:
                a, b = exact.instances == true["id"], derived.instances == true["id"]
                iou = np.count_nonzero(a & b) / np.count_nonzero(a | b)
                yield true["type"], iou, box_iou(true["box2d"], found["box2d"]), abs(true["visible"] - found["visible"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=24)
    parser.add_argument("--size", type=int, nargs=2, default=[1280, 720])
    parser.add_argument("--jitter", type=float, default=0.0, help="metres of error in the boxes' positions")
    arguments, rng = parser.parse_args(), np.random.default_rng(0)
    scores = defaultdict(list)
    for exact in frames(arguments.episodes, arguments.size):
        for kind, *figures in compare(exact, derive(as_from_the_game(exact, arguments.jitter, rng))):
            scores[kind].append(figures)
    print(f"{'':14}{'objects':>8}{'mask IoU':>10}{'box IoU':>10}{'visible ±':>11}")
    for kind, rows in [*sorted(scores.items()), ("all", [row for own in scores.values() for row in own])]:
        mask, box, visible = np.mean(rows, axis=0)
        print(f"{kind:14}{len(rows):8}{mask:10.3f}{box:10.3f}{visible:11.3f}")


if __name__ == "__main__":
    main()
