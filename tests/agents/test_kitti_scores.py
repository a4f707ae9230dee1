"""KITTI's rules, on 41 frames that each hold one car which is found, and one more thing."""

import numpy as np
import pytest

from vpilot_agents.ssd.kitti_scores import kitti_average_precision
from vpilot_agents.ssd.objects import Objects

CAR, OTHER = [0, 0, 100, 50], [200, 0, 300, 50]


def thing(box, kind="Car", occluded=0, truncated=0.0):
    return {"id": box[0], "box2d": box, "truncated": truncated, "kitti": {"type": kind, "occluded": occluded}}


def scores(things=(), boxes=(), regions=()):
    dont_care = [{"numbers": [0, 0, 0, *region]} for region in regions]
    labels = {"vehicles": [thing(CAR), *things], "peds": [], "kitti": {"dontCare": dont_care}}
    found = Objects(np.array([*boxes, CAR], float), np.ones(len(boxes) + 1, int), np.array([0.9] * len(boxes) + [0.8]))
    return kitti_average_precision([labels] * 41, [found] * 41)


@pytest.mark.parametrize(
    ("frame", "easy_moderate_hard"),
    [
        ({}, [1, 1, 1]),
        ({"boxes": [OTHER]}, [0.5, 0.5, 0.5]),
        ({"boxes": [CAR]}, [1, 1, 1]),  # The second detection has a lower score than any threshold.
        ({"things": [thing(OTHER)]}, [0.5, 0.5, 0.5]),
        ({"things": [thing(OTHER, occluded=1)]}, [1, 0.5, 0.5]),
        ({"things": [thing(OTHER, occluded=2)]}, [1, 1, 0.5]),
        ({"things": [thing(OTHER, occluded=3)], "boxes": [OTHER]}, [1, 1, 1]),
        ({"things": [thing(OTHER, truncated=0.4)]}, [1, 1, 0.5]),
        ({"things": [thing([200, 0, 300, 40])]}, [1, 0.5, 0.5]),
        ({"boxes": [[200, 0, 300, 30]]}, [1, 0.5, 0.5]),
        ({"things": [thing(OTHER, "Van")]}, [1, 1, 1]),
        ({"things": [thing(OTHER, "Van")], "boxes": [OTHER]}, [1, 1, 1]),
        ({"things": [thing(OTHER, "Truck")], "boxes": [OTHER]}, [0.5, 0.5, 0.5]),
        ({"things": [thing(OTHER)], "boxes": [[200, 0, 271, 50]]}, [1, 1, 1]),
        ({"things": [thing(OTHER)], "boxes": [[200, 0, 269, 50]]}, [0.25, 0.25, 0.25]),
        ({"boxes": [OTHER], "regions": [[220, 0, 900, 300]]}, [1, 1, 1]),
        ({"boxes": [OTHER], "regions": [[240, 0, 900, 300]]}, [0.5, 0.5, 0.5]),
    ],
)
def test_what_counts_for_and_against(frame, easy_moderate_hard):
    assert list(scores(**frame)["car"].values()) == pytest.approx(easy_moderate_hard)


def test_a_class_without_objects_has_no_score():
    assert scores()["pedestrian"] == {"easy": None, "moderate": None, "hard": None}
