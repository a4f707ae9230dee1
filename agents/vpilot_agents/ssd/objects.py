"""What is detected, and how it is read from and written as labels."""

from typing import NamedTuple

import numpy as np

from deepgtav.labels import Labels, ObjectGroup
from vpilot.models.agents import Prediction

# Each class and the list of the labels that holds it. A class's number is its place here, from 1; 0 is the background.
GROUPS: dict[str, ObjectGroup] = {"vehicle": "vehicles", "pedestrian": "peds"}
GROUPS |= {"stop_sign": "trafficSigns", "traffic_light": "trafficSigns"}
CLASSES = tuple(GROUPS)
IGNORED = -1  # neither an object nor background


class Objects(NamedTuple):
    boxes: np.ndarray  # (n, 4): left, top, right, bottom
    classes: np.ndarray  # (n,)
    scores: np.ndarray  # (n,)

    def without(self, classes: np.ndarray) -> "Objects":
        """Less those of the classes in a mask over `CLASSES`."""
        kept = ~np.isin(self.classes, np.flatnonzero(classes) + 1)
        return Objects(self.boxes[kept], self.classes[kept], self.scores[kept])

    def labels(self, min_score: float) -> Prediction:
        groups: Prediction = {group: [] for group in GROUPS.values()}
        for box, number, score in zip(self.boxes.tolist(), self.classes.tolist(), self.scores.tolist(), strict=True):
            if score >= min_score:
                name = CLASSES[number - 1]
                label = {"type": name, "box2d": [round(side, 1) for side in box], "score": round(score, 3)}
                groups[GROUPS[name]].append(label)
        return groups


def unlabelled_classes(labels: Labels) -> np.ndarray:
    """A mask over `CLASSES`. An empty list says that there are none of its objects; a missing list says nothing."""
    return np.array([labels.get(group) is None for group in GROUPS.values()])


def labelled_objects(labels: Labels) -> Objects:
    """All that are in view, however little of them. KITTI's unlabelled regions are there as `IGNORED`."""
    rows = [
        (*box, number)
        for number, (name, group) in enumerate(GROUPS.items(), start=1)
        for label in labels.get(group) or ()
        if (box := label.get("box2d")) and (name == "vehicle" or label.get("type") == name)
    ]
    rows += [(*region["numbers"][3:7], IGNORED) for region in labels.get("kitti", {}).get("dontCare", ())]
    table = np.array(rows, np.float32).reshape(-1, 5)
    return Objects(table[:, :4], table[:, 4].astype(int), np.ones(len(table)))
