"""What is detected, and how it is read from and written as labels."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from deepgtav.labels import OBJECT_LABELS, Floats, Labels, ObjectGroup, ObjectLabel, in_view, object_type
from vpilot.models.agents import Prediction

# Each class and the list of the labels that holds it. A class's number is its place here, from 1; 0 is the background.
GROUPS: dict[str, ObjectGroup] = {"vehicle": "vehicles", "pedestrian": "peds"}
GROUPS |= {"stop_sign": "trafficSigns", "traffic_light": "trafficSigns", "rider": "vehicles"}
WITH_RIDERS = tuple(GROUPS)
CLASSES = WITH_RIDERS[:-1]  # in which a rider is a vehicle
IGNORED = -1  # neither an object nor background

# The types of the classes that share their list with others.
_TYPES = {name: {name} for name in CLASSES if name != "vehicle"} | {"rider": {"bicycle", "motorcycle"}}


class Objects(NamedTuple):
    boxes: np.ndarray  # (n, 4): left, top, right, bottom
    classes: np.ndarray  # (n,)
    scores: np.ndarray  # (n,)

    def without(self, classes: np.ndarray) -> "Objects":
        """Less those of the classes in a mask over all of them."""
        kept = ~np.isin(self.classes, np.flatnonzero(classes) + 1)
        return Objects(self.boxes[kept], self.classes[kept], self.scores[kept])

    def labels(self, min_score: float, names: Sequence[str] = CLASSES) -> Prediction:
        """Riders have a list of their own, so that `vehicles` can be read as cars."""
        lists = ["riders" if name == "rider" else GROUPS[name] for name in names]
        groups: Prediction = {group: [] for group in lists}
        for box, number, score in zip(self.boxes.tolist(), self.classes.tolist(), self.scores.tolist(), strict=True):
            if score >= min_score:
                name = names[number - 1]
                label = {"type": name, "box2d": [round(side, 1) for side in box], "score": round(score, 3)}
                groups[lists[number - 1]].append(label)
        return groups


def unlabelled_classes(labels: Labels, names: Sequence[str] = CLASSES) -> np.ndarray:
    """A mask over `names`. An empty list says that there are none of its objects; a missing list says nothing.

    Nor does an import say anything of a type that it has no class for.
    """
    lacking = [name for name, kinds in _TYPES.items() if "annotated" in labels and not kinds & {*labels["annotated"]}]
    return np.array([labels.get(GROUPS[name]) is None or name in lacking for name in names])


def objects_in_view(labels: Labels) -> Iterator[tuple[str, Floats, ObjectLabel]]:
    """Each one's name among `CLASSES`, its `box2d` and its label, however little of it is seen."""
    for name in CLASSES:
        for label in labels.get(GROUPS[name]) or ():
            if (box := label.get("box2d")) and not label.get("crowd") and name in ("vehicle", label.get("type")):
                yield name, box, label


def count_in_view(labels: Labels, names: Sequence[str] = CLASSES) -> dict[str, int | None]:
    """By class, and None where the labels say nothing of one. It needs no boxes, which version 1 lacks."""

    def count(name: str) -> int:
        kinds = [object_type(label) for label in labels[GROUPS[name]] if in_view(label)]
        if name in _TYPES:
            return sum(kind in _TYPES[name] for kind in kinds)
        return len(kinds) - (count("rider") if "rider" in names else 0)

    unlabelled = unlabelled_classes(labels, names)
    return {name: None if unknown else count(name) for name, unknown in zip(names, unlabelled, strict=True)}


def unlabelled_regions(labels: Labels) -> list[Floats]:
    """KITTI's DontCare boxes, and COCO's crowds of what is detected."""
    listed = (label for group in OBJECT_LABELS for label in labels.get(group) or ())
    crowds = [box for label in listed if label.get("crowd") and (box := label["box2d"])]
    return [region["numbers"][3:7] for region in labels.get("kitti", {}).get("dontCare", ())] + crowds


def labelled_objects(labels: Labels) -> Objects:
    """All that are in view, and the unlabelled regions as `IGNORED`."""
    rows = [(*box, CLASSES.index(name) + 1) for name, box, _ in objects_in_view(labels)]
    rows += [(*box, IGNORED) for box in unlabelled_regions(labels)]
    table = np.array(rows, np.float32).reshape(-1, 5)
    return Objects(table[:, :4], table[:, 4].astype(int), np.ones(len(table)))
