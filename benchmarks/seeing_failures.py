"""Draws two bad frames of each seeing agent, from the test sets that seeing.py recorded into FOLDER.

python benchmarks/seeing_failures.py FOLDER docs/images/failures.jpg
"""

import argparse
from pathlib import Path

import cv2
import numpy as np

from deepgtav.labels import AFFORDANCE_RANGE
from vpilot import open_dataset
from vpilot.models.loading import load_model
from vpilot_agents.affordance.values import CARS
from vpilot_agents.ssd.boxes import pairwise_iou
from vpilot_agents.ssd.detector import DRAWN_SCORE
from vpilot_agents.ssd.objects import labelled_objects
from vpilot_agents.ssd.scores import MIN_HEIGHT
from vpilot_agents.stopsign.networks import sign_distance
from vpilot_agents.vision.captions import caption

SAMPLED_FRAMES = 500  # frames of each test set, evenly spaced


def ssd_error(labels, prediction, picture) -> tuple[float, str]:
    truth = labelled_objects(labels).boxes
    found = [thing["box2d"] for group in prediction.values() for thing in group if thing["score"] >= DRAWN_SCORE]
    hit = (pairwise_iou(truth, np.reshape(found, (-1, 4))) >= 0.5).any(axis=1)
    missed = truth[~hit & (truth[:, 3] - truth[:, 1] >= MIN_HEIGHT)].astype(int).tolist()
    for box in missed:
        cv2.rectangle(picture, box[:2], box[2:], (255, 0, 255))
    return len(missed), f"{len(missed)} missed, in magenta"


def affordance_error(labels, prediction, picture) -> tuple[float, str]:
    truth, estimate = ([values["affordances"][name] for name in CARS] for values in (labels, prediction))
    errors = np.nan_to_num(np.array([truth, estimate], float), nan=AFFORDANCE_RANGE)
    return np.ptp(errors, axis=0).max(), "truth: cars " + " | ".join(
        "-" if gap is None else f"{gap:.0f}" for gap in truth
    )


def stopsign_error(labels, prediction, picture) -> tuple[float, str]:
    truth, estimate = sign_distance(labels["stopLine"]), sign_distance(prediction["stopLine"])
    error = abs(min(40 if truth is None else truth, 40) - (40 if estimate is None else estimate))
    return error, "truth: no stop sign" if truth is None else f"truth: {truth:.1f} m"


def worst_two(agent: str, measure, folder: Path) -> np.ndarray:
    """From different episodes."""
    model, dataset, by_episode = load_model(agent), open_dataset(folder / agent), {}
    for sample in dataset[:: max(len(dataset) // SAMPLED_FRAMES, 1)]:
        (prediction,) = model.predict([sample.rgb])
        picture = model.draw(sample.rgb, prediction)
        error, text = measure(sample.labels, prediction, picture)
        caption(picture, [f"{agent}, {text}"], (6, picture.shape[0] - 24))
        if error > by_episode.get(sample.labels["episode"], (-1,))[0]:
            by_episode[sample.labels["episode"]] = error, picture
    return np.hstack([picture for _, picture in sorted(by_episode.values(), key=lambda pair: -pair[0])[:2]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("out")
    arguments = parser.parse_args()
    measures = {"ssd": ssd_error, "affordance": affordance_error, "stopsign": stopsign_error}
    rows = [worst_two(agent, measure, arguments.folder) for agent, measure in measures.items()]
    cv2.imwrite(arguments.out, cv2.cvtColor(np.vstack(rows), cv2.COLOR_RGB2BGR), [cv2.IMWRITE_JPEG_QUALITY, 88])


if __name__ == "__main__":
    main()
