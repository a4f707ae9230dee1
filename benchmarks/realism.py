"""Asks a detector that was trained on photographs whether it sees our objects where our labels say they are.

    python benchmarks/realism.py [--objects 40] [--seed 1000] [--pictures FOLDER]

It needs vpilot and `torch torchvision timm transformers pillow`, best kept in an environment of their own.
"""

import argparse
import itertools
import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from transformers import pipeline

from deepgtav.controls import COAST
from deepgtav.labels import ObjectLabel, objects
from deepgtav.limits import DEFAULT_VEHICLE, NORMAL_STYLE
from deepgtav.sample import Sample
from vpilot.link import connect

MIN_HEIGHT, MIN_VISIBLE, MIN_SCORE, MIN_IOU = 60, 0.7, 0.5, 0.5
TARGETS = {"vehicle": 0.75, "pedestrian": 0.6, "stop_sign": 0.6}
LABEL_CLASSES = dict.fromkeys(("car", "van", "truck", "bus"), "vehicle")
LABEL_CLASSES |= {"pedestrian": "pedestrian", "stop_sign": "stop_sign"}
COCO_CLASSES = dict.fromkeys(("car", "truck", "bus"), "vehicle") | {"person": "pedestrian", "stop sign": "stop_sign"}
DATASET = {"frame": [1280, 720], "rate": 2, "vehicles": True, "peds": True, "trafficSigns": True}


def frames(first_seed: int) -> Iterator[Sample]:
    """Every few seconds of short drives through the town, each in dry weather at some hour of the day."""
    with connect() as link:
        for seed in itertools.count(first_seed):
            generator = random.Random(seed)
            weather = generator.choice(["CLEAR", "EXTRASUNNY", "CLOUDS", "OVERCAST"])
            scenario = {"seed": seed, "weather": weather, "time": [generator.randint(9, 16), 0], "map": "town"}
            link.start(scenario | {"vehicle": DEFAULT_VEHICLE, "drivingMode": [NORMAL_STYLE, 12]}, DATASET)
            for step in range(1, 61):
                sample = link.step(COAST)
                if step % 6 == 0:
                    yield sample


def ground_truth(sample: Sample) -> list[ObjectLabel]:
    return [
        thing
        for thing in objects(sample.labels)
        if thing["type"] in LABEL_CLASSES
        and thing["visible"] * (1 - thing["truncated"]) >= MIN_VISIBLE
        and thing["box2d"][3] - thing["box2d"][1] >= MIN_HEIGHT
    ]


def iou(a: Sequence[float], b: Sequence[float]) -> float:
    intersection = np.prod(np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0))
    return intersection / ((a[2] - a[0]) * (a[3] - a[1]) + (b[2] - b[0]) * (b[3] - b[1]) - intersection)


def match_detection(thing: ObjectLabel, boxes: dict[str, list[list[int]]]) -> bool:
    """Whether a detection of its class matches. Each detection matches one object."""
    candidates = boxes[LABEL_CLASSES[thing["type"]]]
    best = max(candidates, key=lambda box: iou(box, thing["box2d"]), default=None)
    if best is None or iou(best, thing["box2d"]) < MIN_IOU:
        return False
    candidates.remove(best)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--objects", type=int, default=40, help="the least number of each class")
    parser.add_argument("--seed", type=int, default=1000, help="of the first drive")
    parser.add_argument("--pictures", type=Path, help="a folder for the frames: found in green, missed in red")
    arguments = parser.parse_args()
    detect = pipeline("object-detection", "facebook/detr-resnet-50")
    counted: set[tuple[int, int]] = set()  # an object counts once a drive
    total: Counter[str] = Counter()
    found: Counter[str] = Counter()
    for number, sample in enumerate(frames(arguments.seed)):
        wanted = {name for name in TARGETS if total[name] < arguments.objects}
        if not wanted:
            break
        things = [thing for thing in ground_truth(sample) if (sample.labels["episode"], thing["id"]) not in counted]
        if not any(LABEL_CLASSES[thing["type"]] in wanted for thing in things):
            continue
        picture, boxes = Image.fromarray(sample.rgb), defaultdict(list)
        for detection in detect(picture, threshold=MIN_SCORE):
            corners = [detection["box"][key] for key in ("xmin", "ymin", "xmax", "ymax")]
            boxes[COCO_CLASSES.get(detection["label"], "other")].append(corners)
        for thing in things:
            counted.add((sample.labels["episode"], thing["id"]))
            name, matched = LABEL_CLASSES[thing["type"]], match_detection(thing, boxes)
            total[name] += 1
            found[name] += matched
            ImageDraw.Draw(picture).rectangle(thing["box2d"], outline="lime" if matched else "red", width=2)
        if arguments.pictures:
            arguments.pictures.mkdir(parents=True, exist_ok=True)
            picture.save(arguments.pictures / f"{number:05}.png")
    for name, target in TARGETS.items():
        share = found[name] / total[name]
        verdict = "met" if share >= target else "MISSED"
        print(f"{name:12}{found[name]:4} of {total[name]:<4}{share:5.0%}  at least {target:.0%}: {verdict}")


if __name__ == "__main__":
    main()
